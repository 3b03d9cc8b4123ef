"""Swapping two folders in one step, where the operating system can."""

import ctypes
import os
import sys
from pathlib import Path

_CURRENT_FOLDER = -100  # AT_FDCWD
_SWAP = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def exchange(first: Path, second: Path) -> bool:
    """Give each folder the other's name, atomically. False if that cannot be done here."""
    if sys.platform not in ("linux", "darwin"):
        return False
    system, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(system, "renameat2"):
        return system.renameat2(_CURRENT_FOLDER, one, _CURRENT_FOLDER, other, _SWAP) == 0
    return hasattr(system, "renamex_np") and system.renamex_np(one, other, _SWAP) == 0
