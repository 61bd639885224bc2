"""Compare first-arrival times in ak135 with ObsPy's TauP, out to 1,500 km.

usage: taup.py BINARY DATA_DIR
"""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from obspy.geodetics import kilometers2degrees
from obspy.taup import TauPyModel

DEPTHS_KM = (0, 12, 33, 90, 250)
DISTANCES_KM = (10, 80, 150, 250, 400, 700, 1000, 1500)
PHASES = {"P": ["p", "P", "Pn", "Pg"], "S": ["s", "S", "Sn", "Sg"]}
TOLERANCE_S = 0.05


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        sources, stations = Path(name, "sources.csv"), Path(name, "stations.csv")
        sources.write_text("event,latitude,longitude,depth_km\n" + "".join(f"{z},35,100,{z}\n" for z in DEPTHS_KM))
        rows = "".join(f"S{km},{35 + km / 157},{100 + km / 125},0\n" for km in DISTANCES_KM)
        stations.write_text("station,latitude,longitude,elevation_m\n" + rows)
        command = [binary, "traveltime", "--sources", str(sources), "--stations", str(stations), "--model", "ak135"]
        ours = list(csv.DictReader(subprocess.check_output(command, text=True).splitlines()))
    taup = TauPyModel("ak135")
    worst = 0.0
    for row in ours:
        degrees = kilometers2degrees(float(row["distance_km"]))
        first = taup.get_travel_times(float(row["event"]), degrees, PHASES[row["phase"]])[0].time
        worst = max(worst, abs(float(row["travel_time_s"]) - first))
    print(f"{len(ours)} times are within {worst:.4f} s of TauP's")
    assert len(ours) == 2 * len(DEPTHS_KM) * len(DISTANCES_KM) and worst <= TOLERANCE_S


if __name__ == "__main__":
    main(sys.argv[1])
