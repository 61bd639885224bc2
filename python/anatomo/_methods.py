"""Tomography, location and resolution tests. `command` explains how their options become flags."""

import io
import json
import shutil
from pathlib import Path
from typing import Any, Literal, overload

import pandas as pd

from ._arguments import command_line
from ._command import command, full_path, scratch_folder
from ._inputs import FilePath, Input
from ._process import execute
from ._run import Run
from ._tables import read_table


def invert(
    picks: Input,
    stations: Input | None = None,
    model: Input | None = None,
    *,
    out: FilePath,
    ranks: int = 1,
    **options: object,
) -> Run:
    """Relocates the earthquakes and images Vp, Vs and Vp/Vs in 3-D.

    `picks` is an ObsPy Catalog, a DataFrame or a file; `stations` an Inventory, a DataFrame or a file. The starting
    `model` is a DataFrame, an xarray Dataset, a file, an earlier Run, "ak135" or "iasp91". `out` is a new or empty
    folder. The options are the flags of `anatomo invert`, such as `iterations=8`, `moho=35` or `resume=True`, and
    `settings={"mesh.spacing_km": 5}`.
    """
    if options.get("dry_run"):
        raise ValueError('a dry run gives no Run: use anatomo.command("invert", ..., dry_run=True)')
    return make_run("invert", out, ranks, dict(picks=picks, stations=stations, model=model, **options))


def locate(
    picks: Input,
    stations: Input | None = None,
    model: Input | None = None,
    *,
    out: FilePath,
    ranks: int = 1,
    **options: object,
) -> Run:
    """Locates every event in a fixed 1-D or 3-D model, with error ellipsoids.

    The inputs are those of `invert`, and the options the flags of `anatomo locate`.
    """
    return make_run("locate", out, ranks, dict(picks=picks, stations=stations, model=model, **options))


def min1d(
    picks: Input,
    stations: Input | None = None,
    model: Input | None = None,
    *,
    out: FilePath,
    ranks: int = 1,
    **options: object,
) -> Run:
    """Inverts for a minimum 1-D model, station corrections and hypocentres. The layers are in `table("model")`.

    The inputs are those of `invert`, and the options the flags of `anatomo min1d`, such as `ensemble=100`.
    """
    return make_run("min1d", out, ranks, dict(picks=picks, stations=stations, model=model, **options))


def relocate(
    picks: Input | None = None,
    stations: Input | None = None,
    model: Input | None = None,
    *,
    out: FilePath,
    ranks: int = 1,
    **options: object,
) -> Run:
    """Relocates events relative to each other by double differences.

    The inputs are those of `invert`, and the options the flags of `anatomo relocate`, such as `events=run.events` for
    the starting hypocentres and `differences="dt.cc"`. With both of those, no picks are needed.
    """
    return make_run("relocate", out, ranks, dict(picks=picks, stations=stations, model=model, **options))


@overload
def resolution(test: Literal["coverage"], run: FilePath, *, ranks: int = 1, **options: object) -> pd.DataFrame: ...
@overload
def resolution(test: str, run: FilePath, *, ranks: int = 1, **options: object) -> dict[str, Any]: ...
def resolution(test: str, run: FilePath, *, ranks: int = 1, **options: object) -> dict[str, Any] | pd.DataFrame:
    """Tests how well an inversion is resolved, and returns the scores.

    `test` is "checkerboard", "spikes", "bodies", "moho", "odd-even", "sweep" or "uncertainty", and the options are its
    flags, such as `size_km=30`. The result is kept in the run, where `run.plot("test")` draws it. After "uncertainty",
    `run.model()` has the resolution lengths too. "coverage" returns a table of the rays at each node.
    """
    if test == "coverage":
        return read_table(io.StringIO(command("resolution", test, run, ranks=ranks, **options)))
    return json.loads(command("resolution", test, run, ranks=ranks, **(options | {"json": True})))


def make_run(name: str, out: FilePath, ranks: int, options: dict[str, object]) -> Run:
    """Runs a command that writes a run folder, and keeps the inputs that came from memory in its `inputs` folder."""
    folder = full_path(out)
    was_empty = not has_files(folder)
    # The command wants an empty folder, so the inputs start out elsewhere.
    with scratch_folder(shared=ranks > 1) as inputs:
        try:
            execute(command_line([name], options | {"out": folder}, inputs), ranks)
        finally:
            # An interrupted run needs them too: it can be resumed only from the very same bytes.
            if was_empty and has_files(folder) and has_files(inputs):
                (folder / "inputs").mkdir()
                for path in inputs.iterdir():
                    shutil.move(path, folder / "inputs")
    return Run(folder)


def has_files(folder: Path) -> bool:
    """Whether a folder holds any file but the command's lock and those that it has not finished writing."""
    return any(path.is_file() and path.name != ".anatomo-lock" and path.suffix != ".part" for path in folder.rglob("*"))
