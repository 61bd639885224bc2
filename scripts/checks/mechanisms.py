"""Checks the ndk and QuakeML readers, and the planes and axes of a tensor, against ObsPy and its Global CMT sample.

Usage: python mechanisms.py BINARY DATA_DIR. Needs numpy and obspy.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.core.util import get_example_file
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2axes

ELEMENTS = ["rr", "tt", "pp", "rt", "rp", "tp"]


def mechanisms(binary: str, *arguments: str) -> list[dict[str, Any]]:
    return json.loads(
        subprocess.run([binary, "mechanisms", *arguments, "--json"], check=True, capture_output=True).stdout
    )


def assert_angles(ours: list[float], theirs: list[float]) -> None:
    assert np.abs((np.subtract(ours, theirs) + 180) % 360 - 180).max() < 0.02, (ours, theirs)


def check_files(binary: str) -> None:
    ndk = get_example_file("multiple_events.ndk")
    catalogue = obspy.read_events(ndk)
    with tempfile.TemporaryDirectory() as folder:
        quakeml = str(Path(folder) / "events.xml")
        catalogue.write(quakeml, format="QUAKEML")
        for path in [ndk, quakeml]:
            for row, event in zip(mechanisms(binary, path), catalogue, strict=True):
                origin, solution = event.preferred_origin(), event.focal_mechanisms[0]
                plane, tensor = solution.nodal_planes.nodal_plane_1, solution.moment_tensor.tensor
                assert abs(obspy.UTCDateTime(row["time"]) - origin.time) < 1e-3
                place = [origin.latitude, origin.longitude, origin.depth / 1000]
                assert np.allclose([row["latitude"], row["longitude"], row["depth_km"]], place)
                assert np.allclose([row[f"m{name}"] for name in ELEMENTS], [tensor[f"m_{name}"] for name in ELEMENTS])
                assert abs(row["mw"] - event.preferred_magnitude().mag) < 0.02
                assert_angles([row["strike"], row["dip"], row["rake"]], [plane.strike, plane.dip, plane.rake])
    print(f"{len(catalogue)} Global CMT events agree with ObsPy, from ndk and from QuakeML")


def check_geometry(binary: str) -> None:
    tensors = np.random.default_rng(1).normal(size=(200, 6))
    rows = mechanisms(binary, *(f"--tensor={','.join(map(str, tensor))}" for tensor in tensors))
    for row, tensor in zip(rows, tensors, strict=True):
        for name, axis in zip("tbp", mt2axes(MomentTensor(*tensor, 0)), strict=True):
            assert_angles([row[f"{name}_trend"], row[f"{name}_plunge"]], [axis.strike, axis.dip])
    planes = np.random.default_rng(2).uniform([0, 1, -180], [360, 89, 180], (200, 3))
    rows = mechanisms(binary, *(f"--plane={'/'.join(map(str, plane))}" for plane in planes))
    for row, plane in zip(rows, planes, strict=True):
        assert_angles([row["strike2"], row["dip2"], row["rake2"]], list(aux_plane(*plane)))
    print(f"the axes of {len(tensors)} tensors and {len(planes)} auxiliary planes agree with ObsPy")


if __name__ == "__main__":
    check_files(sys.argv[1])
    check_geometry(sys.argv[1])
