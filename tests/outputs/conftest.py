import json
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import fpclim
from tests import towers
from tests.outputs.presented import GEOD, NAMES, write_aerial


@pytest.fixture(scope="session")
def oddly_named(tmp_path_factory):
    """A run whose site, classes, groups and source have awkward names, on an aerial image.

    The classes are equal wedges around the tower, clockwise from north.
    """
    folder = tmp_path_factory.mktemp("named")
    tower = towers.POSITION["longitude"], towers.POSITION["latitude"]
    features = []
    for number, name in enumerate(NAMES):
        arc = [GEOD.fwd(*tower, 72 * (number + part), 900)[:2] for part in (0, 0.5, 1)]
        shape = {"type": "Polygon", "coordinates": [[tower, *arc, tower]]}
        features.append({"type": "Feature", "properties": {"cover": name}, "geometry": shape})
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "cover.geojson").write_text(json.dumps(collection), encoding="ascii")
    write_aerial(folder / "aerial.tif")
    longitude, latitude, _ = GEOD.fwd(*tower, 100, 40)
    vents = f"name,latitude,longitude,height\n{NAMES[0]},{latitude},{longitude},0.5\n"
    (folder / "vents.csv").write_text(vents, encoding="utf-8")
    records = towers.records(480).assign(
        kind=np.resize(NAMES[:2], 480), flux=np.random.default_rng(0).normal(size=480)
    )
    tables = f"""
        [grid]
        half_width = 400
        cell_size = 4
        [climatology]
        group_by = "kind"
        [landcover]
        file = "cover.geojson"
        class_field = "cover"
        target = '{NAMES[2]}'
        flux = "flux"
        representativeness = false
        [sources]
        flux = "flux"
        file = "vents.csv"
        [report]
        background = "aerial.tif"
    """
    return fpclim.run(towers.write_site(folder, records, tables, name=" ".join(NAMES[:3])))


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    api = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("there is no Chromium on PATH to open the report in")
    flags = ["--disable-background-networking", "--disable-component-update"]
    sandboxed = not (hasattr(os, "geteuid") and os.geteuid() == 0)  # root cannot have the sandbox
    with api.sync_playwright() as driver:
        opened = driver.chromium.launch(
            executable_path=program, args=flags, chromium_sandbox=sandboxed
        )
        yield opened
        opened.close()


@pytest.fixture
def visit(browser):
    """Open a report. Every request for the network is recorded and aborted."""
    contexts = []

    def open_report(folder, width=1280, **options):
        size = {"width": width, "height": 860}
        contexts.append(browser.new_context(viewport=size, offline=True, **options))
        page, address = contexts[-1].new_page(), (folder / "report.html").as_uri()
        seen = SimpleNamespace(page=page, problems=[], requests=[])

        def intercept(route):
            if route.request.url == address:
                route.continue_()
            else:
                seen.requests.append(route.request.url)
                route.abort()

        page.route("**/*", intercept)
        page.on("console", lambda message: seen.problems.append(message.text))
        page.on("pageerror", lambda error: seen.problems.append(str(error)))
        page.on("dialog", lambda dialog: (seen.problems.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        return seen

    yield open_report
    for context in contexts:
        context.close()
