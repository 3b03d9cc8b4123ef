"""The files of an analysis of point sources."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from fpclim.engine.grid import Grid, round_up
from fpclim.geodesy import WGS84, LocalFrame
from fpclim.outputs.rasters import write_geotiff
from fpclim.outputs.tables import write_csv
from fpclim.outputs.vectors import write_layer
from fpclim.sources.detection import PolarMap
from fpclim.sources.result import SourceResult


def write_sources(result: SourceResult, folder: Path) -> dict[str, Any]:
    """Write the tables, layers and rasters, and return the `sources` entry of summary.json."""
    table, frame = result.table, result.frame
    write_csv(table, folder / "sources.csv")
    write_csv(result.records, folder / "source_records.csv")
    write_csv(result.diagnostics, folder / "source_diagnostics.csv")
    write_csv(result.sensitivity, folder / "source_sensitivity.csv")

    points = list(shapely.points(table[["longitude", "latitude"]].to_numpy(float)))
    write_layer(folder / "sources.gpkg", "sources", table, points, WGS84)
    regions = [frame.geometry_from_local(shape) for shape in result.local_regions.values()]
    write_layer(folder / "sources.gpkg", "regions", table[table["located"]], regions, WGS84)

    if result.likelihoods:
        write_polar_maps(folder / "source_likelihood.tif", result.likelihoods, frame, cells=1000)
    if result.evidence is not None:
        write_polar_maps(folder / "source_search.tif", {"significance": result.evidence}, frame)
    if result.detection_limits:
        unit = f"{result.summary['flux_unit'] or 'flux'} × m²"
        write_polar_maps(folder / "source_detection.tif", result.detection_limits, frame, unit=unit)
    return result.summary | {"assumptions": result.assumptions}


def write_polar_maps(
    path: Path, maps: dict[str, PolarMap], frame: LocalFrame, *, cells: int = 500, unit: str = ""
) -> None:
    """A GeoTIFF around the tower with a band for each map, at most `cells` across."""
    reach = max(float(polar.distances[-1]) for polar in maps.values())
    grid = Grid(half_width=reach, cell_size=round_up(2 * reach / cells)).place(frame)
    east, north = grid.local_centres()
    bands = (polar.at(east, north) for polar in maps.values())
    write_geotiff(path, grid, list(maps), bands, np.nan, tags={"unit": unit} if unit else None)
