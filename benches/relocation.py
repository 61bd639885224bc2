"""Costs of `min1d` on VELEST's data, of `relocate` on hypoDD's, and of 100,000 synthetic events on two ranks.

Usage: python relocation.py BINARY DATA_DIR
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# The CPU seconds of the other programs on the same files and processor, as the data's SOURCE.md gives them.
VELEST_S = 5.8
HYPODD_S = 2.9


def run(command: list[str], scratch: Path) -> tuple[float, float, int]:
    """CPU seconds of all ranks, wall seconds, and the sum of the ranks' peak memory in bytes."""
    out, start = Path(tempfile.mkdtemp(dir=scratch)), time.perf_counter()
    process = subprocess.Popen([*command, "--out", out], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    assert process.stderr
    log = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, log
    memory = json.loads((out / "summary.json").read_text())["peak_memory_bytes"]
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, memory


def inputs(folder: Path, picks: str, stations: str, model: str) -> list[str]:
    return ["--picks", str(folder / picks), "--stations", str(folder / stations), "--model", str(folder / model)]


def main(binary: str, data: Path, scratch: Path) -> None:
    velest = [binary, "min1d", *inputs(data / "velest", "picks.cnv", "stations.sta", "start.mod")]
    hypodd = [binary, "relocate", *inputs(data / "calaveras", "Calaveras.pha", "station.dat", "model.csv")]
    for name, command, other_s in [
        ("min1d", velest, VELEST_S),
        ("min1d, least squares", [*velest, "--set", "weights.robust=false"], VELEST_S),
        ("min1d, least squares, no figures", [*velest, "--set", "weights.robust=false", "--no-figures"], VELEST_S),
        ("relocate", hypodd, HYPODD_S),
        ("relocate, no bootstrap or figures", [*hypodd, "--bootstrap", "0", "--no-figures"], HYPODD_S),
        ("relocate with dt.cc", [*hypodd, "--differences", str(data / "calaveras" / "dt.cc")], None),
    ]:
        cpu_s = statistics.median(run(command, scratch)[0] for _ in range(5))
        print(f"{name}: {cpu_s:.2f} CPU s" + (f", {other_s / cpu_s:.1f} times faster" if other_s else ""), flush=True)

    large = scratch / "large"
    size = ["--events", "100000", "--amplitude-percent", "2"]
    subprocess.run([binary, "synthetic", "--quiet", *size, "--out", large], check=True)
    for name, command in [
        ("ensemble of 100", [*velest, "--ensemble", "100"]),
        ("100,000 events", [binary, "relocate", *inputs(large, "picks.csv", "stations.csv", "model.csv")]),
    ]:
        cpu_s, wall_s, memory = run(["mpirun", "-n", "2", *command], scratch)
        print(f"{name}, two ranks: {cpu_s:.1f} CPU s, {wall_s:.1f} s, {memory / 1e9:.2f} GB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(sys.argv[2]), Path(folder))
