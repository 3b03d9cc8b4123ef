"""Stand-ins for the two functions of the official FFP code, version 1.42.

Change one import, and an existing script runs on fpclim's engine::

    from fpclim.compat import FFP, FFP_climatology
"""

from fpclim.compat.climatology import FFP_climatology
from fpclim.compat.single import FFP

__all__ = ["FFP", "FFP_climatology"]
