"""Wall time and memory of synthetic studies from 100,000 to a million picks, beside what --dry-run foresees.

It needs about 12 GB of scratch space.
"""

import json
import re
import shutil
import tempfile
from pathlib import Path

from support import arguments, fixed_settings, large_study, measure, summary

# It gives the largest study 100,000 nodes for each wave and orientation.
SPACING_KM = 4.4


def run(binary: str, flags: list[object], out: Path, ranks: int, label: str) -> float:
    flags = [*flags, "--set", "checkpoints.keep=2"]
    foreseen = json.loads(measure(binary, "-q", "invert", *flags, "--dry-run", "--ranks", ranks).output)
    cost = measure(binary, "invert", *flags, "--out", out, ranks=ranks)
    found = summary(out)
    shutil.rmtree(out)
    nodes, gigabytes = found["iterations"][0]["solver"][0]["nodes"], found["peak_memory_bytes"] / 1e9
    print(f"{label}, {ranks} rank(s), {nodes} nodes: {cost.wall_s:.1f} s, {gigabytes:.2f} GB", end=" ")
    print(f"(foreseen {foreseen['seconds']} s, {ranks * foreseen['memory_bytes_per_rank'] / 1e9:.2f} GB)")
    print(f"  {found['seconds']}", *re.findall("the root worked alone.*", cost.log), flush=True)
    return cost.wall_s


def main(binary: str, folder: Path) -> None:
    for picks in (100_000, 300_000, 1_000_000):
        study = large_study(binary, folder / str(picks), picks)
        flags = [*study, *fixed_settings(SPACING_KM)]
        two = run(binary, flags, folder / "run", 2, f"{picks} picks")
    one = run(binary, flags, folder / "run", 1, f"{picks} picks")
    # Two ranks run before and after one, so that a drift in the machine's speed cancels.
    two = (two + run(binary, flags, folder / "run", 2, f"{picks} picks")) / 2
    print(f"two ranks are {one / two:.2f} times as fast as one")
    run(binary, [*study, "--set", f"mesh.spacing_km={SPACING_KM}"], folder / "run", 2, "choosing the regularisation")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments()[0], Path(scratch))
