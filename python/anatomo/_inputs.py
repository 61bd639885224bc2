"""Writes ObsPy, pandas and xarray objects as files that the command reads."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import obspy
import pandas as pd
import xarray as xr
from obspy.core.event import Event

FilePath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = obspy.Catalog | Event | obspy.Inventory | pd.DataFrame | xr.Dataset | xr.DataArray
# A file, or its content in memory. The command merges several.
Input: TypeAlias = FilePath | Data | Sequence[FilePath | Data]


def write(data: Data, folder: Path, name: str) -> Path:
    """Writes a new file in the folder. It is called `name`, with a number if that is taken."""
    taken = {path.stem for path in folder.iterdir()}
    stem = name
    number = 1
    while stem in taken:
        number += 1
        stem = f"{name}-{number}"

    if isinstance(data, pd.DataFrame):
        path = folder / f"{stem}.csv"
        data.to_csv(path, index=index_holds_data(data))
    elif isinstance(data, xr.Dataset | xr.DataArray):
        path = folder / f"{stem}.nc"
        write_grid(data, path)
    else:
        path = folder / f"{stem}.xml"
        data.write(str(path), format="STATIONXML" if isinstance(data, obspy.Inventory) else "QUAKEML")
    return path


def index_holds_data(table: pd.DataFrame) -> bool:
    """Whether the index is more than row numbers or a copy of some columns."""
    if all(name is None for name in table.index.names):
        return not all(isinstance(label, int | tuple) for label in table.index)
    return any(name is not None and name not in table.columns for name in table.index.names)


def write_grid(grid: xr.Dataset | xr.DataArray, path: Path) -> None:
    """Writes classic NetCDF, which needs no HDF5 library in Python."""
    if isinstance(grid, xr.DataArray):
        grid = grid.to_dataset(name=grid.name or "z")
    # The packing and compression of the file that the grid came from may not suit its values or this format.
    grid.drop_encoding().to_netcdf(path, engine="scipy")
