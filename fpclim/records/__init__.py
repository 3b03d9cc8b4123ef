"""Tables in; one DataFrame out, in SI units, with a status for every row."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fpclim.records.preparation import prepare
    from fpclim.records.prepared import Prepared
    from fpclim.records.reading import load_records, read_records

__all__ = ["Prepared", "load_records", "prepare", "read_records"]

# Imported on first use, so that the options can be had without pandas.
_HOMES = {
    "Prepared": "prepared",
    "load_records": "reading",
    "prepare": "preparation",
    "read_records": "reading",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
