"""Checks `surface map` on synthetic delays from an independent eikonal solver (scikit-fmm).

146 stations over 2000 by 900 km record 198 events, most of them from the east, with 0.55 s of noise. A checkerboard of
200 km squares and 4% goes on far outside the array, where broad anomalies bend the waves further.

Usage: python surface_eikonal.py BINARY DATA_DIR [FOLDER_TO_KEEP]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import skfmm
from scipy.ndimage import gaussian_filter, map_coordinates

RADIUS_KM, STEP_KM, VELOCITY, PERIOD_S = 6371.0, 15.0, 4.0, 50.0
LATITUDE, LONGITUDE = np.radians([38.5, 29.0])
UP = np.array([np.cos(LATITUDE) * np.cos(LONGITUDE), np.cos(LATITUDE) * np.sin(LONGITUDE), np.sin(LATITUDE)])
EAST = np.array([-np.sin(LONGITUDE), np.cos(LONGITUDE), 0.0])
NORTH = np.cross(UP, EAST)


def on_sphere(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Unit vectors of points on a stereographic map."""
    scale = (1 + (x * x + y * y) / (4 * RADIUS_KM**2))[..., None]
    return (x[..., None] * EAST + y[..., None] * NORTH) / (RADIUS_KM * scale) + (2 / scale - 1) * UP


def places(name: str, vectors: np.ndarray) -> pd.DataFrame:
    latitude, longitude = np.degrees([np.arcsin(vectors[:, 2]), np.arctan2(vectors[:, 1], vectors[:, 0])])
    names = [f"{name[0].upper()}{number}" for number in range(len(vectors))]
    return pd.DataFrame({name: names, "latitude": latitude, "longitude": longitude, "elevation_m": 0})


def checkerboard(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 0.04 * np.sin(np.pi * (x + 55) / 200) * np.sin(np.pi * (y + 30) / 200)


def write_survey(folder: Path) -> None:
    random = np.random.default_rng(1)
    axis = np.arange(-1650, 1651, STEP_KM)
    x, y = np.meshgrid(axis, axis, indexing="ij")
    broad = gaussian_filter(random.normal(size=x.shape), 200 / STEP_KM)
    outside = np.clip(np.maximum(abs(x) - 1100, abs(y) - 550) / 200, 0, 1)
    speed = VELOCITY * (1 + checkerboard(x, y) + 0.03 * outside * broad / broad.std())
    speed *= 1 + (x * x + y * y) / (4 * RADIUS_KM**2)
    stations = random.uniform([-1000, -450], [1000, 450], (146, 2))
    azimuth = np.radians(np.concatenate([random.normal(65, 25, 120), random.uniform(0, 360, 78)]))[:, None]
    arc = np.radians(random.uniform(30, 120, 198))[:, None]
    events = np.cos(arc) * UP + np.sin(arc) * (np.sin(azimuth) * EAST + np.cos(azimuth) * NORTH)
    nodes, rows = on_sphere(x, y), []
    for number, event in enumerate(events):
        front = RADIUS_KM * (np.arccos(nodes @ event) - arc[number]) + 1450
        times = map_coordinates(skfmm.travel_time(front, speed, STEP_KM), (stations.T - axis[0]) / STEP_KM, order=1)
        delays = times - times.min() + random.normal(0, 0.55, len(times))
        rows += [(f"E{number}", f"S{station}", PERIOD_S, delay, 0.55) for station, delay in enumerate(delays)]
    columns = ["event", "station", "period_s", "delay_s", "uncertainty_s"]
    pd.DataFrame(rows, columns=columns).round(3).to_csv(folder / "delays.csv", index=False)
    places("station", on_sphere(*stations.T)).to_csv(folder / "stations.csv", index=False)
    places("event", events).to_csv(folder / "events.csv", index=False)


def spoil(folder: Path) -> None:
    """Keeps a third of the delays, of which 4% skip a cycle and 2% are wild."""
    random = np.random.default_rng(2)
    delays = pd.read_csv(folder / "delays.csv").sample(frac=1 / 3, random_state=2)
    fate = random.uniform(size=len(delays))
    delays["delay_s"] += (fate < 0.04) * random.choice([-PERIOD_S, PERIOD_S], len(fate))
    delays["delay_s"] += (fate > 0.98) * random.normal(0, 200, len(fate))
    delays.to_csv(folder / "spoilt.csv", index=False)


def recovery(binary: Path, folder: Path, delays: str, wavefronts: str) -> float:
    """The correlation with the checkerboard within the outline of the stations."""
    out = f"{delays}-{wavefronts}"
    flags = f"--delays {delays}.csv --stations stations.csv --events events.csv --wavefronts {wavefronts} --out {out}"
    subprocess.run([binary, "-q", "surface", "map", *flags.split()], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    found = pd.read_csv(folder / out / "maps.csv").query("inside == 1")
    north, east = np.radians(found["latitude"].to_numpy()), np.radians(found["longitude"].to_numpy())
    vectors = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    truth = VELOCITY * (
        1 + checkerboard(*(2 * RADIUS_KM * (vectors @ axis) / (1 + vectors @ UP) for axis in (EAST, NORTH)))
    )
    correlation, wrong = np.corrcoef(truth, found["velocity"])[0, 1], np.sqrt(np.mean((found["velocity"] - truth) ** 2))
    print(f"{out}: correlation {correlation:.3f}, RMS error {wrong:.4f} km/s, posterior {found['error'].mean():.4f}")
    return float(correlation)


def main() -> None:
    binary = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[3] if len(sys.argv) > 3 else scratch)
        write_survey(folder)
        spoil(folder)
        free, plane = (recovery(binary, folder, "delays", wavefronts) for wavefronts in ("free", "plane"))
        spoilt = recovery(binary, folder, "spoilt", "free")
    if not (free >= 0.85 and spoilt >= 0.85 and free > plane):
        sys.exit("the checkerboard is not recovered well enough")


if __name__ == "__main__":
    main()
