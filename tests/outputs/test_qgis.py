from xml.etree import ElementTree

import numpy as np
import pytest

import fpclim
from tests import towers


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    tables = "[grid]\nhalf_width = 600\ncell_size = 4\n[climatology]\nlevels = [50, 82.5]"
    return fpclim.run(
        towers.write_site(tmp_path_factory.mktemp("qgis"), tables=tables), report=False
    )


def test_the_colours_span_the_rasters_values(results):
    items = ElementTree.parse(results.path("footprint.qml")).findall(".//colorrampshader/item")
    values, raster = np.array([float(item.get("value")) for item in items]), results.raster()
    assert (np.diff(values) > 0).all()
    assert values[-1] == pytest.approx(raster.max(), rel=0.05)
    assert raster[raster > values[0]].sum() > 0.8
    assert items[0].get("alpha") == "0"


def test_each_level_has_a_rule_and_a_symbol(results):
    style, contours = ElementTree.parse(results.path("contours.qml")), results.contours()
    shown, hidden = style.findall(".//rules/rule")
    assert (shown.get("filter"), hidden.get("checkstate")) == ("\"group\" = 'all'", "0")
    assert [float(rule.get("filter").split("=")[1]) for rule in shown] == list(contours["level"])
    symbols = [symbol.get("name") for symbol in style.findall(".//symbols/symbol")]
    assert [rule.get("symbol") for rule in [*shown, *hidden]] == symbols
