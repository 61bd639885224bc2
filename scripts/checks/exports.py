"""Reads every export with its own ecosystem's reader, and compares it with `anatomo sample`.

Usage: python exports.py BINARY DATA_DIR. It needs the PyPI packages xarray, netCDF4, pandas, vtk>=9.7, nllgrid and obspy.
GMT is used if `gmt` is on PATH.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from nllgrid import NLLGrid
from numpy.typing import ArrayLike
from obspy import UTCDateTime, read_events
from obspy.io.quakeml.core import _validate
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOLegacy import vtkDataSetReader

PLACE = ["longitude", "latitude", "depth_km"]
RANDOM = np.random.default_rng(1)


class Study:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.run("synthetic --events 120 --out in")
        self.run("invert --picks in/picks.csv --stations in/stations.csv --model in/model.csv --iterations 1 --out run")
        self.events = pd.read_csv(folder / "run/events.csv").dropna(subset="latitude")

    def run(self, arguments: str) -> str:
        return subprocess.check_output([self.binary, "--quiet", *arguments.split()], cwd=self.folder, text=True)

    def export(self, kind: str, name: str) -> str:
        self.run(f"export run --format {kind} --out {name}")
        return str(self.folder / name)

    def sample(self, longitude: ArrayLike, latitude: ArrayLike, depth_km: ArrayLike) -> pd.DataFrame:
        points = pd.DataFrame({"longitude": longitude, "latitude": latitude, "depth_km": depth_km})
        points.to_csv(self.folder / "points.csv", index=False, float_format="%.7f")
        return pd.read_csv(io.StringIO(self.run("sample run --points points.csv")))


def check_netcdf_and_csv(study: Study) -> None:
    model = xr.open_dataset(study.export("netcdf", "model.nc"), engine="netcdf4")
    assert model.vp.dims == ("depth", "latitude", "longitude") and model.vs.units == "km/s"
    assert model.depth.positive == "down" and model.longitude.units == "degrees_east"
    table = model.to_dataframe().reset_index()
    nodes = table.sample(2000, random_state=1)
    sampled = study.sample(nodes.longitude, nodes.latitude, nodes.depth)
    for name in ["vp", "vs", "vp_vs", "dvp_percent", "dvs_percent"]:
        np.testing.assert_allclose(nodes[name], sampled[name], atol=1e-3 if "percent" in name else 1e-4)
    assert set(table.vp_resolved) == {0, 1} and (nodes.vp_resolved.to_numpy() == sampled.vp_resolved).all()
    by_rays = xr.open_dataset(study.export("netcdf --min-rays 10", "by_rays.nc"), engine="netcdf4")
    assert (by_rays.vp_resolved == (by_rays.p_rays >= 10)).all()
    text = pd.read_csv(study.export("csv", "model.csv")).rename(columns={"depth_km": "depth"})
    np.testing.assert_allclose(text[table.columns], table, atol=0.006)
    if not shutil.which("gmt"):
        print("GMT is not installed: its check is skipped")
        return
    depth = 10
    listing = subprocess.check_output(["gmt", "grd2xyz", f"model.nc?vs({depth})"], cwd=study.folder, text=True)
    longitude, latitude, vs = np.loadtxt(io.StringIO(listing))[::7].T
    np.testing.assert_allclose(vs, study.sample(longitude, latitude, depth).vs, atol=1e-4)
    about = subprocess.check_output(["gmt", "grdinfo", f"model.nc?vs({depth})"], cwd=study.folder, text=True)
    assert "Geographic grid" in about, about


def check_vtk(study: Study) -> None:
    readers = []
    for kind in ["vtk", "vtk-events", "vtk-stations"]:
        readers.append(vtkDataSetReader())
        readers[-1].SetFileName(study.export(f"{kind} --spacing-km 2 --vertical-spacing-km 0.3", f"{kind}.vtk"))
        readers[-1].Update()
    model, events, stations = (reader.GetOutput() for reader in readers)
    assert (events.GetNumberOfCells(), stations.GetNumberOfCells()) == (len(study.events), 44)
    at_nodes = {name: vtk_to_numpy(model.GetPointData().GetArray(name))[::499] for name in [*PLACE, "vp", "vs"]}
    sampled = study.sample(*(at_nodes[name] for name in PLACE))
    np.testing.assert_allclose([at_nodes["vp"], at_nodes["vs"]], [sampled.vp, sampled.vs], atol=1e-4)
    probe = vtkProbeFilter()
    probe.SetInputData(events)
    probe.SetSourceData(model)
    probe.SetCellLocator(vtkStaticCellLocator())
    probe.Update()
    found = probe.GetOutput().GetPointData()
    inside = vtk_to_numpy(found.GetArray("vtkValidPointMask")) == 1
    assert inside.mean() > 0.95
    expected = study.sample(study.events.longitude, study.events.latitude, study.events.depth_km)[inside]
    for name, within in [("longitude", 1e-4), ("latitude", 1e-4), ("depth_km", 1e-3), ("dvp_percent", 0.2)]:
        np.testing.assert_allclose(vtk_to_numpy(found.GetArray(name))[inside], expected[name], atol=within)
    np.testing.assert_allclose(vtk_to_numpy(events.GetPoints().GetData())[:, 2], -study.events.depth_km, atol=1e-3)


def check_nonlinloc(study: Study) -> None:
    root = study.export("nonlinloc", "layer")
    for wave, name in [("P", "vp"), ("S", "vs")]:
        grid = NLLGrid(f"{root}.{wave}.mod.hdr")
        assert grid.type == "SLOW_LEN" and grid.dx == grid.dy == grid.dz
        i, j, k = (RANDOM.integers(count // 4, 3 * count // 4, 500) for count in grid.array.shape)
        longitude, latitude = grid.iproject(grid.x_orig + grid.dx * (i + 0.5), grid.y_orig + grid.dy * (j + 0.5))
        expected = study.sample(longitude, latitude, grid.z_orig + grid.dz * (k + 0.5))[name]
        np.testing.assert_allclose(grid.dx / grid.array[i, j, k], expected, rtol=0.003)


def check_quakeml(study: Study) -> None:
    path = study.export("quakeml", "events.xml")
    assert _validate(path, verbose=True), "the file breaks QuakeML's schema"
    catalogue = read_events(path)
    origins = [event.preferred_origin() for event in catalogue if event.origins]
    np.testing.assert_allclose([origin.latitude for origin in origins], study.events.latitude, atol=1e-5)
    np.testing.assert_allclose([origin.depth / 1000 for origin in origins], study.events.depth_km, atol=1e-3)
    errors_km = [origin.depth_errors.uncertainty / 1000 for origin in origins]
    np.testing.assert_allclose(errors_km, study.events.depth_error_km, atol=1e-3)
    residuals = pd.read_csv(study.folder / "run/residuals.csv").residual_s.dropna()
    np.testing.assert_allclose([a.time_residual for origin in origins for a in origin.arrivals], residuals, atol=2e-4)
    assert all(abs(o.time - UTCDateTime(time)) < 1e-3 for o, time in zip(origins, study.events.time, strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        made = Study(Path(sys.argv[1]).resolve(), Path(scratch))
        for check in (check_netcdf_and_csv, check_vtk, check_nonlinloc, check_quakeml):
            check(made)
            print(f"{check.__name__}: passed")
