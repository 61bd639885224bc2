"""One LSQR iteration on a tomographic matrix far larger than the cache, against SciPy, PETSc and a streaming read.

The programs take turns on one core, so that a change in the machine's speed reaches them all.
"""

import json
import math
import os
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from support import arguments, fixed_settings, large_study, measure

TURNS = 31


def take_turns(*commands: list[object]) -> list[dict[str, Any]]:
    """Each command answers a line of input with a line of JSON. Return the joined answers of each turn."""
    pipe = subprocess.PIPE
    programs = [subprocess.Popen([*map(str, command)], stdin=pipe, stdout=pipe, text=True) for command in commands]
    turns: list[dict[str, Any]] = [{} for _ in range(1 + TURNS)]
    for turn in turns:
        for program in programs:
            assert program.stdin and program.stdout
            print(file=program.stdin, flush=True)
            turn |= json.loads(program.stdout.readline())
    for program in programs:
        program.communicate()
    # During the first turn the other program may still have been preparing.
    return turns[1:]


def spread(values: list[float], digits: int) -> str:
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def main(binary: str, folder: Path) -> None:
    study, run = large_study(binary, folder / "study", 500_000), folder / "run"
    settings = [*fixed_settings(4.6), "--set", "mesh.orientations_deg=[22]", "--iterations", 1]
    measure(binary, "-q", "invert", *study, *settings, "--out", run)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    turns = take_turns(
        [binary, "-q", "bench", "lsqr", *study, "--config", run / "config.toml"],
        ["/usr/bin/python3", Path(__file__).parent / "peers/peer_lsqr.py", run / "checkpoints/iteration-0001.h5"],
    )
    first, size = turns[0], turns[0]["bytes"]
    assert math.isclose(first["probe"], first["peer_probe"], rel_tol=1e-5), "the peers have another matrix"
    print(f"matrix: {first['shape'][0]} x {first['shape'][1]}, {first['values']} values, {size / 1e6:.0f} MB")
    print(f"median and range of {TURNS} turns")
    print(f"anatomo: {spread([1e3 * turn['iteration_s'] for turn in turns], 1)} ms")
    for name in ("PETSc", "SciPy"):
        print(f"{name}: {spread([1e3 * turn[name] for turn in turns], 1)} ms,", end=" ")
        print(f"{spread([turn[name] / turn['iteration_s'] for turn in turns], 2)} times ours")
    print(f"streaming read: {spread([size / turn['streaming_read_s'] / 1e9 for turn in turns], 1)} GB/s")
    shares = [100 * 2 * turn["streaming_read_s"] / turn["iteration_s"] for turn in turns]
    print(f"an iteration's two readings of the matrix reach {spread(shares, 0)}% of that")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
