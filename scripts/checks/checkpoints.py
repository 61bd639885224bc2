"""Check that h5py and SciPy read the matrices of a checkpoint, on one rank and on three.

usage: checkpoints.py BINARY DATA_DIR
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from scipy.sparse import csr_matrix, vstack


def matrix(checkpoint: Path) -> csr_matrix:
    """All ranks' rows on the first mesh."""
    with h5py.File(checkpoint) as file:
        parts = [rank["mesh_0"] for rank in file["matrices"].values()]
        return vstack([csr_matrix((g["data"], g["indices"], g["indptr"]), shape=g.attrs["shape"]) for g in parts])


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([binary, "-q", "synthetic", "--events", "60", "--out", "."], cwd=folder, check=True)
        invert = [binary, "-q", "invert", "--picks", "picks.csv", "--stations", "stations.csv", "--model", "model.csv"]
        for launcher, out in (([], "one"), (["mpirun", "-n", "3"], "three")):
            command = [*launcher, *invert, "--iterations", "1", "--out", out]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        one, three = (matrix(folder / out / "checkpoints/iteration-0001.h5") for out in ("one", "three"))
        assert one.shape == three.shape and (one != three).nnz == 0, "the ranks' rows do not add up to the matrix"
        with h5py.File(folder / "one/checkpoints/iteration-0001.h5") as file:
            nodes = len(file["meshes/mesh_0/depth_km"])
            assert file.attrs["format_version"] == 2 and file["events/hypocentre"].shape == (60, 4)
            corrections = one[:, 2 * nodes : 2 * nodes + file["station_corrections_s"].size]
        assert np.allclose(corrections.sum(axis=1), 1), "each row has one station correction"
        print(f"h5py and SciPy read a matrix of {one.shape[0]} rows and {one.nnz} values")


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()))
