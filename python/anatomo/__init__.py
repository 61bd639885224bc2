"""Seismic tomography and earthquake location from Python.

Each function runs the `anatomo` command in a process of its own, and reads what it wrote:

    run = anatomo.invert(catalog, inventory, model="ak135", out="run", ranks=4)
    run.model().vp.sel(depth=10, method="nearest")
    run.plot("slice", depth_km=[5, 10]).save("slices.svg")
"""

from ._command import command
from ._figure import Figure
from ._methods import invert, locate, min1d, relocate, resolution
from ._process import CommandError
from ._run import Run

__all__ = ["CommandError", "Figure", "Run", "command", "invert", "locate", "min1d", "relocate", "resolution"]
