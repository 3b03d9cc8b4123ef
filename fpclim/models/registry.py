"""Models and lateral spreads by name. A new model needs its file and one line here."""

from importlib import import_module
from typing import Any

from fpclim.errors import FpclimError, suggest
from fpclim.models.base import Model, Spread
from fpclim.models.footprint import Footprint
from fpclim.models.lateral import Detto, Kljun2015Spread, Plume, Sutton

# The class in the module of each name. A module is imported when its model is asked for.
MODELS = {
    "kljun2015": "Kljun2015",
    "kljun2004": "Kljun2004",
    "hsieh2000": "Hsieh2000",
    "kormann_meixner": "KormannMeixner",
    "fides": "Fides",
    "gash1986": "Gash1986",
    "horst_weil": "HorstWeil",
    "lagrangian": "Lagrangian",
    "lee2003": "Lee2003",
}
SPREADS: dict[str, type[Spread]] = {s.name: s for s in (Plume, Kljun2015Spread, Detto, Sutton)}


def model_class(name: str) -> type[Model]:
    """The class of the named model."""
    if name not in MODELS:
        raise FpclimError(f'There is no model "{name}". {suggest(name, MODELS)}')
    return getattr(import_module(f"fpclim.models.{name}"), MODELS[name])


def _classes(model: str, lateral: str | None) -> tuple[type[Model], type[Spread]]:
    kind = model_class(model)
    lateral = lateral or kind.default_lateral
    if lateral not in SPREADS:
        raise FpclimError(f'There is no lateral spread "{lateral}". {suggest(lateral, SPREADS)}')
    return kind, SPREADS[lateral]


def option_names(model: str, lateral: str | None = None) -> list[str]:
    """The options that a model and its spread take."""
    kind, spread = _classes(model, lateral)
    return list(kind.model_fields | spread.model_fields)


def get_footprint(model: str, lateral: str | None = None, **options: Any) -> Footprint:
    """The named model with a spread, by default its own. Each takes the options that it has."""
    kind, spread = _classes(model, lateral)
    known = option_names(model, lateral)
    for key in options:
        if key not in known:
            raise FpclimError(
                f'{model} with the {spread.name} spread has no option "{key}". '
                + suggest(key, known)
            )
    return Footprint(
        kind(**{k: v for k, v in options.items() if k in kind.model_fields}),
        spread(**{k: v for k, v in options.items() if k in spread.model_fields}),
    )
