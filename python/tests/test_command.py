"""The general call: its options, log and errors."""

import datetime
import json
import os
from pathlib import Path

import numpy as np
import obspy
import pytest

import anatomo
from anatomo._arguments import command_line


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_p": 6, "seed": 0}, ["--min-p=6", "--seed=0"]),
        ({"resume": np.True_, "json": False, "model": None, "faults": []}, ["--resume"]),
        ({"range": (-8, 8), "depth_km": np.arange(2.0)}, ["--range=-8,8", "--depth-km=0.0,1.0"]),
        ({"profile": [(1, 2, 3, 4), range(4)]}, ["--profile=1,2,3,4", "--profile=0,1,2,3"]),
        ({"picks": ["a b", Path("c,d")]}, ["--picks=a b", "--picks=c,d"]),
        ({"column": {"depth_km": "Prof"}}, ["--column=depth_km=Prof"]),
        ({"from_": datetime.date(2020, 1, 2)}, ["--from=2020-01-02"]),
        ({"before": obspy.UTCDateTime(2020, 1, 2)}, ["--before=2020-01-02T00:00:00"]),
        ({"settings": {"a": {"b": np.float64(0.5), "c": None}, "d.e": False}}, ["--set=a.b=0.5", "--set=d.e=false"]),
        ({"settings": {"a": "007", "b": [{"c": (1, 2)}]}}, ['--set=a="007"', "--set=b=[{c = [1, 2]}]"]),
    ],
)
def test_options_become_flags(options, words, tmp_path):
    assert command_line([], options, tmp_path) == words


def test_the_output_is_returned(study):
    found = json.loads(anatomo.command("inspect", study.picks, json=True))
    assert found["events"] == study.picks.event.nunique()


def test_the_log_shows_unless_it_is_quiet(study, capsys):
    anatomo.locate(*study.files, out="loud", no_figures=True)
    assert "30 events" in capsys.readouterr().err
    anatomo.locate(*study.files, out="quiet", no_figures=True, quiet=True)
    assert "30 events" not in capsys.readouterr().err


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_error_has_the_message_of_the_command_alone(study, ranks):
    with pytest.raises(anatomo.CommandError) as caught:
        anatomo.locate(study.picks, "absent.csv", out="run", ranks=ranks, log_times=True)
    assert str(caught.value).startswith("absent.csv: No such file")
    assert "\n" not in str(caught.value)
    assert caught.value.exit_code == 1
    assert os.listdir() == []


def test_a_wrong_option_is_named(study):
    with pytest.raises(anatomo.CommandError, match="(?s)--iteration'.*--iterations") as caught:
        anatomo.invert(*study.files, out="run", iteration=1)
    assert "Usage" not in str(caught.value)
    assert caught.value.exit_code == 2


def test_wrong_types_and_ranks_are_refused(study):
    with pytest.raises(TypeError, match="stations cannot be of type object"):
        anatomo.locate(study.picks, object(), out="run")
    with pytest.raises(ValueError, match="1 or more"):
        anatomo.locate(*study.files, out="run", ranks=0)


def test_nothing_is_overwritten(study, run):
    mine = Path("mine/figure.svg")
    mine.parent.mkdir()
    mine.write_text("mine")
    with pytest.raises(anatomo.CommandError, match="not empty"):
        anatomo.locate(*study.tables, out="mine")
    with pytest.raises(FileExistsError):
        anatomo.command("plot", "events", run, out=mine)
    assert os.listdir("mine") == ["figure.svg"]
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("variable", ["ANATOMO_BINARY", "ANATOMO_LAUNCHER"])
def test_a_missing_program_is_named(variable, monkeypatch):
    monkeypatch.setenv(variable, "./absent")
    with pytest.raises(FileNotFoundError, match=variable):
        anatomo.command(version=True, ranks=2)


def test_a_launcher_that_refuses_is_quoted(monkeypatch):
    Path("launcher").write_text('echo "no slots for $1 $2" >&2; exit 3')
    monkeypatch.setenv("ANATOMO_LAUNCHER", "sh launcher")
    with pytest.raises(anatomo.CommandError, match="exit code 3\nno slots for -n 64"):
        anatomo.command(version=True, ranks=64)
