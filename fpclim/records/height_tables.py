"""The heights that the user gives, for every record: from a number, a column or a table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from fpclim.errors import FpclimError, suggest
from fpclim.records.screening import require_times
from fpclim.records.variables import Variables, as_days
from fpclim.similarity import Array
from fpclim.site import HeightTable, Site, is_possible, sector_named, sector_width

_WIDEST_SEAM = 1.0  # [degrees] sectors written 0-29, 30-59 leave no gap
_HEADINGS = {
    "sensor_height": r"z_?m|z_?s|z|(sensor|measure?ment|instrument|sonic)_?(height)?",
    "canopy_height": r"h_?c|h|z_?c|(canopy|crop|veg|vegetation)_?(height)?|heightc",
    "displacement_height": r"d|d_?0|z_?d|disp|(zero_?plane_?)?displacement_?(height)?",
    "roughness_length": r"z_?[0o]_?m?|roughness_?(length)?",
}
_DIRECTION = r"(wd|wind_?dir(ection)?|dir(ection)?|sector|bearing|angle|azimuth|deg)"
_STARTS = rf"({_DIRECTION}_?)?(start|from|begin|min|low(er)?)(_?{_DIRECTION})?"
_ENDS = rf"({_DIRECTION}_?)?(end|to|stop|max|high|upper)(_?{_DIRECTION})?"
_CENTRES = rf"{_DIRECTION}(_?(cent(er|re)|mid(dle)?))?|cent(er|re)"
_DATES = r".*(date|time|day|datum).*|start|from"
_METRES_PER = {"cm": 0.01, "mm": 0.001, "ft": 0.3048}


def given_height(site: Site, name: str, variables: Variables, directions: Array) -> Array | None:
    """The height called `name` [m] for every record; NaN where it has no value."""
    height, key = getattr(site, name), f"[site] {name}"
    if height is None:
        return None
    if isinstance(height, float):
        return np.full(len(variables), height)
    if isinstance(height, str):
        return variables.numbers(height, key)
    table = _read(height, height.file, name) if height.file else height
    if table.sectors:
        return _by_sector(table, directions)
    require_times(variables, f"{key} by date")
    order = np.argsort(table.dates)
    days = as_days(np.array(table.dates, "datetime64[us]"))[order]
    values = np.array(table.values)[order]
    if name != "sensor_height" if height.interpolate is None else height.interpolate:
        result = np.interp(variables.days, days, values)
    else:
        result = values[np.maximum(np.searchsorted(days, variables.days, "right") - 1, 0)]
    return np.where(np.isnan(variables.days), np.nan, result)


def _by_sector(table: HeightTable, directions: Array) -> Array:
    starts = np.array([start % 360 for start, _ in table.sectors])
    order = np.argsort(starts)
    starts, values = starts[order], np.array(table.values)[order]
    widths = np.array([sector_width(*sector) for sector in table.sectors])[order]
    room = np.diff(starts, append=starts[0] + 360)
    widths = np.where(room - widths <= _WIDEST_SEAM, room, widths)
    which = np.searchsorted(starts, directions, "right") - 1  # -1 is the sector through north
    return np.where((directions - starts[which]) % 360 <= widths[which], values[which], np.nan)


def _heading(column: object) -> str:
    """A column's name without its unit, in lower case with underscores."""
    bare = re.sub(r"[\[(].*", "", str(column)).strip().casefold()
    return re.sub(r"_(m|cm|mm|ft)$", "", re.sub(r"[\W_]+", "_", bare).strip("_")) or bare


def _matching(frame: pd.DataFrame, pattern: str) -> list[str]:
    return [name for name in frame.columns if re.fullmatch(pattern, _heading(name))]


def _read(table: HeightTable, path: Path, name: str) -> HeightTable:
    from fpclim.records.table import read_table

    frame = read_table(path)
    try:
        keys, rows = _keys(frame)
        column = _value_column(frame.drop(columns=keys), table.column, name)
        values = Variables(frame).numbers(column) * _scale(frame, column)
        known = ~np.isnan(values)
        if not known.any():
            raise FpclimError(f'the column "{column}" is empty. Fill it, or name another.')
        if len(wrong := values[known & ~is_possible(name, values)]):
            raise FpclimError(f'"{column}" holds {wrong[0]:g} m, which is impossible. Correct it.')
        kept = {k: [row for row, ok in zip(v, known, strict=True) if ok] for k, v in rows.items()}
        return HeightTable(**kept, values=values[known].tolist())
    except FpclimError as error:
        raise FpclimError(f"{path}, the table for [site] {name}: {error}") from None


def _keys(frame: pd.DataFrame) -> tuple[list[str], dict[str, list]]:
    """The columns that say where each row applies, and the rows' `sectors` or `dates`."""
    variables = Variables(frame)
    starts, ends, centres = (_matching(frame, p) for p in (_STARTS, _ENDS, _CENTRES))
    if starts and ends and pd.api.types.is_numeric_dtype(frame[starts[0]]):
        edges = zip(variables.numbers(starts[0]), variables.numbers(ends[0]), strict=True)
        return [starts[0], ends[0], *centres], {"sectors": list(edges)}
    if centres and not pd.api.types.is_numeric_dtype(frame[centres[0]]):
        labels = frame[centres[0]].tolist()
        return centres, {"sectors": [sector_named(label, labels) or label for label in labels]}
    if centres:
        return centres, {"sectors": _around(variables.numbers(centres[0]))}
    if dates := _matching(frame, _DATES):
        return dates, {"dates": _dates(frame[dates[0]])}
    raise FpclimError(
        f'its columns are {", ".join(map(str, frame.columns))}. It needs a column "date", or the '
        'columns "from" and "to" with the bearings of wind sectors.'
    )


def _around(centres: Array) -> list[tuple[float, float]]:
    """Sectors that reach halfway to the neighbouring centres."""
    ring = np.unique(centres % 360)
    if len(ring) < 2 or len(ring) < len(centres):
        raise FpclimError('a direction stands twice or alone. Use the columns "from" and "to".')
    edges = (ring + np.diff(ring, append=ring[0] + 360) / 2) % 360
    return [(edges[i - 1], edges[i]) for i in np.searchsorted(ring, centres % 360)]


def _dates(column: pd.Series) -> list:
    return column.tolist()


def _value_column(frame: pd.DataFrame, named: str | None, name: str) -> str:
    if named is not None:
        if found := [c for c in frame.columns if named == c or _heading(named) == _heading(c)]:
            return named if named in found else found[0]
        raise FpclimError(f'there is no column "{named}". {suggest(named, frame.columns)}')
    others = _matching(frame, "|".join(p for key, p in _HEADINGS.items() if key != name))
    rest = [c for c in frame.select_dtypes("number") if c not in others]
    found = _matching(frame, _HEADINGS[name]) or rest
    if len(found) != 1:
        raise FpclimError(
            f"it is unclear which column to take, of {', '.join(map(str, frame.columns))}. Write "
            f'{name} = {{ file = "...", column = "..." }}'
        )
    return found[0]


def _scale(frame: pd.DataFrame, column: str) -> float:
    unit = frame.attrs.get("units", {}).get(column, "")
    match = re.search(r"(?:^|[\W_])(cm|mm|ft)\W*$", f"{column} {unit}".strip().casefold())
    return _METRES_PER[match[1]] if match else 1.0
