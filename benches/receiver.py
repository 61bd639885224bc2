"""Receiver functions: the cost of the whole grid search, and how well it recovers known crusts.

Usage: python receiver.py BINARY DATA_DIR [SEED]

The crusts are the eleven of Table 3 of Zor, Özalaybey and Gürbüz (2006), Geophys. J. Int. 167, 213-222. Each is made
into a synthetic receiver function with noise of 5% of its peak, and inverted on the default grid.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Vs in km/s of four layers and the mantle, and the layers' thicknesses in km. The table prints KAL for KLK.
CRUSTS: dict[str, tuple[list[float], list[float]]] = {
    "ISK": ([2.75, 3.40, 3.70, 3.90, 4.60], [2, 8, 16, 6]),
    "TER": ([2.60, 3.50, 3.75, 3.95, 4.50], [2, 10, 6, 11]),
    "ALB": ([2.40, 3.60, 3.80, 3.90, 4.50], [2, 12, 11, 7]),
    "KLK": ([2.00, 3.60, 3.80, 4.00, 4.50], [2, 12, 12, 8]),
    "BUY": ([2.40, 3.10, 3.60, 4.20, 4.70], [2, 14, 6, 8]),
    "KAL": ([2.60, 3.40, 3.80, 4.10, 4.50], [2, 10, 11, 8]),
    "PEN": ([2.60, 3.00, 3.95, 4.15, 4.50], [2, 8, 12, 8]),
    "KCT": ([2.80, 3.60, 3.95, 3.70, 4.50], [2, 11, 6, 10]),
    "YLV": ([2.80, 3.20, 3.90, 4.10, 4.60], [2, 10, 10, 10]),
    "BOZ": ([3.20, 3.60, 3.20, 3.80, 4.70], [4, 12, 6, 8]),
    "TAR": ([3.50, 3.40, 3.80, 3.70, 4.50], [3.5, 7, 12.5, 12]),
}
RAY = ["--slowness", "0.06", "--gauss", "1.5"]


def run(*arguments: object) -> str:
    return subprocess.run([str(word) for word in arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(binary: str, data: Path, scratch: Path) -> None:
    cpu, wall = cpu_seconds(), time.perf_counter()
    folder = data / "receiver/TA/ears/TA.Z16A"
    found = json.loads(run(binary, "-q", "rf", "invert", folder, "--out", scratch / "Z16A", "--json"))
    cpu, wall = cpu_seconds() - cpu, time.perf_counter() - wall
    print(f"Z16A: {found['models']} models in {cpu:.1f} CPU s ({wall:.1f} s on the clock) on one rank")
    print(f"      {1e6 * cpu / found['models']:.2f} CPU microseconds a model; crust {found['h_km']} km")


def recovery(binary: str, scratch: Path, seed: int) -> None:
    print("station  true_km  grid_km  refined_km  semblance")
    hits = [0, 0]
    for number, (name, (speeds, thicknesses)) in enumerate(CRUSTS.items()):
        model, stack = scratch / "model.csv", scratch / f"{name}.csv"
        rows = [f"{km},{1.732 * vs},{vs}\n" for vs, km in zip(speeds, [*thicknesses, 0], strict=True)]
        model.write_text("thickness_km,vp,vs\n" + "".join(rows))
        stack.write_text(run(binary, "rf", "synth", "--model", model, *RAY, "--noise", 0.05, "--seed", seed + number))
        invert = [binary, "-q", "rf", "invert", stack, *RAY, "--out", scratch / name, "--json", "--resume"]
        both = [json.loads(run(*invert)), json.loads(run(*invert, "--refine"))]
        hits = [count + (abs(found["h_km"] - sum(thicknesses)) <= 2) for count, found in zip(hits, both, strict=True)]
        print(
            f"{name:7} {sum(thicknesses):8.1f} {both[0]['h_km']:8.1f} {both[1]['h_km']:11.1f} {both[0]['semblance']:10.4f}"
        )
    print(f"within 2 km: {hits[0]} of {len(CRUSTS)} on the grid, {hits[1]} refined")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cost(sys.argv[1], Path(sys.argv[2]), Path(scratch))
        recovery(sys.argv[1], Path(scratch), int(sys.argv[3]) if len(sys.argv) > 3 else 1)


if __name__ == "__main__":
    main()
