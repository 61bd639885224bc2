"""What a finished run gives back."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import anatomo

PNG = b"\x89PNG"


def test_tables_have_a_row_for_each_input(study, run):
    assert run.events.event.tolist() == study.picks.event.unique().tolist()
    assert len(run.residuals) == len(study.picks)
    assert len(run.stations) == len(study.stations)
    assert run.summary["events"]["total"] == len(run.events)


def test_hypocentres_are_near_the_true_ones(study, run):
    truth = pd.read_csv(study.folder / "truth" / "events.csv", parse_dates=["time"])
    assert (run.events.depth_km - truth.depth_km).abs().median() < 3
    assert (run.events.time - truth.time).abs().median() < pd.Timedelta(seconds=0.5)


def test_odd_names_and_events_that_were_not_located_come_back(study):
    events = {"ev00001": "007", "ev00002": "=1+1", "ev00003": "1e5", "ev00004": "few"}
    picks = study.picks[study.picks.event.isin(events)].replace({"event": events, "station": {"S001": "NA"}})
    picks = picks.drop(picks[picks.event == "few"].index[2:])
    stations = study.stations.replace({"station": {"S001": "NA"}})
    run = anatomo.locate(picks, stations, study.model, out="run", no_figures=True)

    assert run.events.event.tolist() == list(events.values())
    assert run.stations.station.tolist() == stations.station.tolist()
    assert run.events.latitude.isna().tolist() == [False, False, False, True]
    assert "few" not in run.events[~run.events.depth_at_limit].event.tolist()
    assert [event.preferred_origin() is None for event in run.catalog()] == [False, False, False, True]


def test_the_model_agrees_with_samples_at_its_nodes(run):
    model = run.model(spacing_km=10)
    assert model.vp.dims == ("depth", "latitude", "longitude")
    nodes = model.vp.sel(depth=[7], method="nearest").to_dataframe().reset_index().iloc[::5]
    points = nodes[["longitude", "latitude", "depth"]].rename(columns={"depth": "depth_km"})
    pd.testing.assert_series_equal(run.sample(points).vp, nodes.vp, check_dtype=False, atol=1e-3)


def test_the_catalog_has_the_new_origins_and_every_pick(study, run):
    catalog = run.catalog()
    origins = [event.preferred_origin() for event in catalog]
    np.testing.assert_allclose([origin.depth / 1000 for origin in origins], run.events.depth_km, atol=1e-3)
    assert sum(len(event.picks) for event in catalog) == len(study.picks)
    assert origins[0].arrivals[0].time_residual == pytest.approx(run.residuals.residual_s[0], abs=1e-3)


def test_a_figure_shows_and_is_saved_as_it_was_asked_for(run):
    sites = pd.DataFrame({"name": ["İzmir"], "longitude": [27.14], "latitude": [38.42]})
    figure = run.plot("slice", quantity="dvp", depth_km=np.array([8.0]), range=(-8, 8), sites=sites)
    assert figure._repr_png_().startswith(PNG)
    sites["name"] = "Elsewhere"
    assert "İzmir" in figure.save("slice.svg").read_text(encoding="utf-8")
    assert os.listdir() == ["slice.svg"]


def test_a_figure_replaces_a_file_only_by_force(run):
    figure = run.plot("convergence")
    Path("mine.svg").write_text("mine")
    with pytest.raises(FileExistsError, match="force=True"):
        figure.save("mine.svg")
    assert Path("mine.svg").read_text() == "mine"
    assert "<svg" in figure.save("mine.svg", force=True).read_text(encoding="utf-8")


def test_a_run_has_the_figures_that_its_command_drew(study):
    figure = anatomo.locate(*study.files, out="run").figures["locations"]
    assert figure._repr_png_().startswith(PNG)
    assert "<svg" in figure.save("locations.svg").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="must end in"):
        figure.save("locations.doc")


def test_a_run_is_found_after_a_change_of_directory(run, monkeypatch):
    monkeypatch.chdir(run.path.parent)
    opened = anatomo.Run(run.path.name)
    monkeypatch.chdir("/")
    assert opened.events.equals(run.events)


def test_what_is_missing_is_named(study, run):
    with pytest.raises(FileNotFoundError, match="not a finished run"):
        anatomo.Run(study.folder)
    with pytest.raises(FileNotFoundError, match="no table shifts; it has .*events"):
        run.table("shifts")
