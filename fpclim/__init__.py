"""Flux footprint climatologies for eddy-covariance towers.

All that `__all__` lists is public and stays, and so does `fpclim.compat`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fpclim.errors import FpclimError, FpclimWarning
from fpclim.version import __version__

if TYPE_CHECKING:
    from fpclim.engine.grid import Grid
    from fpclim.landcover.analysis import land_cover
    from fpclim.mapping import climatology
    from fpclim.network import run_sites
    from fpclim.outputs.results import open_results
    from fpclim.pipeline import run
    from fpclim.records import read_records
    from fpclim.records.options import Screening
    from fpclim.series import footprints
    from fpclim.site import Site
    from fpclim.sources.analysis import locate_sources, quantify_sources

# A name's module is imported when the name is first used, so that `fpclim --help` is instant.
_HOMES = {
    "Grid": "engine.grid",
    "Screening": "records.options",
    "Site": "site",
    "climatology": "mapping",
    "footprints": "series",
    "land_cover": "landcover.analysis",
    "locate_sources": "sources.analysis",
    "open_results": "outputs.results",
    "quantify_sources": "sources.analysis",
    "read_records": "records",
    "run": "pipeline",
    "run_sites": "network",
}

__all__ = [
    "FpclimError",
    "FpclimWarning",
    "Grid",
    "Screening",
    "Site",
    "__version__",
    "climatology",
    "footprints",
    "land_cover",
    "locate_sources",
    "open_results",
    "quantify_sources",
    "read_records",
    "run",
    "run_sites",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"fpclim.{_HOMES[name]}"), name)
    if name in ("compat", "plot"):
        return import_module(f"fpclim.{name}")
    raise AttributeError(f"module 'fpclim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
