"""Checks P times, StationXML responses and written SAC files against ObsPy.

Usage: python receiver.py BINARY DATA_DIR
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from obspy.geodetics import gps2dist_azimuth, kilometer2degrees
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel


def records(folder: Path) -> list[dict[str, str]]:
    with (folder / "records.csv").open() as file:
        return list(csv.DictReader(file))


def check_p_times(binary: str, scratch: Path) -> None:
    """Events all over the range of depth and distance. Their records are too short to use, but each gets its P time."""
    random, model = np.random.default_rng(1), TauPyModel("iasp91")
    (scratch / "short").mkdir()
    expected = []
    for day in range(1, 81):
        depth, longitude = round(random.uniform(0, 700)), round(random.uniform(15, 85), 2)
        header = {"stla": 40, "stlo": 0, "evla": 5, "evlo": longitude, "evdp": depth, "o": 0, "kstnm": "A"}
        trace = SACTrace(nzyear=2020, nzjday=day, data=np.ones(9, "f4"), **header)
        trace.write(str(scratch / f"short/{day}.sac"))
        degrees = kilometer2degrees(gps2dist_azimuth(5, longitude, 40, 0)[0] / 1000)
        first = model.get_travel_times(depth, degrees, ["P"])[0]
        expected.append((trace.reftime + first.time, first.ray_param / 6371))
    command = [binary, "rf", "compute", "--waveforms", str(scratch / "short"), "--out", str(scratch / "times")]
    subprocess.run(command, check=False, capture_output=True)
    pairs = list(zip(records(scratch / "times"), expected, strict=True))
    late = max(abs(obspy.UTCDateTime(row["p_time"]) - time) for row, (time, _) in pairs)
    off = max(abs(float(row["slowness_s_km"]) / slowness - 1) for row, (_, slowness) in pairs)
    print(f"P on {len(pairs)} paths: within {late:.4f} s and {100 * off:.3f}% in slowness of TauP")
    assert late < 0.1 and off < 0.005


def check_responses(binary: str, data: Path) -> None:
    """Against evalresp. It misreads filters that are listed from the centre, so those are turned round for it."""
    worst, count = 0.0, 0
    for path in sorted((data / "moment/california-2019/stationxml").iterdir()):
        inventory = obspy.read_inventory(path)
        found = json.loads(
            subprocess.run([binary, "-q", "inspect", path, "--json"], check=True, capture_output=True).stdout
        )
        for channel in (channel for channel in found["channels"] if channel["response"]):
            response = inventory.get_response(channel["id"], obspy.UTCDateTime(2019, 7, 16, 20))
            for stage in response.response_stages:
                if getattr(stage, "symmetry", "NONE") != "NONE" and np.argmax(stage.coefficients) == 0:
                    stage.coefficients = stage.coefficients[::-1]
            points = channel["response"]
            ours = np.array([point["counts_per_m"] * np.exp(1j * np.radians(point["phase_deg"])) for point in points])
            theirs = response.get_evalresp_response_for_frequencies([point["frequency_hz"] for point in points], "DISP")
            worst, count = max(worst, np.abs(ours / theirs - 1).max()), count + 1
    print(f"StationXML of {count} channels: within {100 * worst:.4f}% of evalresp")
    assert count == 36 and worst < 1e-3


def check_written_sac(binary: str, data: Path, scratch: Path) -> None:
    command = [
        binary,
        "-q",
        "rf",
        "compute",
        "--waveforms",
        str(data / "receiver/TA/records"),
        "--out",
        str(scratch / "rf"),
    ]
    subprocess.run(command, check=True, capture_output=True)
    for row in records(scratch / "rf"):
        trace = obspy.read(scratch / "rf" / row["file"])[0]
        assert (
            trace.id == row["sensor"] + "R"
            and abs(trace.stats.starttime + 10 - obspy.UTCDateTime(row["p_time"])) < 1e-3
        )
        assert abs(trace.stats.sac.user0 - float(row["slowness_s_km"])) < 1e-6
    print("ObsPy reads the receiver functions with their codes, times and slownesses")


def main() -> None:
    binary, data = sys.argv[1], Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as scratch:
        check_p_times(binary, Path(scratch))
        check_responses(binary, data)
        check_written_sac(binary, data, Path(scratch))


if __name__ == "__main__":
    main()
