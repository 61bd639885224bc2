"""The methods, and the kinds of input that they take."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import anatomo

PLACE = ["latitude", "longitude", "depth_km"]


def locate(*inputs, out="located", **options):
    return anatomo.locate(*inputs, out=out, no_figures=True, **options)


@pytest.fixture(scope="module")
def from_files(study):
    return locate(*study.files, out=study.folder / "located")


def assert_same_hypocentres(found, expected):
    columns = ["event", "time", *PLACE]
    pd.testing.assert_frame_equal(found.events[columns], expected.events[columns])


def test_obspy_objects_give_what_files_give(study, from_files):
    assert_same_hypocentres(locate(study.catalog(), study.inventory(), study.model), from_files)


def test_tables_give_what_files_give_whatever_their_index_and_time_zone(study, from_files):
    picks = study.picks.assign(time=study.picks.time.dt.tz_convert("Europe/Istanbul")).set_index(["event", "station"])
    stations = study.stations.set_index("station").rename_axis(None)
    model = study.model.set_index("depth_km", drop=False)
    assert_same_hypocentres(locate(picks, stations, model), from_files)


def test_several_inputs_of_different_kinds_are_merged(study, from_files):
    names = study.picks.event
    study.picks[names > "ev00020"].to_csv("late picks.csv", index=False)
    picks = [study.picks[names <= "ev00010"], study.picks[names.between("ev00011", "ev00020")], "late picks.csv"]
    assert_same_hypocentres(locate(picks, study.stations, study.model), from_files)


def test_one_event_is_located(study):
    assert locate(study.catalog()[3], study.inventory(), study.model).events.event.tolist() == ["ev00004"]


def test_a_run_and_its_dataset_serve_as_models(study, run):
    for number, model in enumerate([run, run.model()]):
        located = locate(study.picks, study.inventory(), model, out=f"located{number}")
        assert (located.events.depth_km - run.events.depth_km).abs().median() < 1


def test_grids_serve_as_topography_and_moho(study):
    flat = xr.DataArray(np.ones((4, 4)), coords={"lat": np.linspace(37, 40, 4), "lon": np.linspace(25, 29, 4)})
    located = locate(*study.tables, topography=300 * flat, moho=30 * flat)
    assert "Pg" in set(located.residuals.modelled_phase)


def test_two_ranks_give_what_one_gives_and_leave_nothing_behind(study, from_files):
    assert_same_hypocentres(locate(*study.tables, ranks=2), from_files)
    assert os.listdir() == ["located"]


def test_inputs_from_memory_are_kept_and_resume_the_run(run, from_files):
    assert not (from_files.path / "inputs").exists()
    shutil.copytree(run, "copy")
    kept = [Path("copy/inputs", name) for name in ("picks.xml", "stations.xml", "model.csv")]
    assert anatomo.invert(*kept, out="copy", resume=True).events.equals(run.events)


def test_settings_repeat_a_run(run):
    kept = [run.path / "inputs" / name for name in ("picks.xml", "stations.xml", "model.csv")]
    again = anatomo.invert(*kept, out="again", settings=run.settings)
    assert again.settings == run.settings
    assert_same_hypocentres(again, run)


def test_min1d_gives_its_layers(study):
    found = anatomo.min1d(*study.tables, out="min", iterations=2, reference="S001", no_figures=True)
    layers = found.table("model")
    assert (layers.vp > layers.vs).all()
    assert found.stations.set_index("station").p_correction_s["S001"] == 0


def test_relocate_starts_from_a_table_of_events(study, from_files):
    stages = [{"iterations": 2, "catalogue": {"weights": (1, 0.5)}}]
    found = anatomo.relocate(
        *study.tables, events=from_files.events, out="dd", bootstrap=0, no_figures=True, settings={"stages": stages}
    )
    assert [stage["iterations"] for stage in found.settings["stages"]] == [2]
    linked = found.table("shifts").dropna(subset="start_depth_km")
    assert len(linked) > 0
    np.testing.assert_allclose(linked.start_depth_km, from_files.events.depth_km[linked.index], atol=1e-3)


def test_resolution_tests_give_scores_figures_and_errors(run):
    tested = anatomo.Run(shutil.copytree(run, "copy"))
    scores = anatomo.resolution("checkerboard", tested, size_km=[30, 40])
    assert [size["size_km"] for size in scores["sizes"]] == [30, 40]
    assert tested.plot("test", name="checkerboard-30km", depth_km=10)._repr_png_()

    assert "vp_resolution_km" not in tested.model()
    assert anatomo.resolution("uncertainty", tested, samples=8)["vp_median_sigma_percent"] > 0
    assert tested.model().vp_resolution_km.max() > 0


def test_coverage_is_a_table(run):
    assert anatomo.resolution("coverage", run.path).p_rays.max() > 0


def test_a_dry_run_goes_through_the_general_call(study):
    with pytest.raises(ValueError, match="anatomo.command"):
        anatomo.invert(*study.files, out="run", dry_run=True)
