"""CPU time and peak memory of reading synthetic picks with `anatomo inspect`.

Usage: python formats.py BINARY DATA_DIR
"""

import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path


def write_picks(path: Path, count: int) -> None:
    """Events of 25 picks, ten minutes apart."""
    with path.open("w") as file:
        file.write("event,station,phase,time,uncertainty_s\n")
        for event in range(count // 25):
            minute = (datetime(2020, 1, 1, tzinfo=UTC) + timedelta(minutes=10 * event)).strftime("%Y-%m-%dT%H:%M")
            for pick in range(25):
                station, seconds = (7 * event + pick // 2) % 300, 1.237 * pick + event % 13
                file.write(f"ev{event},S{station:03},{'PS'[pick % 2]},{minute}:{seconds:06.3f}Z,0.05\n")


def measure(binary: str, path: Path) -> str:
    process = subprocess.Popen([binary, "inspect", path], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{usage.ru_utime + usage.ru_stime:.2f} CPU s, {usage.ru_maxrss / 1024:.0f} MiB"


def main(binary: str, scratch: Path) -> None:
    for count in [250_000, 1_000_000, 4_000_000]:
        path = scratch / f"{count}.csv"
        write_picks(path, count)
        print(f"{count} picks, csv: {measure(binary, path)}")
    for target in ["nordic", "quakeml"]:
        path = scratch / f"picks.{target}"
        subprocess.run([binary, "convert", scratch / "1000000.csv", "--to", target, "--out", path], check=True)
        print(f"1000000 picks, {target}: {measure(binary, path)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(folder))
