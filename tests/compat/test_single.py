import numpy as np
import pandas as pd
import pytest

from fpclim import FpclimError, FpclimWarning
from fpclim.compat import FFP
from tests.compat.oracle import ONE, assert_agree, official_single

BASE = ONE | {"nx": 600, "rs": [30, 80]}

CALLS = {
    "defaults": ONE,
    "along the wind": BASE | {"wind_dir": None},
    "north": BASE | {"wind_dir": 0},
    "stable": BASE | {"ol": 20.0, "h": 150.0, "wind_dir": 250.0},
    "neutral": BASE | {"ol": 1e7},
    "umean": BASE | {"z0": None, "umean": 3.1},
    "z0 wins over umean": BASE | {"umean": 1.0},
    "sublayer allowed": BASE | {"zm": 20.0, "z0": 2.0, "rslayer": 1},
    "sublayer with umean": BASE | {"zm": 20.0, "z0": 2.0, "umean": 3.0},
    "no contours": BASE | {"rs": None},
    "cropped": BASE | {"crop": 1},
    "cropped along the wind": BASE | {"crop": True, "wind_dir": None, "rs": 90},
    "cropped without contours": BASE | {"crop": 1, "rs": None},
    "open contour": BASE | {"sigmav": 15.0, "rs": [10, 90], "wind_dir": None},
    "calm": BASE | {"ustar": 0.08},
    **{f"nx {nx}": BASE | {"nx": nx, "rs": None} for nx in (601, 602, 603, 999)},
}


@pytest.mark.parametrize("name", CALLS)
def test_agrees_with_the_official_code(name):
    assert_agree(FFP(**CALLS[name]), official_single(**CALLS[name]))


def test_every_argument_by_position():
    call = (20.0, 0.1, None, 2000.0, -100.0, 0.6, 0.4, 130.0, [20, 60], 0, 640, True, False)
    assert_agree(FFP(*call), official_single(*call))


def test_a_table_of_one_row():
    table = pd.DataFrame([ONE], index=[7])
    np.testing.assert_equal(FFP(**table, nx=600, rs=None), FFP(**ONE, nx=600, rs=None))


def test_the_crop_of_a_wide_plume_holds_its_whole_contour():
    result = FFP(**BASE | {"sigmav": 15.0, "rs": 50, "wind_dir": None}, crop=1)
    assert result["y_2d"].min() < min(result["yr"][0]) < max(result["yr"][0]) < result["y_2d"].max()


def test_a_record_outside_the_range_gets_a_warning():
    with pytest.warns(FpclimWarning, match="ustar is at most 0.1"):
        FFP(**BASE | {"ustar": 0.08})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ol": -9999}, "ol is missing"),
        ({"sigmav": np.nan}, "sigmav is missing"),
        ({"wind_dir": np.nan}, "wind_dir is missing"),
        ({"h": None}, "also needs h"),
        ({"z0": 0.5}, "rslayer=1"),
        ({"z0": 5.0, "rslayer": 1}, "gives no wind"),
        ({"z0": -1}, "z0 is not above 0"),
        ({"zm": 0}, "zm is not above 0"),
        ({"zm": 30, "h": 30}, "zm is not below h"),
        ({"ol": 0}, "ol is 0"),
        ({"ustar": 0}, "ustar is not above 0"),
        ({"ustar": [0.3, 0.4]}, "use FFP_climatology"),
        ({"nx": 599}, "at least 600"),
        ({"nx": 10**6}, "too large"),
    ],
)
def test_refuses(change, message):
    with pytest.raises(FpclimError, match=message):
        FFP(**BASE | change)
