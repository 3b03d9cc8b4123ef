import itertools

import numpy as np
import pandas as pd
import pytest

from fpclim import FpclimError, FpclimWarning
from fpclim.compat import FFP_climatology
from fpclim.compat.arguments import Nodes, shares
from tests.compat.oracle import ONE, official

GRID = {"domain": [-100, 205, -50, 120], "dx": 13, "dy": 7.5, "nx": 51, "ny": 30}


@pytest.mark.parametrize("given", list(itertools.product([False, True], repeat=5)))
def test_every_choice_of_grid_arguments_gives_the_official_points(given):
    call = {name: GRID[name] if on else None for name, on in zip(GRID, given, strict=True)}
    theirs = official(**ONE, **call, rs=None, smooth_data=None, verbosity=0)
    nodes = Nodes.of(**call)
    np.testing.assert_allclose(nodes.x, theirs["x_2d"][0], atol=1e-9)
    np.testing.assert_allclose(nodes.y, theirs["y_2d"][:, 0], atol=1e-9)


@pytest.mark.parametrize("kind", [tuple, np.array, pd.Series])
def test_domain_and_nx_of_any_type_are_used(kind):
    nodes = Nodes.of(kind([-10, 30, 0, 20]), None, None, np.int64(4), 2.0)
    assert (list(nodes.x), list(nodes.y)) == ([-10, 0, 10, 20, 30], [0, 10, 20])


@pytest.mark.parametrize(
    "rs",
    [80, 0.8, 33.3, np.int64(50), 95, 0.95, 1, 100, 150, [80], [0.5, 0.2], [70, 20, 70], [50, 95]],
)
def test_levels_are_read_as_in_the_official_code(rs):
    assert shares(rs) == official(**ONE, nx=200, dx=2, rs=rs, verbosity=0)["rs"]


@pytest.mark.parametrize("rs", [(20, 50), range(20, 60, 30), np.array([0.5, 0.2]), ["20", "50"]])
def test_levels_of_any_type(rs):
    assert shares(rs) == [0.2, 0.5]


@pytest.mark.parametrize("rs", [95, [50, 95]])
def test_levels_beyond_90_percent_get_a_warning(rs):
    with pytest.warns(FpclimWarning, match="limit of 90 %"):
        shares(rs)


def test_an_empty_list_of_levels():
    assert FFP_climatology(**ONE, nx=100, rs=[])["xr"] == []


def test_a_misspelt_keyword_gets_a_warning():
    with pytest.warns(FpclimWarning, match='"smoth_data". Did you mean "smooth_data"'):
        FFP_climatology(**ONE, nx=10, rs=None, smoth_data=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"domain": [-100, 100]}, r"\[xmin, xmax, ymin, ymax\]"),
        ({"domain": [100, -100, -100, 100]}, "each minimum below"),
        ({"domain": [-100, 100, None, 100]}, "domain is"),
        ({"dx": 0}, "dx is 0"),
        ({"dy": np.nan}, "dy is nan"),
        ({"dx": 5000}, "do not fit"),
        ({"dx": 0.001}, "too large"),
        ({"nx": 10.5}, "whole number"),
        ({"rs": [0, 50]}, "above 0"),
        ({"rs": [None]}, "above 0"),
        ({"rs": "eighty"}, "rs must be a number"),
    ],
)
def test_refuses(change, message):
    with pytest.raises(FpclimError, match=message):
        FFP_climatology(**ONE, **change)
