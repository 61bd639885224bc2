"""Wall time and memory of synthetic studies from 100,000 to a million picks, beside what --dry-run foresees.

It needs about 24 GB of scratch space.
"""

import json
import re
import shutil
import tempfile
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


def main(binary: str, folder: Path) -> None:
    for picks in (100_000, 300_000, 1_000_000):
        study = large_study(binary, folder / str(picks), picks)
        run(binary, [*study, *fixed_settings(SPACING_KM)], folder / "run", f"{picks} picks")
    run(binary, [*study, "--set", f"mesh.spacing_km={SPACING_KM}"], folder / "run", "choosing the regularisation")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
