"""Delimited text to columns. Arrow parses; lines that it cannot take are mended first."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa
from pyarrow import csv

from fpclim.errors import FpclimError
from fpclim.records import limits
from fpclim.records.cells import MISSING_WORDS, is_missing, is_value
from fpclim.records.layout import Layout, NoRows, is_comment, split

_LONGEST_CELL_LINES = 20


@dataclass(frozen=True)
class Body:
    """The rows under the header. `broken` gives the status of each row that is not whole."""

    cells: pa.Table
    names: list[str]
    units: list[str]
    broken: dict[int, str]


def parse(
    data: bytearray, layout: Layout, name: str, decimal: str | None, is_text: Callable[[str], bool]
) -> Body:
    """Every line under the header that is not blank, a comment or the header again."""
    if not layout.sample and data.count(b"\n") < len(layout.head) + 40:
        raise NoRows(name)
    start = 0
    for _ in layout.head:
        start = data.index(b"\n", start) + 1
    names, units = _aligned(layout)
    if len(data) > limits.MAX_ROWS // 10 * 8 or len(data) * len(names) > limits.MAX_CELLS:
        limits.check_shape(name, data.count(b"\n", start), len(names))
    broken: dict[int, str] = {}
    conversion = csv.ConvertOptions(
        column_types={str(n): pa.string() for n, label in enumerate(names) if is_text(label)},
        null_values=MISSING_WORDS,
        true_values=[],
        false_values=[],
        decimal_point=decimal or ".",
        # Arrow would move times with a zone to UTC. A format that fits nothing stops it.
        timestamp_parsers=["\x01"],
    )
    cells = _parse_as_is(data, start, layout, len(names), conversion)
    if cells is None:
        text, broken = _mend(data, start, layout, len(names), name)
        delimiter = "\t" if layout.delimiter == " " else layout.delimiter
        try:
            cells = _arrow(text, len(names), delimiter, conversion)
        except pa.ArrowInvalid as error:
            raise FpclimError(
                f"{name} cannot be read as a table ({str(error)[:200]}). Save it again as CSV."
            ) from None
    if _ends_within_a_cell(data, layout.delimiter):
        broken.setdefault(cells.num_rows - 1, "incomplete_row")
    return Body(cells, names, units, broken)


def _aligned(layout: Layout) -> tuple[list[str], list[str]]:
    """A name and a unit for each cell of a row."""
    names, units, rows = layout.names, layout.units, layout.sample
    if not rows:
        return names, units
    width = Counter(map(len, rows)).most_common(1)[0][0]
    labels = [row[0] for row in rows]
    # R's write.table gives each row a number, and that column no name.
    numbered = all(label.isdigit() and len(label) < 8 for label in labels)
    numbered = numbered and len(set(labels)) == len(labels)
    if width == len(names) + 1 and numbered and any(row[-1] for row in rows):
        return ["", *names], ["", *units]
    if all(
        is_missing(cell) or cell.startswith("-9999") for row in rows for cell in row[len(names) :]
    ):
        names = names + [""] * (width - len(names))
    while len(names) > width and not names[-1]:
        names = names[:-1]
    return names, units


def _arrow(
    text: bytes | memoryview, width: int, delimiter: str, conversion: csv.ConvertOptions
) -> pa.Table:
    return csv.read_csv(
        pa.BufferReader(pa.py_buffer(text)),
        csv.ReadOptions(
            column_names=[str(n) for n in range(width)], use_threads=False, block_size=1 << 22
        ),
        csv.ParseOptions(delimiter=delimiter),
        conversion,
    )


def _parse_as_is(
    data: bytearray, start: int, layout: Layout, width: int, conversion: csv.ConvertOptions
) -> pa.Table | None:
    """The cells of a text whose lines are all whole rows; None for any other."""
    last = data[data.rfind(b"\n", 0, -1) + 1 :].decode("utf-8", "replace")
    if layout.delimiter == " " or (last.strip() and len(split(last, layout.delimiter)) != width):
        return None
    try:
        cells = _arrow(memoryview(data)[start:], width, layout.delimiter, conversion)
    except pa.ArrowInvalid:
        return None
    # A header that comes again, or a row that is commented out, leaves text in its columns.
    texts = sum(pa.types.is_string(kind) for kind in cells.schema.types)
    header = layout.head[layout.header_line].strip().encode()
    if 2 * texts > width and data.find(header, start) >= 0:
        return None
    if pa.types.is_string(cells.schema.types[0]) and data.find(b"#", start) >= 0:  # noqa: SIM102
        if data.find(b"\n#", start - 1) >= 0:
            return None
    # A quote that is never closed swallows the lines after it.
    if data.find(b'"', start) >= 0:
        lines = data.count(b"\n", start) + (not data.endswith(b"\n"))
        if lines != cells.num_rows or last.count('"') % 2:
            return None
    return cells


def _mend(
    data: bytearray, start: int, layout: Layout, width: int, name: str
) -> tuple[bytes, dict[int, str]]:
    """The text with `width` cells in every line, and the rows that were short or long."""
    spaced = layout.delimiter == " "
    mark = b"\t" if spaced else layout.delimiter.encode()
    head = {line.strip().encode() for line in layout.head}
    lines = bytes(memoryview(data)[start:]).split(b"\n")
    rows: list[bytes] = []
    counts: dict[int, int] = {}
    long: list[int] = []
    for number, line in enumerate(lines):
        if b'"' in line and line.count(b'"') % 2:
            line = _join_quoted(lines, number, layout.delimiter, width)
        bare = line.strip().removeprefix(b"\xef\xbb\xbf")
        if not bare.strip(mark) or bare in head or bare.startswith(b'"TOA5"'):
            continue
        if bare[:1] in b"#%/" and is_comment(bare.decode("utf-8", "replace")):
            continue
        quoted = b'"' in line and (line.count(b'"') % 2 or _has_quoted(line, mark))
        if spaced or quoted or line.count(mark) != width - 1 or b"\r" in bare:
            cells = split(line.decode("utf-8", "replace").replace("\r", ""), layout.delimiter)
            if any(not is_missing(cell) and not cell.startswith("-9999") for cell in cells[width:]):
                long.append(number)
                counts[len(rows)] = len(cells)
            elif len(cells) < width:
                counts[len(rows)] = len(cells)
            line = _joined(cells[:width] + [""] * (width - len(cells)), mark)
        rows.append(line)
    if not rows:
        raise NoRows(name)
    if 2 * len(long) > len(rows):
        found = len(split(lines[long[0]].decode("utf-8", "replace"), layout.delimiter))
        raise FpclimError(
            f"{name} has {width} column names, but line {len(layout.head) + long[0] + 1} and most "
            f"others have more cells ({found}). Give every column a name. If the numbers have "
            "decimal commas, save the file with semicolons between the cells."
        )
    return b"\n".join(rows) + b"\n", _broken(counts, width, len(rows), spaced, data.endswith(b"\n"))


def _has_quoted(line: bytes, mark: bytes) -> bool:
    return mark in b"".join(line.split(b'"')[1::2])


def _joined(cells: list[str], mark: bytes) -> bytes:
    return mark.join(b'"' + cell.replace('"', '""').encode() + b'"' for cell in cells)


def _join_quoted(lines: list[bytes], number: int, delimiter: str, width: int) -> bytes:
    """A row with a line break inside a quoted cell. The lines that it takes are blanked."""
    for last in range(number + 1, min(number + _LONGEST_CELL_LINES, len(lines))):
        if lines[last].count(b'"') % 2:
            row = b" ".join(line.strip(b"\r") for line in lines[number : last + 1])
            alone = split(lines[last].decode("utf-8", "replace").replace('"', ""), delimiter)
            cells = split(row.decode("utf-8", "replace"), delimiter)
            if len(cells) == width and not (len(alone) == width and is_value(alone[0])):
                lines[number + 1 : last + 1] = [b""] * (last - number)
                return row
            break
    return lines[number]


def _broken(
    counts: dict[int, int], width: int, rows: int, spaced: bool, ended: bool
) -> dict[int, str]:
    """Some programs leave off a row's empty last cells, so many short rows are whole ones."""
    short = Counter(count for count in counts.values() if count < width)
    habit = not spaced and short.total() > max(2, rows / 20)
    return {
        row: "malformed_row" if count > width else "incomplete_row"
        for row, count in counts.items()
        if count > width or not habit or (row == rows - 1 and not ended and short[count] == 1)
    }


def _ends_within_a_cell(data: bytearray, delimiter: str) -> bool:
    """Whether the last line has no end, and its last number is shorter than all above it."""
    if data.endswith((b"\n", b"\r")):
        return False
    lines = data[-200_000:].decode("utf-8", "replace").split("\n")[1:][-200:]
    *above, last = [line.rstrip().rpartition(delimiter)[2] for line in lines] or [""]
    if re.fullmatch(r"-9{1,3}", last) and any(cell.startswith("-9999") for cell in above):
        return True
    lengths = [len(cell) for cell in above if is_value(cell) and not cell.startswith("-9999")]
    cut = is_value(last) and not last.startswith("-9999") and len(lengths) >= 10
    return cut and len(last) < min(lengths) - 1
