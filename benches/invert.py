"""CPU time of `invert` on one rank against LOTOS's stated baseline, and rays per second by instruction set."""

import json
import shutil
import statistics
import tempfile
from pathlib import Path

from support import arguments, inputs, measure

LOTOS_FILES = ("rays.dat", "stat_ft.dat", "ref_start.dat")
# From each data set's SOURCE.md.
LOTOS_CPU_S = {"izmir-blind": 273, "toba": 139, "colima": 278}
REPEATS = 5


def cpu_s(binary: str, flags: list[object], out: Path) -> float:
    """The median of several runs. The last one's folder stays."""
    times = []
    for _ in range(REPEATS):
        shutil.rmtree(out, ignore_errors=True)
        times.append(measure(binary, "-q", "invert", *flags, "--out", out).cpu_s)
    return statistics.median(times)


def main(binary: str, data: Path, folder: Path) -> None:
    for name, lotos in LOTOS_CPU_S.items():
        flags = inputs(data / name) if name == "izmir-blind" else inputs(data / name, LOTOS_FILES)
        chosen = cpu_s(binary, flags, folder / name)
        repeated = cpu_s(binary, [*flags, "--config", folder / name / "config.toml"], folder / "repeat")
        print(f"{name}: {chosen:.2f} CPU s choosing its settings ({lotos / chosen:.0f} times LOTOS), ", end="")
        print(f"{repeated:.2f} CPU s repeating them ({lotos / repeated:.0f} times)")
    rates = json.loads(measure(binary, "bench", "rays", folder / "izmir-blind").output)
    for isa, rate in rates.items():
        print(f"{isa}: {rate:,.0f} rays/s ({rate / rates['scalar']:.2f} times scalar)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(*arguments(), Path(scratch))
