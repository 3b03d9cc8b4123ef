"""The [sources] table of site.toml."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from fpclim.settings import OneOrMore, Settings, UserPath

if TYPE_CHECKING:
    from fpclim.models import Footprint

MODEL_OPTIONS = ("schmidt_number", "sutton_cy", "sutton_m")


class SourceOptions(Settings):
    """Which flux to explain, and by which sources. docs/sources.md describes every key."""

    flux: str
    flux_unit: str | None = None
    gas: str | None = None
    molar_mass: float | None = Field(None, gt=0)

    file: OneOrMore[UserPath] = Field(default_factory=list)
    columns: dict[str, str] = Field(default_factory=dict)
    crs: str | None = None
    height: float | None = Field(None, ge=0)

    herd_size: Annotated[int, Field(gt=0)] | str | dict[str, int | str] | None = None
    track_utc_offset: float | None = Field(None, ge=-12, le=14)
    track_day_first: bool | None = None
    max_gap_minutes: float | None = Field(None, ge=0)

    background: Literal["auto", "constant"] = "auto"
    background_days: float | None = Field(None, ge=1)
    drivers: OneOrMore[str] = Field(default_factory=list)

    locate: int = Field(0, ge=0, le=10)
    search_radius: float | None = Field(None, gt=0)
    search_classes: OneOrMore[str | int] = Field(default_factory=list)
    false_alarm: float = Field(0.01, ge=0.001, le=0.5)
    detection_map: bool | None = None

    model: str = "fides"
    lateral: str | None = None
    schmidt_number: float | None = Field(None, gt=0)
    sutton_cy: float | None = Field(None, gt=0)
    sutton_m: float | None = Field(None, ge=0, le=1)

    seed: int = Field(0, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.search_classes and not self.locate:
            raise ValueError("search_classes confines a search, but locate is 0. Add locate = 1.")
        if self.flux in self.drivers:
            raise ValueError(f'"{self.flux}" is the flux, so it cannot be one of the drivers.')
        self.footprint()
        return self

    def footprint(self) -> "Footprint":
        """The model and the lateral spread that the sources are seen through."""
        from fpclim.models import get_footprint

        given = {key: value for key in MODEL_OPTIONS if (value := getattr(self, key)) is not None}
        return get_footprint(self.model, self.lateral, **given)

    def paths(self) -> list[UserPath]:
        """The files that the table names."""
        return list(self.file)
