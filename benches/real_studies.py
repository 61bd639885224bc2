"""The default `invert` on seven real studies: held-out events, odd and even halves, and ten more iterations.

Usage: python real_studies.py BINARY DATA_DIR [STUDY...]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from support import arguments

LOTOS_FILES = {"picks": "rays.dat", "stations": "stat_ft.dat", "model": "ref_start.dat"}
STUDIES = {
    "toba": LOTOS_FILES,
    "colima": LOTOS_FILES,
    "axial": LOTOS_FILES,
    "hengill": {"picks": "CS_EQfile_merge_PS_Hengil.cnv", "stations": "CS_000.sta", "model": "CS_invertratio1_PS.mod"},
    "california-p": {"picks": "picks.csv", "events": "events.csv", "stations": "stations.csv"},
    "amatrice": {"picks": "phase.pha.gz", "stations": "station.dat"},
    "ne_tibet": {"picks": "absolute.dat.gz", "events": "event.dat", "stations": "station.dat", "model": "ak135"},
}
# Amplitudes are measured at the nodes that so many rays pass.
COVERED_RAYS = 10


def invert(binary: str, folder: Path, run: Path, *options: str) -> dict[str, Any]:
    """Runs in the study's folder, and returns the summary."""
    inputs = [word for flag, name in STUDIES[folder.name].items() for word in (f"--{flag}", name)]
    settings = ["--hold-out", "0.2", "--set", "checkpoints.matrices=false", "--out", str(run), *options]
    subprocess.run([binary, "-q", "invert", *inputs, *settings], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return json.loads((run / "summary.json").read_text())


def lateral_anomalies(run: Path, wave: str) -> NDArray[np.float64]:
    """The changes of ln(velocity) from the mean of the covered nodes at each depth; NaN at the other nodes."""
    with h5py.File(run / "result.h5") as file:
        model = file["model"]
        logarithms = np.where(model[f"{wave}_ray_count"][:] >= COVERED_RAYS, np.log(model[f"v{wave}"][:]), np.nan)
    counts = np.isfinite(logarithms).sum(axis=(0, 1))
    return logarithms - np.nansum(logarithms, axis=(0, 1)) / np.maximum(counts, 1)


def pair(values: list[float], digits: str) -> str:
    return " / ".join(format(value, digits) for value in values)


def row(binary: str, folder: Path, run: Path) -> str:
    summary = invert(binary, folder, run)
    last = summary["iterations"][-1]
    waves = [wave for wave in "ps" if last["misfit"][wave]]
    before = [lateral_anomalies(run, wave) for wave in waves]
    invert(binary, folder, run, "--resume", "--iterations", str(last["iteration"] + 10))
    growths = []
    for wave, earlier in zip(waves, before, strict=True):
        later = lateral_anomalies(run, wave)
        both = np.isfinite(earlier + later)
        growths.append(float(later[both].std() / earlier[both].std() - 1))
    misfits = [summary["held_out_1d_with_corrections"], last["held_out"]]
    cells = [
        folder.name,
        str(last["iteration"]),
        pair(growths, "+.1%"),
        *(pair([1000 * misfit[wave]["median_abs_s"] for wave in waves], ".1f") for misfit in misfits),
        pair([summary["odd_even_correlation"][f"v{wave}"] for wave in waves], ".2f"),
        ", ".join(fault["name"] for fault in summary["station_faults"]),
    ]
    return f"| {' | '.join(cells)} |"


def main(binary: str, data: Path, names: list[str], scratch: Path) -> None:
    print("| Study | Iterations | Amplitude after ten more | Held out, 1-D, ms | 3-D, ms | Halves | Faulty stations |")
    for name in names or STUDIES:
        print(row(binary, data / name, scratch / name), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(*arguments(), sys.argv[3:], Path(temporary))
