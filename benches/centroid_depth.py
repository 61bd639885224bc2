"""Errors of `mt invert` on synthetic events, with and without `search.towards_catalogue`.

Each random double couple is recorded at eight of California 2019's stations, through layers that are each 3% off those
of the inversion, with noise of 40% of the signal's RMS. Its catalogue depth is off by 5 km (standard deviations).
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Trace, read
from support import arguments, measure

EVENTS = 60
ELEMENTS = ("mrr", "mrt", "mrp", "mrt", "mtt", "mtp", "mrp", "mtp", "mpp")


def kagan_deg(first: np.ndarray, second: np.ndarray) -> float:
    axes = [np.linalg.eigh(tensor)[1] for tensor in (first, second)]
    p, n, t = np.diag(axes[0].T @ axes[1]) * [1, np.linalg.det(axes[0] @ axes[1]), 1]
    return float(np.degrees(np.arccos(min(1, (max(p + t + n, p - t - n, t - p - n, n - p - t) - 1) / 2))))


def in_band(trace: Trace) -> np.ndarray:
    return trace.copy().filter("bandpass", freqmin=0.02, freqmax=0.05).data


def add_noise(folder: Path, random: np.random.Generator) -> None:
    traces = {path: read(path)[0] for path in sorted(folder.rglob("*.sac"))}
    rms = np.sqrt(np.mean([in_band(trace)[200:350] ** 2 for trace in traces.values()]))
    for path, trace in traces.items():
        noise = Trace(random.normal(size=len(trace)))
        trace.data = (trace.data + 0.4 * rms * noise.data / in_band(noise).std()).astype("f4")
        trace.write(str(path), "SAC")


def trial(binary: str, data: Path, folder: Path, random: np.random.Generator) -> list[float]:
    """The Kagan angle and the depth's error with the setting and without, and whether the range holds the depth."""
    depth_km, turn = random.uniform(4, 18), np.linalg.qr(random.normal(size=(3, 3)))[0]
    tensor, model = turn @ np.diag([3e15, 0, -3e15]) @ turn.T, pd.read_csv(data / "model.csv")
    model[["vp", "vs"]] *= 1 + 0.03 * random.normal(size=(len(model), 1))
    model.to_csv(folder / "model.csv", index=False)
    stations = pd.read_csv(data / "stations.csv").sample(8, random_state=random).assign(elevation_m=0)
    stations.to_csv(folder / "stations.csv", index=False)
    for name, depth in (("true", depth_km), ("listed", max(0.5, random.normal(depth_km, 5)))):
        pd.read_csv(data / "event.csv").assign(depth_km=depth).to_csv(folder / f"{name}.csv", index=False)
    source = "--tensor=" + ",".join(map(str, tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]))
    files = ["--model", folder / "model.csv", "--event", folder / "true.csv", "--stations", folder / "stations.csv"]
    axis = ["--step-s=1", "--start-s=-200", "--end-s=300", "--max-hz=0.2"]
    measure(binary, "-q", "mt", "synth", source, *files, *axis, "--out", folder / "sac")
    add_noise(folder / "sac", random)
    files = ["--model", data / "model.csv", "--event", folder / "listed.csv", "--waveforms", folder / "sac"]
    errors = []
    for towards in ("true", "false"):
        flags = ["--band=0.02,0.05", "--units=m", f"--set=search.towards_catalogue={towards}", "--json"]
        found = json.loads(measure(binary, "-q", "mt", "invert", *files, *flags, "--out", folder / towards).output)
        errors += [
            kagan_deg(np.reshape([found[key] for key in ELEMENTS], (3, 3)), tensor),
            found["depth_km"] - depth_km,
        ]
    # Trial depths are 1 km apart.
    return [*errors, found["depth_range_km"][0] - 0.5 <= depth_km <= found["depth_range_km"][1] + 0.5]


def main(binary: str, data: Path) -> None:
    rows = []
    for seed in range(EVENTS):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(trial(binary, data / "moment/california-2019", Path(folder), np.random.default_rng(seed)))
    means = np.abs(rows).mean(axis=0)
    print(f"towards the catalogue: mean Kagan angle {means[0]:.1f} degrees, mean error of depth {means[1]:.2f} km")
    print(f"best fit: {means[2]:.1f} degrees, {means[3]:.2f} km; the range holds {means[4]:.0%} of the true depths")


if __name__ == "__main__":
    main(*arguments())
