"""Where did the flux come from, by day and by night?  On the synthetic example farm."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import fpclim

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("figures"))
out = parser.parse_args().out
out.mkdir(parents=True, exist_ok=True)

# The tower. Heights are metres above ground.
site = fpclim.Site(
    latitude=50.3120,
    longitude=4.9680,
    sensor_height=2.6,
    displacement_height=0.1,
    roughness_length=0.015,
    utc_offset=1,
)

# The reader finds the format, the columns and their units by itself.
records = fpclim.read_records(Path(__file__).parents[1] / "example_site" / "records.csv")

# The mean footprint of all records, and of each group.
result = fpclim.climatology(records, site, model="kljun2015", group_by="daynight")

# See what was left out and what was assumed, before you believe the map.
print(result.counts, *result.assumptions, sep="\n")

# Source areas are a GeoDataFrame, which any GIS can open.
contours = result.contours([50, 80])
print(contours.drop(columns="geometry").round())
contours.to_file(out / "source_areas.gpkg")

figure, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
for ax, group in zip(axes, ["day", "night"], strict=True):
    fpclim.plot.footprint(result, ax=ax, group=group)
figure.savefig(out / "source_areas.png", dpi=150)
