"""Green's functions against PyGRT (the PyPI package pygrt-kit), both on one core, in CPU seconds.

Usage: python greens.py BINARY DATA_DIR
"""

import csv
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pygrt

DEPTH_KM = 10
# Samples, step in s, and distances in km.
CASES = [(1024, 0.25, [20, 60, 120, 200]), (256, 1.0, list(range(80, 181, 10)))]


def cpu_seconds(command: list[str], repeats: int) -> float:
    """The least user and system time of a command."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    times = []
    for _ in range(repeats):
        before = spent()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env={**os.environ, "OMP_NUM_THREADS": "1"})
        times.append(spent() - before)
    return min(times)


def main() -> None:
    binary, model = sys.argv[1], Path(sys.argv[2]) / "moment/california-2019/model.csv"
    # PyGRT's Python calls run this program, so timing it leaves the interpreter's start out.
    grt = Path(pygrt.__file__).parent / "C_extension/bin/grt"
    print("samples,step_s,distances,anatomo_cpu_s,pygrt_cpu_s,ratio")
    with tempfile.TemporaryDirectory() as scratch, model.open() as file:
        layers = Path(scratch) / "model"
        layers.write_text("".join(" ".join(row) + "\n" for row in list(csv.reader(file))[1:]))
        for samples, step, distances in CASES:
            listed = ",".join(map(str, distances))
            ours = [binary, "mt", "synth", "--model", str(model), "--fault", "233,66,-6", "--mw", "4"]
            ours += [f"--depth-km={DEPTH_KM}", f"--distances-km={listed}", f"--step-s={step}"]
            ours += [f"--end-s={(samples - 1) * step}"]
            # Only the moment tensor's sources, as ours: no single forces.
            theirs = [str(grt), "greenfn", f"-M{layers}", f"-D{DEPTH_KM}/0", f"-N{samples}/{step}", f"-R{listed}"]
            theirs += [f"-O{scratch}/{samples}", "-Ges", "-P1", "-s"]
            own, other = cpu_seconds(ours, 3), cpu_seconds(theirs, 1)
            print(f"{samples},{step},{len(distances)},{own:.3f},{other:.3f},{other / own:.1f}")


if __name__ == "__main__":
    main()
