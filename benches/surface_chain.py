"""Sends a synthetic slab and low-velocity zone through the whole surface-wave chain, and times it at the paper's size.

Dispersion comes from disba on a flat Earth, and delays from scikit-fmm's eikonal solver, so nothing of anatomo makes
the data. First, records with a first overtone go through `measure`, `map` and `invert`, at two levels of
noise. Then `map` and `invert` get 198 events at 146 stations and 20 periods, with 0.55 s of noise, on two ranks.

Usage: python surface_chain.py BINARY DATA_DIR [FOLDER_TO_KEEP]
"""

import io
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import skfmm
from disba import PhaseDispersion
from obspy.geodetics import gps2dist_azimuth
from obspy.io.sac import SACTrace
from scipy.interpolate import CubicSpline, RegularGridInterpolator
from scipy.ndimage import map_coordinates

PERIODS = np.array([20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 165, 180, 195.0])
TABLE_PERIODS = np.geomspace(12, 400, 30)
HZ = np.fft.rfftfreq(4096, 2.0)[1:]
# The grid of the eikonal solver, in Earth radii on Mercator's map: about 20 km apart at the array.
STEP = 0.004
MERCATOR = (np.arange(0.05, 0.97, STEP), np.arange(0.3, 1.2, STEP))
# The RMS of the records' noise, as shares of their peak. It has the signal's spectrum.
NOISE = (0.002, 0.02)
# With every station recording, this many events give as many delays as the paper has.
EVENTS = 40
# Vs is smoothed over depth by a Gaussian this wide at half its height, which is the paper's vertical resolution.
SMOOTHING_KM = 100.0


def vs_change(longitude: np.ndarray, latitude: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    """A slab that dips north at 45 degrees, and a low-velocity zone under the east."""
    slab = 0.3 * np.exp(-(((111.2 * (latitude - 36) - depth_km) / 110) ** 2)) * np.clip((420 - depth_km) / 100, 0, 1)
    zone = -0.3 * np.exp(-(((depth_km - 140) / 60) ** 2) - ((longitude - 33) / 3.5) ** 2 - ((latitude - 40) / 2.5) ** 2)
    return (slab + zone) * (depth_km > 35)


class Truth:
    """The phase slowness of both modes, and the paths of waves to the stations."""

    def __init__(self, model: Path) -> None:
        thickness, vp, self.vs, density = (np.ascontiguousarray(c) for c in pd.read_csv(model).to_numpy().T)
        self.middles = np.cumsum(thickness) - thickness / 2

        def slowness(vs: np.ndarray, mode: int = 0) -> np.ndarray:
            curve = PhaseDispersion(thickness, vp, vs, density)(TABLE_PERIODS, mode=mode)
            return np.interp(TABLE_PERIODS, curve.period, 1 / curve.velocity)

        self.outside, self.overtone = slowness(self.vs), slowness(self.vs, 1)
        axes = (np.arange(12.0, 47, 1.5), np.arange(29.0, 49, 0.4))
        table = [[slowness(self.vs + vs_change(x, y, self.middles)) for y in axes[1]] for x in axes[0]]
        anomaly = RegularGridInterpolator(axes, table / self.outside - 1, bounds_error=False, fill_value=0)
        # On Mercator's map, which keeps angles, speeds grow as the secant of the latitude.
        east, north = np.meshgrid(*MERCATOR, indexing="ij")
        self.nodes = np.degrees(np.stack([east, np.arctan(np.sinh(north))], axis=-1))
        self.stretch, self.slowing = np.cosh(north), 1 + anomaly(self.nodes)

    def times(self, event: np.ndarray, stations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each station's distance in km, and its phase time at each period of the table."""
        distance = np.array([gps2dist_azimuth(*event[::-1], *station[::-1])[0] / 1000 for station in stations])
        arcs = np.arccos(unit(self.nodes) @ unit(event))
        front = arcs - arcs[np.abs(self.slowing - 1).max(axis=2) > 0].min() + 2 * STEP
        east, north = np.radians(stations).T
        cells = [(east - MERCATOR[0][0]) / STEP, (np.arcsinh(np.tan(north)) - MERCATOR[1][0]) / STEP]

        def path_km(slowing: np.ndarray) -> np.ndarray:
            return 6371 * map_coordinates(skfmm.travel_time(front, self.stretch / slowing, STEP), cells, order=1)

        # Less the march through a uniform medium, which has the same errors of the grid.
        marched = np.linspace(0, len(TABLE_PERIODS) - 1, 12).astype(int)
        longer = [path_km(self.slowing[..., period]) for period in marched] - path_km(np.ones_like(self.stretch))
        longer_km = CubicSpline(marched, longer)(np.arange(len(TABLE_PERIODS))).T
        return distance, (distance[:, None] + longer_km) * self.outside

    def smoothed_vs(self, points: pd.DataFrame) -> np.ndarray:
        depths = np.arange(37.5, 600, 5)
        weights = np.exp(-4 * np.log(2) * ((depths - points[["depth_km"]].to_numpy()) / SMOOTHING_KM) ** 2)
        change = vs_change(points[["longitude"]].to_numpy(), points[["latitude"]].to_numpy(), depths)
        return np.interp(points["depth_km"], self.middles, self.vs) + (weights * change).sum(1) / weights.sum(1)


def unit(places: np.ndarray) -> np.ndarray:
    east, north = np.moveaxis(np.radians(places), -1, 0)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def at_periods(times: np.ndarray, periods: np.ndarray) -> np.ndarray:
    return CubicSpline(np.log(TABLE_PERIODS), times, axis=1)(np.log(periods.clip(12, 400)))


def records(
    truth: Truth, distance: np.ndarray, times: np.ndarray, level: float, random: np.random.Generator
) -> np.ndarray:
    """The overtone has half the fundamental's amplitude below 100 s."""
    spectrum = np.exp(-((np.log(HZ * 55) / 1.1) ** 2)) * np.clip(16 - HZ * 200, 0, 3) / 3
    fundamental, overtone = (
        np.exp(-2j * np.pi * HZ * at_periods(own, 1 / HZ)) for own in (times, distance[:, None] * truth.overtone)
    )
    modes = fundamental + 0.5 * overtone / (1 + (HZ * 100) ** -6)
    signal, noise = (
        np.fft.irfft(np.pad(spectrum * own, ((0, 0), (1, 0))))[:, :2800]
        for own in (modes, random.normal(size=(*modes.shape, 2)) @ [1, 1j])
    )
    return signal + level * np.abs(signal).max() * noise / noise.std()


def run(command: list[str], folder: Path) -> str:
    before, start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    output = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    if "surface" in command:
        step = command[command.index("surface") + 1]
        print(f"  {step}: {used:.1f} CPU s, {time.perf_counter() - start:.1f} s on the clock", flush=True)
    return output


def image(launch: list[str], folder: Path, source: str, truth: Truth, model: Path) -> None:
    inputs = [word for name in ("delays", "stations", "events") for word in (f"--{name}", f"{source}/{name}.csv")]
    run([*launch, "surface", "map", *inputs, "--out", f"{source}-maps"], folder)
    start = ["--model", str(model), "--moho-km", "35", "--flat"]
    run([*launch, "surface", "invert", f"{source}-maps", *start, "--out", f"{source}-vs"], folder)
    axes = [np.arange(20, 38.1, 0.5), np.arange(35.5, 41.6, 0.25), np.arange(80, 301, 20)]
    pd.MultiIndex.from_product(axes, names=["longitude", "latitude", "depth_km"]).to_frame().to_csv(
        folder / "points.csv", index=False
    )
    found = pd.read_csv(io.StringIO(run([*launch, "sample", f"{source}-vs", "--points", "points.csv"], folder)))
    wrong = np.abs(found["vs"] - truth.smoothed_vs(found))
    print(f"  Vs at 80-300 km is off by {np.sqrt(np.mean(wrong**2)):.3f} km/s RMS, and by {wrong.max():.3f} at most")


def survey(count: int, random: np.random.Generator) -> np.ndarray:
    """Events from 45 to 110 degrees away."""
    places = np.column_stack(
        [random.uniform(-180, 180, 9 * count), np.degrees(np.arcsin(random.uniform(-1, 1, 9 * count)))]
    )
    arcs = np.degrees(np.arccos(unit(places) @ unit(np.array([29.0, 38.5]))))
    return places[(arcs > 45) & (arcs < 110)][:count]


def from_records(binary: str, folder: Path, truth: Truth, stations: np.ndarray, level: float) -> None:
    random, expected = np.random.default_rng(2), {}
    (folder / "records").mkdir(parents=True)
    for number, event in enumerate(survey(EVENTS, random)):
        distance, times = truth.times(event, stations)
        for station, samples in enumerate(records(truth, distance, times, level, random)):
            header = {"evlo": event[0], "evla": event[1], "stlo": stations[station, 0], "stla": stations[station, 1]}
            trace = SACTrace(
                data=samples.astype("f4"), delta=2.0, b=0.0, o=0.0, nzyear=2020, nzjday=1 + number, **header
            )
            trace.kstnm, trace.kcmpnm, trace.idep = f"S{station}", "LHZ", "ivel"
            trace.write(str(folder / "records" / f"{number}-{station}.sac"))
        expected[f"{date(2020, 1, 1) + timedelta(number):%Y%m%d}-000000"] = at_periods(times, PERIODS)
    run([binary, "-q", "surface", "measure", "--waveforms", "records", "--out", "measured"], folder)
    found = pd.read_csv(folder / "measured" / "delays.csv").merge(pd.read_csv(folder / "measured" / "periods.csv"))
    column = np.searchsorted(PERIODS, found["period_s"])
    own, base = (
        np.array([expected[e][int(s[1:]), c] for e, s, c in zip(found["event"], found[key], column, strict=True)])
        for key in ("station", "reference")
    )
    rms = ((found["delay_s"] - own + base) ** 2).groupby(found["period_s"]).mean() ** 0.5
    print(
        f"  {len(found) / (EVENTS * len(stations) * len(PERIODS)):.1%} of the delays are kept; RMS error by period, in s:"
    )
    print("  " + ", ".join(f"{period:g}: {value:.2f}" for period, value in rms.items()))


def from_delays(folder: Path, truth: Truth, stations: np.ndarray) -> None:
    random = np.random.default_rng(3)
    events = survey(198, random)
    times = np.array([at_periods(truth.times(event, stations)[1], PERIODS) for event in events])
    delays = times - times.min(axis=1, keepdims=True) + random.normal(0, 0.55, times.shape)
    index = pd.MultiIndex.from_product([range(198), range(146), PERIODS], names=["event", "station", "period_s"])
    (folder / "given").mkdir()
    pd.DataFrame({"delay_s": delays.ravel().round(3), "uncertainty_s": 0.55}, index).to_csv(folder / "given/delays.csv")
    for name, places in (("event", events), ("station", stations)):
        table = pd.DataFrame(places, columns=["longitude", "latitude"]).assign(elevation_m=0)
        table.to_csv(folder / "given" / f"{name}s.csv", index_label=name)


def main() -> None:
    binary, model = str(Path(sys.argv[1]).resolve()), Path(sys.argv[2]).resolve() / "surface/expected/ak135_model.csv"
    truth, stations = Truth(model), np.random.default_rng(1).uniform([17.5, 34.4], [40.5, 42.6], (146, 2))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[3] if len(sys.argv) > 3 else scratch)
        for level in NOISE:
            print(f"from the records of {EVENTS} events with {level:.1%} of noise, on one rank")
            from_records(binary, folder / str(level), truth, stations, level)
            image([binary, "-q"], folder / str(level), "measured", truth, model)
        print("from the delays of 198 events, on two ranks")
        from_delays(folder, truth, stations)
        image(["mpirun", "-n", "2", binary, "-q"], folder, "given", truth, model)


if __name__ == "__main__":
    main()
