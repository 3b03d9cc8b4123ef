"""What fpclim raises and warns about."""

import difflib
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


class FpclimError(ValueError):
    """A problem that the user can mend. The message names the cause and what to do."""


class FpclimWarning(UserWarning):
    """The run goes on, but the user should know."""


def warn(message: str) -> None:
    """Issue an `FpclimWarning`, and keep its text for the run's summary."""
    for collected in _collectors.get():
        if message not in collected:
            collected.append(message)
    warnings.warn(message, FpclimWarning, stacklevel=2)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that receives the text of every `warn` call inside the block."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


def nearest(word: str, known: Iterable[object], cutoff: float = 0.0) -> str | None:
    """The known name that is spelt most like `word`, ignoring case."""
    names = {str(name).casefold(): str(name) for name in known}
    matches = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=cutoff)
    return names[matches[0]] if matches else None


def suggest(word: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, and all of them where they are few."""
    names = [str(name) for name in known]
    if not names:
        return "There is none to choose from."
    hint = f'Did you mean "{nearest(word, names)}"?'
    return f"{hint} Known: {', '.join(names)}." if 1 < len(names) <= 24 else hint


def require_group(group: str, known: Collection[str]) -> None:
    """Refuse a group that a result does not have."""
    if group not in known:
        raise FpclimError(f'There is no group "{group}". {suggest(group, known)}')
