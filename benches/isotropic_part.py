"""How often `mt invert` keeps an isotropic part, for synthetic earthquakes and explosions.

Each source is recorded by four to eight stations, near in one half of the trials and far in the other. The records are
made in layers that are each 4% off those of the inversion, with a Moho 4 km off (standard deviations). In half of the
trials the inversion also has slow sediments that the Earth lacks. The noise is 0 to 40% of the signal's RMS.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import Trace, read
from support import arguments, measure

TRIALS = 24
CRUST = pd.DataFrame({"top_km": [0.0, 5, 18, 31], "vp": [5.6, 6.1, 6.6, 7.9], "vs": [3.2, 3.5, 3.8, 4.5]})
SEDIMENTS = pd.DataFrame({"top_km": [0.0, 1], "vp": [2.4, 4.3], "vs": [1.3, 2.4]})
# For each kind: the size of a random double couple and of an explosion, and the range of depths in km.
SOURCES = {"earthquake": (1, 0, (3, 20)), "explosion": (0, 1, (0.5, 2)), "explosion with faulting": (0.5, 1, (0.5, 2))}


def add_noise(folder: Path, share: float, band: tuple[float, float], random: np.random.Generator) -> None:
    def in_band(trace: Trace) -> np.ndarray:
        return trace.copy().filter("bandpass", freqmin=band[0], freqmax=band[1]).data

    traces = {path: read(path)[0] for path in sorted(folder.rglob("*.sac"))}
    rms = np.sqrt(np.mean([in_band(trace)[200:350] ** 2 for trace in traces.values()]))
    for path, trace in traces.items():
        noise = Trace(random.normal(size=len(trace)), {"delta": trace.stats.delta})
        trace.data = (trace.data + share * rms * noise.data / in_band(noise).std()).astype("f4")
        trace.write(str(path), "SAC")


def trial(binary: str, folder: Path, kind: str, seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    faulting, explosion, depths_km = SOURCES[kind]
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    tensor = 3e15 * (faulting * turn @ np.diag([1, 0, -1]) @ turn.T + explosion * np.eye(3))
    band, reach_deg, step_s = ((0.02, 0.05), 1.8, 1) if seed % 2 else ((0.008, 0.02), 4, 2)
    true = CRUST.copy()
    true[["vp", "vs"]] *= 1 + 0.04 * random.normal(size=(len(true), 1))
    true.loc[3, "top_km"] += np.clip(4 * random.normal(), -10, 10)
    true.to_csv(folder / "true.csv", index=False)
    assumed = pd.concat([SEDIMENTS, CRUST.replace({"top_km": {0: 2}})]) if seed % 4 > 1 else CRUST
    assumed.to_csv(folder / "model.csv", index=False)
    count = random.integers(4, 9)
    places = reach_deg * random.uniform(0.4, 1, count) * np.exp(2j * np.pi * random.random(count))
    stations = {"station": list("ABCDEFGH")[:count], "latitude": places.real, "longitude": 30 + places.imag}
    pd.DataFrame(stations).assign(elevation_m=0).to_csv(folder / "stations.csv", index=False)
    event = f"time,latitude,longitude,depth_km\n2020-01-01T00:00:00Z,0,30,{random.uniform(*depths_km):.1f}\n"
    (folder / "event.csv").write_text(event)

    source = "--tensor=" + ",".join(map(str, tensor[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]))
    files = ["--model", folder / "true.csv", "--event", folder / "event.csv", "--stations", folder / "stations.csv"]
    axis = [f"--step-s={step_s}", f"--start-s={-200 * step_s}", f"--end-s={300 * step_s}", f"--max-hz={4 * band[1]}"]
    measure(binary, "-q", "mt", "synth", source, *files, *axis, "--out", folder / "sac")
    add_noise(folder / "sac", random.choice([0, 0.1, 0.2, 0.4]), band, random)
    files = ["--model", folder / "model.csv", "--event", folder / "event.csv", "--waveforms", folder / "sac"]
    flags = [f"--band={band[0]},{band[1]}", "--units=m", "--json", "--out", str(folder / "out")]
    return json.loads(measure(binary, "-q", "mt", "invert", *files, *flags).output)["isotropic_test"]


def main(binary: str) -> None:
    for kind in SOURCES:
        tests = []
        for seed in range(TRIALS):
            with tempfile.TemporaryDirectory() as folder:
                tests.append(trial(binary, Path(folder), kind, seed))
        shares = [abs(test["full_iso_percent"]) for test in tests]
        print(
            f"{kind}: an isotropic part is kept in {sum(test['kept'] for test in tests)} of {TRIALS}; that of the full "
            f"tensor is {np.median(shares):.0f}% in the median and up to {max(shares):.0f}%"
        )


if __name__ == "__main__":
    main(arguments()[0])
