"""Wall time and memory of synthetic studies from 100,000 to a million picks, beside what --dry-run foresees.

It needs about 24 GB of scratch space.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support import arguments, fixed_settings, large_study, measure, summary

# It gives the largest study 100,000 nodes for each wave and orientation.
SPACING_KM = 4.4
PRUNING = ["--set", "checkpoints.keep=2"]


def run(binary: str, flags: list[object], out: Path, label: str) -> None:
    flags = [*flags, *PRUNING]
    foreseen = json.loads(measure(binary, "-q", "invert", *flags, "--dry-run", "--ranks", 2).output)
    cost = measure(binary, "invert", *flags, "--out", out, ranks=2)
    found = summary(out)
    shutil.rmtree(out)
    nodes, gigabytes = found["iterations"][0]["solver"][0]["nodes"], found["peak_memory_bytes"] / 1e9
    print(f"{label}, 2 ranks, {nodes} nodes: {cost.wall_s:.1f} s, {gigabytes:.2f} GB", end=" ")
    print(f"(foreseen {foreseen['seconds']} s, {2 * foreseen['memory_bytes_per_rank'] / 1e9:.2f} GB)")
    print(f"  {found['seconds']}", *re.findall("the root worked alone.*", cost.log), flush=True)


def take_turns(*jobs: tuple[list[object], float]) -> list[float]:
    """Run each command for its seconds in turn while the others are paused. Return how long each ran in all."""
    programs: dict[int, subprocess.Popen[bytes]] = {}
    totals = [0.0] * len(jobs)

    def tell(program: subprocess.Popen[bytes], signal: str) -> None:
        # Each command leads a process session of its own, which holds its ranks too.
        subprocess.run(["pkill", f"-{signal}", "-s", str(program.pid)], check=False)

    try:
        while left := [job for job in range(len(jobs)) if job not in programs or programs[job].returncode is None]:
            for job in left:
                command, seconds = [*map(str, jobs[job][0])], jobs[job][1]
                if job in programs:
                    tell(programs[job], "CONT")
                else:
                    quiet = subprocess.DEVNULL
                    programs[job] = subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)
                start = time.perf_counter()
                try:
                    if programs[job].wait(seconds):
                        sys.exit(f"{command} failed")
                except subprocess.TimeoutExpired:
                    tell(programs[job], "STOP")
                totals[job] += time.perf_counter() - start
    finally:
        for program in programs.values():
            if program.returncode is None:
                tell(program, "KILL")
    return totals


def compare_ranks(binary: str, flags: list[object], small: list[object], folder: Path) -> None:
    """The runs take turns of a few seconds, so that a change in the machine's speed reaches them all.

    Two cores may not do twice the work of one. A `small` study, run alone and as two copies, shows what they do.
    """
    folder.mkdir()
    command = [binary, "-q", "invert", *flags, *PRUNING, "--out"]
    control = [binary, "-q", "invert", *small, "--set", "checkpoints.matrices=false", "--out"]
    one, two, alone, copies = take_turns(
        ([*command, folder / "one"], 3.6),
        (["mpirun", "-n", 2, *command, folder / "two"], 2.0),
        ([*control, folder / "alone"], 0.5),
        (["sh", "-c", '"$@" "$0-1" & "$@" "$0-2" && wait $!', folder / "copy", *control], 0.5),
    )
    shutil.rmtree(folder)
    print(f"taking turns: one rank {one:.1f} s, two ranks {two:.1f} s, {one / two:.2f} times as fast")
    print(f"  two separate runs at once did {2 * alone / copies:.2f} times the work of one", flush=True)


def main(binary: str, folder: Path) -> None:
    studies = []
    for picks in (100_000, 300_000, 1_000_000):
        study = large_study(binary, folder / str(picks), picks)
        studies.append([*study, *fixed_settings(SPACING_KM)])
        run(binary, studies[-1], folder / "run", f"{picks} picks")
    compare_ranks(binary, studies[-1], studies[0], folder / "turns")
    run(binary, [*study, "--set", f"mesh.spacing_km={SPACING_KM}"], folder / "run", "choosing the regularisation")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
