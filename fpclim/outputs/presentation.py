"""The files that are drawn from a run's other files."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from fpclim.outputs.results import Results


def present(results: Results, report: bool) -> None:
    """Write the figures, if `report` is set."""
    if not report:
        return
    from fpclim.outputs import style

    makers: dict[str, Callable[[Results], Any]] = {}
    for section, module in (("landcover", "landcover_plots"), ("sources", "source_plots")):
        if section in results.summary:
            makers |= getattr(import_module(f"fpclim.outputs.{module}"), "FIGURES", {})
    (results.folder / "figures").mkdir(exist_ok=True)
    with style.look():
        for stem, make in makers.items():
            if drawn := make(results):
                style.save(drawn, results.folder / "figures" / stem)
