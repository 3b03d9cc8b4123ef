"""CSV and JSON files."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

SIGNIFICANT_DIGITS = 7
POSITIONS = ("latitude", "longitude")  # seven digits of a degree would be ten metres
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(text: str) -> str:
    """A spreadsheet shows the result as text: what could start a formula gets an apostrophe."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def from_text(text: str) -> str:
    """Undo `as_text`."""
    return text[1:] if text.startswith("'") and as_text(text[1:]) == text else text


def _quoted(text: str) -> str:
    text = as_text(text)
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',;"\r\n') else text


def _cells(name: str, column: pd.Series) -> Any:
    """A column as arrow strings, empty where a value is missing."""
    import pyarrow as pa

    if pd.api.types.is_float_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        if not name.endswith(POSITIONS):
            values = _significant(values)
        return pa.array(values, from_pandas=True).cast(pa.large_string())
    if pd.api.types.is_datetime64_any_dtype(column) and column.dt.tz is None:
        stamps = np.datetime_as_string(column.to_numpy("datetime64[s]"))
        return pa.array(stamps, pa.large_string(), mask=column.isna().to_numpy())
    codes, distinct = pd.factorize(column)
    texts = [_quoted(v) if isinstance(v, str) else _plain(v) for v in distinct]
    return pa.array(texts, pa.large_string()).take(pa.array(codes, mask=codes < 0))


def _plain(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return str(value) if isinstance(value, int | float | np.generic) else _quoted(str(value))


def _significant(values: np.ndarray) -> np.ndarray:
    size = np.abs(values)
    ordinary = (size > 1e-14) & (size < 10.0**SIGNIFICANT_DIGITS)
    scale = 10.0 ** (SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(np.where(ordinary, size, 1))))
    return np.where(ordinary, np.rint(np.where(ordinary, values, 0) * scale) / scale, values)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8 with ISO times and no index. pandas' own writer takes ten times as long.

    The file starts with a byte-order mark only if it holds other than ASCII: Excel needs the
    mark then, and some other programs trip on it.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    def text(value: str) -> Any:
        return pa.scalar(value, pa.large_string())

    names = [str(name) for name in frame.columns]
    texts = [*names]
    for _, column in frame.select_dtypes(exclude=["number", "bool", "datetime"]).items():
        texts += map(str, column.unique())
    with path.open("wb") as file:
        header = ",".join(map(_quoted, names)) + "\n"
        file.write(header.encode("utf-8" if "".join(texts).isascii() else "utf-8-sig"))
        step = max(2_000_000 // max(len(names), 1), 1)
        for first in range(0, len(frame), step):
            part = frame.iloc[first : first + step]
            cells = [_cells(name, part.iloc[:, i]) for i, name in enumerate(names)]
            rows = pc.binary_join_element_wise(*cells, text(","), null_handling="replace")
            joined = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), text("\n"))
            file.write(joined[0].as_buffer())
            file.write(b"\n")


def read_csv(path: Path) -> pd.DataFrame:
    """A table from `write_csv`, with its names, texts and times as they were."""
    names = (
        "group",
        "class",
        "name",
        "status",
        "site",
        "model",
        "together_with",
        "layer",
        "period",
    )
    frame = pd.read_csv(
        path,
        encoding="utf-8-sig",
        keep_default_na=False,
        na_values=[""],
        dtype=dict.fromkeys(names, str),
        low_memory=False,
    )
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        restored = {v: from_text(v) for v in frame[name].dropna().unique() if isinstance(v, str)}
        frame[name] = frame[name].replace({k: v for k, v in restored.items() if k != v})
    if "timestamp" in frame:
        frame["timestamp"] = pd.to_datetime(frame["timestamp"], format="ISO8601")
    return frame.rename(columns=from_text)


def plain(value: Any) -> Any:
    """Only what strict JSON holds: NaN becomes null, and dates and paths become text."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def write_json(value: Any, path: Path) -> None:
    """Strict, indented JSON in ASCII, which every reader decodes alike."""
    path.write_text(json.dumps(plain(value), indent=2) + "\n", encoding="ascii")
