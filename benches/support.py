"""What the benchmarks share: their arguments, and running a command while measuring it."""

import json
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Cost:
    output: str
    wall_s: float
    cpu_s: float
    log: str


def arguments() -> tuple[str, Path]:
    """The binary and the folder of reference data."""
    return str(Path(sys.argv[1]).resolve()), Path(sys.argv[2]).resolve()


def measure(*command: object, ranks: int = 1) -> Cost:
    """Run a command. CPU time is user and system time of all its processes."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run([*launcher, *map(str, command)], text=True, capture_output=True, check=False)
    wall_s, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{done.args} failed:\n{done.stderr}")
    return Cost(done.stdout, wall_s, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stderr)


def inputs(folder: Path, names: tuple[str, str, str] = ("picks.csv", "stations.csv", "model.csv")) -> list[object]:
    return ["--picks", folder / names[0], "--stations", folder / names[1], "--model", folder / names[2]]


def summary(run: Path) -> dict[str, Any]:
    return json.loads((run / "summary.json").read_text())


def large_study(binary: str, folder: Path, picks: int) -> list[object]:
    """Write a synthetic study of 25 picks an event at 300 stations, and return its input flags."""
    size = ["--events", picks // 25, "--picks-per-event", 25, "--station-count", 300]
    measure(binary, "-q", "synthetic", *size, "--out", folder, ranks=2)
    return inputs(folder)


def fixed_settings(spacing_km: float) -> list[object]:
    """Flags that leave no regularisation to choose by trial."""
    values = {
        "mesh.spacing_km": spacing_km,
        "regularisation.damping": 20,
        "regularisation.s_damping": 25,
        "regularisation.coupling": 1,
        "regularisation.horizontal_smoothing_km": 40,
        "regularisation.vertical_smoothing_km": 15,
        "regularisation.station_damping": 100,
    }
    return [word for key, value in values.items() for word in ("--set", f"{key}={value}")]
