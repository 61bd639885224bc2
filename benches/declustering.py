"""Times declustering against SeismoStats in one run, and on synthetic catalogues of a million events.

Usage: python declustering.py BINARY DATA_DIR. Needs numpy, pandas and seismostats.
Times are CPU seconds. Ours cover the whole command, reading and b-values too; SeismoStats's cover its call alone.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from seismostats.analysis.declustering import GardnerKnopoffType1, GardnerKnopoffWindow

# The columns of time, latitude, longitude and magnitude.
CATALOGUES = {
    "koeri_1915_2023": (["Olus tarihi", "Olus zamani"], "Enlem", "Boylam", "xM"),
    "afad_2023": (["Date"], "Latitude", "Longitude", "Magnitude"),
    "koeri_marmara_2003_2025": (["datetime"], "latitude", "longitude", "magnitude"),
}
MILLION = 1_000_000


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def ours(binary: str, path: Path, method: str) -> tuple[int, float]:
    """The number of events kept, and the seconds taken."""
    start = children_seconds()
    command = [binary, "seismicity", str(path), "--decluster", method, "--json"]
    output = subprocess.run(command, check=True, capture_output=True).stdout
    return json.loads(output)["kept"], children_seconds() - start


def seismostats(path: Path) -> tuple[int, float]:
    times, latitude, longitude, magnitude = CATALOGUES[path.stem]
    table = pd.read_csv(path)
    catalogue = table[[latitude, longitude, magnitude]].set_axis(["latitude", "longitude", "magnitude"], axis=1)
    catalogue["time"] = pd.to_datetime(table[times].agg(" ".join, axis=1))
    start = time.process_time()
    kept = GardnerKnopoffType1(GardnerKnopoffWindow())(catalogue)
    return int(kept.sum()), time.process_time() - start


def write_synthetic(path: Path, side_deg: float, years: float) -> None:
    """Half the events are spread evenly; the others follow 200 mainshocks by Omori's law. b is 1."""
    random = np.random.default_rng(1)
    half, mainshocks = MILLION // 2, 200
    days = random.uniform(0, 365.25 * years, MILLION)
    place = random.uniform(0, side_deg, (MILLION, 2)) + [30, 20]
    magnitude = 1.45 + random.exponential(1 / np.log(10), MILLION)
    magnitude[:mainshocks] = random.uniform(5, 7, mainshocks)
    parent = random.integers(0, mainshocks, half)
    days[half:] = days[parent] + 10 ** random.uniform(-3, 2, half)
    place[half:] = place[parent] + random.normal(0, 0.08, (half, 2))
    table = pd.DataFrame(place.round(4), columns=["latitude", "longitude"])
    table["time"] = (np.datetime64("2000-01-01") + (86_400e3 * days).astype("timedelta64[ms]")).astype(str)
    table["depth_km"] = random.uniform(2, 18, MILLION).round(1)
    table["magnitude"] = magnitude.round(1)
    table.to_csv(path, index=False)


def main(binary: str, data: Path) -> None:
    for name in CATALOGUES:
        path = data / "catalog" / f"{name}.csv"
        their_kept, their_seconds = seismostats(path)
        kept, seconds = sorted(ours(binary, path, "gardner-knopoff") for _ in range(5))[2]
        print(
            f"{name}: SeismoStats keeps {their_kept} in {their_seconds:.2f} s, anatomo {kept} in {seconds:.3f} s "
            f"(median of 5): {their_seconds / seconds:.0f} times faster"
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "million.csv"
        for side_deg, years in [(20, 20), (1, 1)]:
            write_synthetic(path, side_deg, years)
            for method in ["gardner-knopoff", "reasenberg"]:
                kept, seconds = ours(binary, path, method)
                print(
                    f"a million synthetic events, {side_deg} deg, {years} y, {method}: {kept} kept in {seconds:.1f} s"
                )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
