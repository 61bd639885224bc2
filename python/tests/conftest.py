"""One tiny synthetic study and one inversion of it, which all tests share."""

from dataclasses import dataclass
from pathlib import Path

import obspy
import pandas as pd
import pytest
from obspy.core.event import Event, Pick, WaveformStreamID
from obspy.core.inventory import Network, Station

import anatomo


@dataclass
class Study:
    folder: Path
    picks: pd.DataFrame
    stations: pd.DataFrame
    model: pd.DataFrame

    @property
    def tables(self):
        return self.picks, self.stations, self.model

    @property
    def files(self):
        return [self.folder / f"{name}.csv" for name in ("picks", "stations", "model")]

    def catalog(self, network="XX"):
        def pick(row):
            stream = WaveformStreamID(network, row.station, "", "HHZ")
            return Pick(time=obspy.UTCDateTime(row.time.isoformat()), phase_hint=row.phase, waveform_id=stream)

        return obspy.Catalog(
            [
                Event(resource_id=f"smi:local/{name}", picks=[pick(row) for row in rows.itertuples()])
                for name, rows in self.picks.groupby("event")
            ]
        )

    def inventory(self):
        rows = self.stations.itertuples()
        stations = [Station(row.station, row.latitude, row.longitude, row.elevation_m) for row in rows]
        return obspy.Inventory([Network("XX", stations)])


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared") / "study"
    anatomo.command("synthetic", events=30, picks_per_event=14, station_count=10, width_km=60, out=folder)
    return Study(
        folder,
        picks=pd.read_csv(folder / "picks.csv", parse_dates=["time"]),
        stations=pd.read_csv(folder / "stations.csv"),
        model=pd.read_csv(folder / "model.csv"),
    )


@pytest.fixture(scope="session")
def coarse(study):
    """A file of settings that make an inversion quick."""
    path = study.folder / "coarse.toml"
    path.write_text("iterations = 1\n[mesh]\nspacing_km = 12\nvertical_spacing_km = 6\norientations_deg = [0]\n")
    return path


@pytest.fixture(scope="session")
def run(study, coarse):
    return anatomo.invert(study.catalog(), study.inventory(), study.model, out=study.folder / "run", config=coarse)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
