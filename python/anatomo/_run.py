"""A finished run, read as pandas, xarray and ObsPy objects."""

import copy
import functools
import io
import json
import shutil
import tomllib
from pathlib import Path
from typing import Any

import obspy
import pandas as pd
import xarray as xr

from ._command import command, full_path, scratch_folder
from ._figure import Figure
from ._inputs import FilePath
from ._tables import read_table

# The resolution at which a notebook shows a figure.
SCREEN_DPI = 110


class Run:
    """The folder of a finished `invert`, `locate`, `min1d` or `relocate`, whether Python or a shell started it.

    Everything is read from the folder anew when it is asked for. A Run can stand for its folder, as in `model=run`.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = full_path(path)
        if not (self.path / "result.h5").is_file():
            raise FileNotFoundError(f"{self.path} is not a finished run: it has no result.h5")

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"anatomo.Run({str(self.path)!r})"

    @property
    def summary(self) -> dict[str, Any]:
        """Counts of events and picks, the misfit, and the warnings."""
        return json.loads((self.path / "summary.json").read_bytes())

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, the chosen ones too. Given as `settings=`, they repeat the run."""
        return tomllib.loads((self.path / "config.toml").read_text(encoding="utf-8"))

    @property
    def events(self) -> pd.DataFrame:
        """The hypocentre, errors and status of each input event, in the input's order. Times are UTC."""
        return self.table("events")

    @property
    def stations(self) -> pd.DataFrame:
        """The stations with their corrections."""
        return self.table("stations")

    @property
    def residuals(self) -> pd.DataFrame:
        """The residual, weight and status of each input pick."""
        return self.table("residuals")

    def table(self, name: str) -> pd.DataFrame:
        """Any CSV table of the folder, such as "model" of `min1d` or "shifts" of `relocate`."""
        path = self.path / f"{name.removesuffix('.csv')}.csv"
        if not path.is_file():
            names = ", ".join(sorted(table.stem for table in self.path.glob("*.csv")))
            raise FileNotFoundError(f"{self.path} has no table {name}; it has {names}")
        return read_table(path)

    def model(self, **options: object) -> xr.Dataset:
        """Velocities, anomalies, ray coverage and the resolution mask on depth (km), latitude and longitude.

        The options are those of `anatomo export`, such as `spacing_km` and `vertical_spacing_km`.
        """
        with scratch_folder() as folder:
            path = folder / "model.nc"
            command("export", self, format="netcdf", out=path, **quietly(options))
            return xr.load_dataset(path, engine="scipy")

    def catalog(self) -> obspy.Catalog:
        """The events with their picks. The preferred origin is this run's, with its errors and residuals."""
        with scratch_folder() as folder:
            path = folder / "events.xml"
            command("export", self, format="quakeml", out=path, quiet=True)
            with path.open("rb") as file:
                return obspy.read_events(file, format="QUAKEML")

    def sample(self, points: pd.DataFrame | FilePath) -> pd.DataFrame:
        """The model at points that are given as `longitude`, `latitude` and `depth_km`."""
        values = read_table(io.StringIO(command("sample", self, points=points, quiet=True)))
        if isinstance(points, pd.DataFrame) and len(points) == len(values):
            values.index = points.index
        return values

    def plot(self, kind: str, **options: object) -> Figure:
        """Draws a "slice", "section", "events", "residuals" or any other kind of `anatomo plot`, with its options."""
        # The figure is drawn again when it is saved, and by then the caller may have changed a list or a table.
        options = copy.deepcopy(options)

        def draw(path: Path, **changes: object) -> None:
            command("plot", kind, self, out=path, **quietly(options | changes))

        with scratch_folder() as folder:
            preview = folder / "preview.png"
            draw(preview, dpi=SCREEN_DPI)
            return Figure(kind, preview.read_bytes(), draw)

    @property
    def figures(self) -> dict[str, Figure]:
        """The figures that `locate`, `min1d` and `relocate` draw by themselves, by name."""
        return {
            path.stem: Figure(path.stem, path.read_bytes(), functools.partial(copy_figure, path))
            for path in sorted(self.path.glob("figures/*.png"))
        }


def quietly(options: dict[str, object]) -> dict[str, Any]:
    return {"quiet": True, **options}


def copy_figure(png: Path, target: Path) -> None:
    """Copies whichever file of a run's figure has the target's ending."""
    source = png.with_suffix(target.suffix.lower())
    if not source.is_file():
        raise ValueError(f"{target.name} must end in .svg or .png")
    shutil.copyfile(source, target)
