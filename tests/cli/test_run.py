"""`fpclim run` as a user meets it."""

import subprocess
import sys

import numpy as np
import pytest

import fpclim
from tests.towers import command, records, write_site


def test_results_go_to_stdout_and_warnings_to_stderr(tmp_path):
    config = write_site(tmp_path, tables="[grid]\nhalf_width = 60", name="Meadow")
    done = command("run", config, "--no-report", "--workers", 1)
    assert done.status == 0
    assert "Meadow" in done.out and "96 used of 96 read" in done.out
    assert "Warning: The grid cuts" in done.err and "Warning" not in done.out
    assert (tmp_path / "results" / "footprint.tif").exists()
    assert not (tmp_path / "results" / "report.html").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"table": records().assign(ustar=0.05)}, ["ustar_below_model_range"]),
        ({"table": records().assign(wind_dir=np.nan)}, ["wind"]),
        ({"displacement_height": 4.0}, ["sensor_height", "displacement_height"]),
        ({"latitude": 120}, ["site.toml", "latitude", "120"]),
        ({"canopy_heigth": 1}, ["canopy_heigth", 'Did you mean "canopy_height"']),
        ({"half_width": 100}, ["half_width", "Move it under [grid]"]),
        ({"tables": "[grid]\nhalf_width = true"}, ["half_width", "must be a number"]),
        ({"tables": '[grid]\ncrs = "EPSG:4326"', "latitude": 89.999}, ["pole"]),
        ({"tables": "[gird]"}, ['Did you mean "grid"']),
        ({"tables": '[model]\nname = "kljun"'}, ["kljun20"]),
        ({"tables": '[model]\nlaterl = "plume"'}, ['Did you mean "lateral"']),
        ({"tables": "[grid]\ncell_size = 0,5"}, ["cell_size = 0,5", "decimal point"]),
        ({"tables": '[grid]\nlike = "C:\\Users\\a.tif"'}, ["forward slashes"]),
        ({"tables": '[grid]\nlike = "maps\\new.tif"'}, ["forward slashes"]),
        ({"tables": '[grid]\nlike = "absent.tif"'}, ["absent.tif"]),
        ({"tables": "[grid]\nhalf_width = 5000\ncell_size = 0.01"}, ["cell_size = 0.8"]),
        ({"tables": '[climatology]\ngroup_by = "mnth"'}, ["mnth", "month"]),
        ({"tables": '[climatology]\nweight = "LE"'}, ["LE"]),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(tmp_path, changes, words):
    done = command("run", write_site(tmp_path, **changes))
    assert (done.status, done.out) == (2, "")
    assert all(word in done.err for word in words), done.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["site.toml", "tower.csv"]


def test_a_missing_config_points_to_init(tmp_path):
    done = command("run", tmp_path / "site.toml")
    assert done.status == 2 and "fpclim init" in done.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_as_notepad_saves_it(tmp_path, encoding):
    config = write_site(tmp_path, name="Forêt")
    config.write_text(config.read_text("utf-8"), encoding, newline="\r\n")
    assert fpclim.run(config, report=False).summary["site"]["name"] == "Forêt"


def test_the_users_own_records_are_not_overwritten(tmp_path):
    config = write_site(tmp_path)
    (tmp_path / "records.csv").write_text("mine")
    done = command("run", config, "--out", tmp_path)
    assert done.status == 2 and "records.csv" in done.err
    assert (tmp_path / "records.csv").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("room", [2_000, 60_000, 300_000])
def test_a_disk_that_fills_leaves_the_earlier_results(tmp_path, room):
    import resource

    config = write_site(tmp_path, records(4000))
    folder = fpclim.run(config, report=False).folder
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = subprocess.run(
        [sys.executable, "-B", "-m", "fpclim", "run", config, "--no-report"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2, done.stderr
    assert "cannot be written" in done.stderr and "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
