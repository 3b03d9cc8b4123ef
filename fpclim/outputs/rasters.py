"""GeoTIFF and netCDF files, written one band at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fpclim.engine.grid import MapGrid
from fpclim.outputs.labelled import FOOTPRINT_ATTRIBUTES, axis_attributes, crs_attributes

TILE = 512
IN_MEMORY_BYTES = 200e6  # a larger GeoTIFF is put together on disk


def rounded(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """To 16 significant bits (1e-5). The zeros that this leaves make the files a third smaller."""
    bits = np.ascontiguousarray(values, np.float32).view(np.uint32)
    return ((bits + np.uint32(0x80)) & np.uint32(0xFFFFFF00)).view(np.float32)


def write_geotiff(
    path: Path,
    grid: MapGrid,
    names: Sequence[str],
    bands: Iterable[NDArray[Any]],
    nodata: float | None = None,
    *,
    tags: Mapping[str, str] | None = None,
) -> None:
    """A cloud-optimised GeoTIFF with named bands. Floats are stored as float32."""
    import rasterio
    import rasterio.shutil

    bands = iter(bands)
    band = next(bands)
    floats = band.dtype.kind == "f"
    dtype = np.dtype(np.float32) if floats else band.dtype
    small = band.size * dtype.itemsize * len(names) < IN_MEMORY_BYTES
    draft = path.with_suffix(".draft.tif")
    profile = {
        "height": grid.shape[0],
        "width": grid.shape[1],
        "count": len(names),
        "dtype": dtype.name,
        "crs": grid.crs.to_wkt(),
        "transform": grid.transform,
        "nodata": nodata,
    }
    # Bands are stored one after another, so that a GIS reads one group without the others.
    layout = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "interleave": "band"}
    packing = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer", "num_threads": "all_cpus"}
    with (
        _disk_errors(path),
        rasterio.Env(GDAL_CACHEMAX=128 * 2**20, GDAL_PAM_ENABLED="NO"),
        rasterio.MemoryFile() as memory,
    ):
        with rasterio.open(
            memory.name if small else draft, "w", driver="GTiff", **profile, **layout, bigtiff="yes"
        ) as raster:
            for number, name in enumerate(names, 1):
                raster.write((band if number == 1 else next(bands)).astype(dtype), number)
                raster.set_band_description(number, name)
            raster.update_tags(**tags or {})
            factors = [2**n for n in range(1, 16) if max(grid.shape) > TILE * 2 ** (n - 1)]
            if factors:
                method = "average" if floats else "nearest"
                raster.build_overviews(factors, rasterio.enums.Resampling[method])
        source = memory.name if small else draft
        options = layout | packing | {"predictor": 3 if floats else 1}
        rasterio.shutil.copy(source, path, driver="GTiff", copy_src_overviews=True, **options)
    draft.unlink(missing_ok=True)


@contextmanager
def _disk_errors(path: Path) -> Iterator[None]:
    """GDAL reports a full disk in its own exception classes."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import RasterioError

    try:
        yield
    except (CPLE_BaseError, RasterioError) as error:
        raise OSError(f"{path.name}: {error}") from error


@contextmanager
def netcdf_bands(
    path: Path, grid: MapGrid, counts: Mapping[str, int], attributes: Mapping[str, Any]
) -> Iterator[Any]:
    """Yield `footprint(group, y, x)` of a new CF netCDF file, for the caller to fill.

    `counts` gives each group's name and number of records.
    """
    import h5netcdf
    import h5py

    chunk = tuple(min(size, TILE) for size in grid.shape)
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    with h5netcdf.File(path, "w") as file:
        file.attrs.update({"Conventions": "CF-1.8", **attributes})
        file.dimensions = {"group": len(counts), "y": grid.shape[0], "x": grid.shape[1]}
        for name, described in axis_attributes(grid).items():
            file.create_variable(name, (name,), data=getattr(grid, name)).attrs.update(described)
        group = file.create_variable("group", ("group",), h5py.string_dtype())
        group[:] = np.array(list(counts), object)
        group.attrs["long_name"] = "group of records"
        records = file.create_variable("records", ("group",), data=np.int32(list(counts.values())))
        records.attrs.update({"long_name": "number of records in the group", "units": "1"})
        file.create_variable("spatial_ref", (), np.int32).attrs.update(crs_attributes(grid))
        area = file.create_variable("cell_area", ("y", "x"), np.float32, chunks=chunk, **packing)
        area[:] = grid.cell_areas()
        area.attrs.update(
            {"standard_name": "cell_area", "units": "m2", "grid_mapping": "spatial_ref"}
        )
        footprint = file.create_variable(
            "footprint", ("group", "y", "x"), np.float32, chunks=(1, *chunk), **packing
        )
        footprint.attrs.update(
            FOOTPRINT_ATTRIBUTES | {"cell_measures": "area: cell_area", "cell_methods": "area: sum"}
        )
        yield footprint
