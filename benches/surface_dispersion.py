"""Times `surface dispersion` against disba on the same 45-layer models and 36 periods, in CPU seconds.

anatomo gives phase and group velocities and kernels of both waves in one call, and its time includes starting up.
disba is timed after its compilation.

Usage: python surface_dispersion.py BINARY DATA_DIR
"""

import io
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from disba import GroupDispersion, PhaseDispersion

PERIODS = np.arange(20.0, 196.0, 5.0)
OUR_REPEATS, THEIR_REPEATS = 2000, 40


def ours(binary: str, model: Path) -> tuple[pd.DataFrame, float]:
    flags = ["--model", str(model), "--periods", ",".join(map(str, PERIODS)), "--flat", "--repeat", str(OUR_REPEATS)]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    table = subprocess.run([binary, "surface", "dispersion", *flags], check=True, capture_output=True, text=True).stdout
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return pd.read_csv(io.StringIO(table)), seconds / OUR_REPEATS


def main() -> None:
    for name in ("ak135", "lvz"):
        model = Path(sys.argv[2]) / "surface" / "expected" / f"{name}_model.csv"
        layers = [np.ascontiguousarray(column) for column in pd.read_csv(model).to_numpy().T]
        table, seconds = ours(sys.argv[1], model)
        theirs = {}
        for kind, solver in (("phase", PhaseDispersion(*layers)), ("group", GroupDispersion(*layers, dt=0.005))):
            for wave in ("rayleigh", "love"):
                apart = np.abs(solver(PERIODS, wave=wave).velocity - table[f"{wave}_{kind}"]).max()
                start = time.process_time()
                for _ in range(THEIR_REPEATS):
                    solver(PERIODS, wave=wave)
                theirs[wave, kind] = (time.process_time() - start) / THEIR_REPEATS
                print(
                    f"{name} {wave} {kind}: disba {1e3 * theirs[wave, kind]:.2f} ms, at most {apart:.5f} km/s from ours"
                )
        total, phase = sum(theirs.values()), theirs["rayleigh", "phase"] + theirs["love", "phase"]
        print(
            f"{name}: anatomo {1e3 * seconds:.3f} ms for all four, {total / seconds:.1f} times as fast as disba, "
            f"and {phase / seconds:.1f} times as fast as its phase velocities alone"
        )


if __name__ == "__main__":
    main()
