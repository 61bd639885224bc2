"""A figure that shows in a notebook and can be saved."""

import shutil
from collections.abc import Callable
from pathlib import Path

from ._command import full_path, scratch_folder
from ._inputs import FilePath


class Figure:
    """A figure from `Run.plot` or `Run.figures`. A notebook shows it when it is the last line of a cell."""

    def __init__(self, name: str, preview_png: bytes, draw: Callable[[Path], object]) -> None:
        self._name = name
        self._preview_png = preview_png
        self._draw = draw

    def save(self, path: FilePath, *, force: bool = False) -> Path:
        """Writes the figure for print, as the name's ending says: .svg or .png. Only `force` replaces a file."""
        target = full_path(path)
        if target.exists() and not force:
            raise FileExistsError(f"{target} exists: choose another name, or replace it with force=True")
        with scratch_folder() as folder:
            drawn = folder / target.name
            self._draw(drawn)
            shutil.copyfile(drawn, target)
        return target

    def _repr_png_(self) -> bytes:
        return self._preview_png

    def __repr__(self) -> str:
        return f"<anatomo.Figure: {self._name}>"
