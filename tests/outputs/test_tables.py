import csv
import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from fpclim.outputs.tables import as_text, from_text, read_csv, write_csv, write_json

NAMES = ["=1+1", "@SUM(A1)", "-2+3", "Forêt & 湿地", 'a,"b"\nc', "NA", "001", "'=quoted"]


def test_text_is_no_formula_and_comes_back_as_it_was(tmp_path):
    table = pd.DataFrame({"class": NAMES, "=share": np.arange(len(NAMES)) - 2.5})
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["class", "'=share"]
    assert not any(row[0].startswith(("=", "@", "-", "+")) for row in rows)
    assert rows[1][1] == "-2.5"
    back = read_csv(tmp_path / "t.csv")
    assert back["class"].tolist() == NAMES and list(back.columns) == ["class", "=share"]


@given(st.text("='+- a", max_size=5))
def test_escaping_can_be_undone(text):
    assert from_text(as_text(text)) == text


@given(st.lists(st.floats(allow_infinity=False, allow_subnormal=False), min_size=1, max_size=20))
def test_numbers_keep_seven_digits(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("csv") / "t.csv"
    write_csv(pd.DataFrame({"row": 1, "value": values}), path)
    back = pd.read_csv(path, dtype=float)
    np.testing.assert_allclose(back["value"], values, rtol=6e-7)


def test_times_are_iso_and_positions_keep_their_digits(tmp_path):
    times = pd.to_datetime(["2024-05-01 00:00", None])
    write_csv(pd.DataFrame({"timestamp": times, "latitude": 50.312161812}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == (
        "timestamp,latitude\n2024-05-01T00:00:00,50.312161812\n,50.312161812\n"
    )


def test_an_empty_table_keeps_its_header(tmp_path):
    write_csv(pd.DataFrame(columns=["name", "rate"]), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "name,rate\n"


def test_json_is_strict(tmp_path):
    write_json({"a": np.float32("nan"), "b": np.arange(2), "c": "湿"}, tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text("ascii")) == {
        "a": None,
        "b": [0, 1],
        "c": "湿",
    }
