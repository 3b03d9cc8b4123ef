"""A finished run, read back from its folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fpclim.errors import FpclimError
from fpclim.outputs.folder import ResultFolder

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Results:
    """The files of one run."""

    folder: Path
    summary: dict[str, Any]


def open_results(folder: str | Path) -> Results:
    """The run that `fpclim run` wrote to a folder."""
    stored = ResultFolder(folder)
    stored.recover()
    summary = stored.summary()
    if summary is None:
        raise FpclimError(f"{folder} holds no results of fpclim: it has no summary.json of a run.")
    return Results(stored.path, summary)
