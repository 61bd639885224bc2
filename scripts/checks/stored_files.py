"""Checks that h5py and xarray open a result with its checksum, and that anatomo reads one that h5py holds or has saved.

Usage: python stored_files.py BINARY DATA_DIR
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import xarray


def main(binary: str) -> None:
    def run(arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([binary, *arguments.split()], check=True, capture_output=True, text=True)

    run("synthetic --events 60 --out .")
    run("invert --picks picks.csv --stations stations.csv --model model.csv --iterations 1 --out run")
    sample = "sample run --points truth/events.csv"
    sound = run(sample).stdout
    assert "correct" in run("inspect run/result.h5").stdout
    with xarray.open_dataset("run/result.h5", group="model") as model, h5py.File("run/result.h5") as file:
        assert (model.vp.to_numpy() == file["model/vp"][:]).all()
    with h5py.File("run/result.h5", "r+") as file:
        assert run(sample).stdout == sound
        file.attrs["note"] = "mine"
    saved = run(sample)
    assert saved.stdout == sound and "has lost its checksum" in saved.stderr
    print("h5py and xarray open a result, and it is read while h5py has it open for writing and after that")


if __name__ == "__main__":
    program = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(program)
