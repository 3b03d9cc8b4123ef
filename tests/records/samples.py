"""Small synthetic records, and the means to save them in many ways."""

import numpy as np
import pandas as pd

from fpclim import read_records

VARIABLES = ["ustar", "wind_dir", "wind_speed", "obukhov_length", "sigma_v", "air_temperature"]
VARIABLES += ["air_pressure", "ch4_flux"]


def truth(rows=60, start="2024-07-13 00:30", step="30min"):
    """Records in SI units, with a gap in the fourth row."""
    rng = np.random.default_rng(1)
    ustar = rng.uniform(0.1, 0.8, rows)
    frame = pd.DataFrame(
        {
            "ustar": ustar,
            "wind_dir": rng.uniform(0, 360, rows),
            "wind_speed": ustar * 9,
            "obukhov_length": rng.uniform(-3000, 3000, rows),
            "sigma_v": ustar * rng.uniform(1.8, 2.2, rows),
            "air_temperature": rng.uniform(280, 300, rows),
            "air_pressure": rng.uniform(98_000, 101_000, rows),
            "ch4_flux": rng.normal(0, 20, rows),
        }
    ).round(3)
    frame.loc[frame.index == 3, ["ustar", "obukhov_length", "ch4_flux"]] = np.nan
    frame.insert(0, "timestamp", pd.date_range(start, periods=rows, freq=step))
    return frame


def text(frame=None, **options):
    frame = truth() if frame is None else frame
    return frame.to_csv(index=False, lineterminator="\n", **options)


def save(folder, content, name="tower.csv"):
    content = text(content) if isinstance(content, pd.DataFrame) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def read(folder, content, **options):
    return read_records(save(folder, content), **options)


def assert_same(records, expected=None, columns=VARIABLES):
    expected = truth() if expected is None else expected
    assert records["status"].tolist() == ["ok"] * len(expected)
    assert records["timestamp"].tolist() == expected["timestamp"].tolist()
    for name in columns:
        np.testing.assert_allclose(records[name], expected[name], rtol=1e-9, err_msg=name)


def notes(records):
    return " ".join(records.attrs["notes"])
