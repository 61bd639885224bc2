"""Checks `surface map` on strong structure: Taipei's real paths, and synthetic basins from scikit-fmm.

Taipei's pairs of stations are held out in five folds, and their times are summed along straight lines through the maps
of the others. The peer is a smoothed straight-ray inversion, with the smoothing that suits the held-out paths best.

Usage: python surface_basin.py BINARY DATA_DIR
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import skfmm
from scipy.interpolate import RegularGridInterpolator

KM_PER_DEGREE = np.array([100.9, 110.77])  # East and north, at Taipei.
CENTRE = np.array([121.48, 25.07])
FOLDS, CELL_KM, CELLS = 5, 1.5, 20
ENDS = ["x1", "y1", "x2", "y2"]


def read_taipei(path: Path) -> pd.DataFrame:
    rows = []
    for words in (line.split() for line in path.read_text().splitlines()):
        if words[0] == "#":
            first, period = [float(words[2]), float(words[1])], round(0.4 + 0.1 * int(words[3]), 1)
        else:
            ends = (np.array([first, [float(words[1]), float(words[0])]]) - CENTRE) * KM_PER_DEGREE
            rows.append([*ends.ravel(), period, np.linalg.norm(ends[1] - ends[0]) / float(words[2])])
    return pd.DataFrame(rows, columns=[*ENDS, "period_s", "time_s"])


def run_map(binary: str, paths: pd.DataFrame) -> pd.DataFrame:
    """The table of `maps.csv`, with `x` and `y` in km."""
    places, numbers = np.unique(paths[ENDS].to_numpy().reshape(-1, 2), axis=0, return_inverse=True)
    longitude, latitude = (places / KM_PER_DEGREE + CENTRE).T
    stations = {"station": range(len(places)), "latitude": latitude, "longitude": longitude, "elevation_m": 0}
    pairs = paths[["period_s", "time_s"]].assign(station1=numbers.ravel()[::2], station2=numbers.ravel()[1::2])
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(stations).to_csv(f"{folder}/stations.csv", index=False)
        pairs.to_csv(f"{folder}/pairs.csv", index=False)
        command = [binary, "surface", "map", "--delays", "pairs.csv", "--stations", "stations.csv", "--out", "maps"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        maps = pd.read_csv(f"{folder}/maps/maps.csv")
    maps[["x", "y"]] = (maps[["longitude", "latitude"]] - CENTRE) * KM_PER_DEGREE
    return maps


def along(paths: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A hundred points on each straight path, and the length that each stands for."""
    start, end = paths[ENDS[:2]].to_numpy(), paths[ENDS[2:]].to_numpy()
    shares = (np.arange(100)[:, None] + 0.5) / 100
    return start[:, None] + shares * (end - start)[:, None], np.linalg.norm(end - start, axis=1) / 100


def through_map(nodes: pd.DataFrame, paths: pd.DataFrame) -> np.ndarray:
    table = nodes.pivot(index="x", columns="y", values="velocity")
    velocity = RegularGridInterpolator((table.index, table.columns), table.to_numpy(), "linear", False, None)
    points, step = along(paths)
    return step * (1 / velocity(points)).sum(axis=1)


def lengths_in_cells(paths: pd.DataFrame) -> np.ndarray:
    points, step = along(paths)
    cells = (points / CELL_KM + CELLS / 2).astype(int) @ [CELLS, 1]
    return np.array([np.bincount(own, minlength=CELLS**2) for own in cells]) * step[:, None]


def by_straight_rays(used: pd.DataFrame, held: pd.DataFrame, smoothing: float) -> np.ndarray:
    steps, same = np.diff(np.eye(CELLS), axis=0), np.eye(CELLS)
    roughness = np.kron(steps.T @ steps, same) + np.kron(same, steps.T @ steps)
    lengths = lengths_in_cells(used)
    slowness = np.linalg.solve(lengths.T @ lengths + smoothing**2 * roughness, lengths.T @ used.time_s.to_numpy())
    return lengths_in_cells(held) @ slowness


def check_taipei(binary: str, data: Path) -> None:
    paths = read_taipei(data / "taipei/surfdataTB.dat")
    pairs = np.unique(np.sort(paths[["x1", "x2"]].to_numpy()), axis=0, return_inverse=True)[1].ravel()
    folds = np.random.default_rng(1).permutation(pairs.max() + 1)[pairs] % FOLDS
    misses = []
    for fold in range(FOLDS):
        maps = run_map(binary, paths[folds != fold])
        for period, held in paths[folds == fold].groupby("period_s"):
            used = paths[(folds != fold) & (paths.period_s == period)]
            peers = [by_straight_rays(used, held, smoothing) for smoothing in (1, 2, 4, 8, 1e4)]
            misses.append(np.array([through_map(maps[maps.period_s == period], held), *peers]) - held.time_s.to_numpy())
    ours, *peers, uniform = np.sqrt(np.mean(np.hstack(misses) ** 2, axis=1))
    print(f"Taipei's held-out paths: RMS {ours:.3f} s; straight rays {min(peers):.3f} s; uniform {uniform:.3f} s")
    assert ours <= 1.17


def check_basin(binary: str, change: float, noise_s: float) -> None:
    """25 stations over 24 km, and a round anomaly of this relative size in their middle."""
    random, axis = np.random.default_rng(2), np.arange(-16, 16, 0.1)

    def truth(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 1.6 * (1 + change * np.exp(-((x - 1) ** 2 + y**2) / 36))

    x, y = np.meshgrid(axis, axis, indexing="ij")
    stations = np.mgrid[-12:13:6, -12:13:6].reshape(2, -1).T + random.uniform(-2, 2, (25, 2))
    rows = []
    for number, source in enumerate(stations):
        times = skfmm.travel_time(np.hypot(x - source[0], y - source[1]) - 0.3, truth(x, y), 0.1)
        arrivals = RegularGridInterpolator((axis, axis), times)(stations) + 0.3 / truth(*source)
        noisy = arrivals + noise_s * random.normal(size=25)
        rows += [[*source, *stations[other], 2.0, noisy[other]] for other in range(number)]
    nodes = run_map(binary, pd.DataFrame(rows, columns=[*ENDS, "period_s", "time_s"])).query("inside == 1")
    misses = nodes.velocity - truth(nodes.x, nodes.y)
    rms, stated = np.sqrt(np.mean(misses**2)), np.sqrt(np.mean(nodes.error**2))
    found = nodes.velocity.iloc[np.argmin(np.hypot(nodes.x - 1, nodes.y))] / 1.6 - 1
    print(
        f"{change:+.0%} under {noise_s} s of noise: {found:+.1%} comes back; RMS error {rms:.3f}, stated {stated:.3f}"
    )
    assert abs(found - change) < 0.05 and rms < 2 * stated


def main(binary: str, data: Path) -> None:
    for change, noise_s in ((-0.3, 0.05), (-0.3, 0.3), (0.4, 0.1), (0.0, 0.3)):
        check_basin(binary, change, noise_s)
    check_taipei(binary, data)


if __name__ == "__main__":
    main(str(Path(sys.argv[1]).resolve()), Path(sys.argv[2]))
