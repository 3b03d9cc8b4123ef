"""The pieces that a section of the report is made of. All their text is plain, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass, field

MOST_ROWS = 120


@dataclass(frozen=True)
class Bar:
    """A table's cell with a bar beside its text. `share` runs from 0 to 1."""

    text: str
    share: float
    colour: str | None = None


Row = Sequence[str | Bar]


@dataclass(frozen=True)
class Table:
    """`header` marks a column of words with a leading "<"; the others hold numbers.

    `total` is the number of rows in `file`, where `rows` are only the first of them. A `folded`
    table opens on a click.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    file: str = ""
    total: int = 0
    folded: bool = False


@dataclass(frozen=True)
class Tile:
    """A key figure."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Section:
    """Paragraphs, then tables, then the figures whose section is `key`, then folded tables."""

    key: str
    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    tiles: Sequence[Tile] = field(default=())
