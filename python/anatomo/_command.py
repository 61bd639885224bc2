"""The general call, for any command."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._arguments import command_line
from ._inputs import FilePath
from ._process import execute


def command(*arguments: object, ranks: int = 1, **options: object) -> str:
    """Runs any anatomo command, and returns what it prints.

        anatomo.command("check", picks=catalog, stations=inventory, out="checked", min_p=6)
        anatomo.command("report", run)

    Each positional argument is one word of the command line, and each keyword a flag: `min_p=6` is `--min-p 6`.
    `True` turns a switch on; `False` and `None` leave the flag out. A list of numbers is joined by commas, and any
    other list repeats the flag. `settings={"mesh.spacing_km": 5}` stands for `--set`. An ObsPy Catalog or Inventory, a
    DataFrame, an xarray grid or a Run can stand wherever the command takes a file.

    With `ranks` above 1 the command runs under mpirun. Its log is shown as it comes, unless `quiet=True`. If it
    fails, CommandError has its message.
    """
    out = options.get("out")
    if isinstance(out, str | os.PathLike) and not options.get("force") and full_path(out).is_file():
        raise FileExistsError(f"{os.fspath(out)} exists: remove it, or choose another name")
    with scratch_folder(shared=ranks > 1) as folder:
        return execute(command_line(arguments, options, folder), ranks)


def full_path(path: FilePath) -> Path:
    return Path(path).expanduser().absolute()


@contextmanager
def scratch_folder(shared: bool = False) -> Iterator[Path]:
    """A folder that is removed afterwards.

    Ranks on other nodes cannot see this node's temporary folder, so a `shared` one lies in the working directory.
    """
    parent = Path.cwd() if shared and os.access(".", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix=".anatomo-", dir=parent) as folder:
        yield Path(folder)
