"""Bytes and collectives of one iteration on 2 to 32 ranks, as the root counts them, and the root's memory.

The ranks may share cores.
"""

import os
import tempfile
from pathlib import Path

from support import arguments, fixed_settings, inputs, large_study, measure, summary


def main(binary: str, folder: Path) -> None:
    os.environ["OMPI_MCA_mpi_yield_when_idle"] = "1"
    measure(binary, "-q", "synthetic", "--out", folder / "study")
    flags = [*inputs(folder / "study"), *fixed_settings(5), "--set", "solver.tolerance=0"]
    for ranks in (2, 4, 8, 16, 32):
        runs = []
        for iterations in (2, 3):
            out = folder / f"{ranks}-{iterations}"
            measure(binary, "-q", "invert", *flags, "--iterations", iterations, "--out", out, ranks=ranks)
            runs.append(summary(out))
        calls, size = (runs[1]["root_traffic"][key] - runs[0]["root_traffic"][key] for key in ("collectives", "bytes"))
        solves = runs[1]["iterations"][2]["solver"]
        columns = sum(2 * (solve["nodes"] + runs[1]["stations"]["total"]) for solve in solves) / len(solves)
        steps = sum(solve["iterations"] for solve in solves)
        print(f"{ranks} ranks: {calls} collectives, {size / 1e6:.2f} MB; {steps} LSQR steps on {columns:.0f} columns")
    flags = [*large_study(binary, folder / "large", 1_000_000), *fixed_settings(4.4), "--iterations", 1]
    measure(binary, "-q", "invert", *flags, "--set", "mesh.orientations_deg=[0]", "--out", folder / "run", ranks=32)
    found = summary(folder / "run")
    root, others = found["root_peak_memory_bytes"], found["peak_memory_bytes"] - found["root_peak_memory_bytes"]
    print(f"a million picks on 32 ranks: {root / 1e6:.0f} MB on the root, {others / 31e6:.0f} MB on the others")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
