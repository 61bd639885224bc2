"""Turns Python arguments into the words of a command line."""

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import obspy

from . import _inputs


def command_line(arguments: Iterable[object], options: Mapping[str, object], folder: Path) -> list[str]:
    """The words that follow `anatomo`. Data in memory are written to files in the folder."""
    words = [word(argument, "input", folder) for argument in arguments]
    for name, value in options.items():
        words += flags(name, value, folder)
    return words


def flags(name: str, value: object, folder: Path) -> list[str]:
    """The words for one keyword argument. A value is joined to its flag by `=`, so it may start with a minus sign."""
    # A trailing underscore gets round Python's reserved words, as in `from_`.
    flag = "--" + name.rstrip("_").replace("_", "-")
    value = plain(value)
    if value is None or value is False:
        return []
    if value is True:
        return [flag]
    if isinstance(value, Mapping) and not isinstance(value, _inputs.Data):
        if name == "settings":
            return [f"--set={assignment}" for assignment in assignments(value)]
        return [f"{flag}={key}={item}" for key, item in value.items()]
    if isinstance(value, list):
        if value and all(isinstance(item, numbers.Real) for item in value):
            return [f"{flag}={','.join(map(str, value))}"]
        return [each for item in value for each in flags(name, item, folder)]
    return [f"{flag}={word(value, name, folder)}"]


def word(value: object, name: str, folder: Path) -> str:
    if isinstance(value, _inputs.Data):
        return str(_inputs.write(value, folder, name))
    if isinstance(value, str | os.PathLike):
        return os.path.expanduser(value)
    if isinstance(value, datetime.date | obspy.UTCDateTime):
        return value.isoformat()
    if isinstance(value, numbers.Real):
        return str(value)
    raise TypeError(f"{name} cannot be of type {type(value).__name__}")


def plain(value: object) -> object:
    """NumPy's numbers as Python's, and arrays, tuples, ranges and the like as lists. Anything else as it is."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | _inputs.Data):
        return [plain(item) for item in value]
    return value


def assignments(settings: Mapping[str, object], section: str = "") -> list[str]:
    """Each setting as `KEY=VALUE`. A dictionary in a dictionary is a section of config.toml."""
    found = []
    for key, value in settings.items():
        if isinstance(value, Mapping):
            found += assignments(value, f"{section}{key}.")
        elif value is not None:
            found.append(f"{section}{key}={toml(value)}")
    return found


def toml(value: object) -> str:
    value = plain(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, datetime.date | obspy.UTCDateTime):
        value = value.isoformat()
    # JSON spells strings, whole numbers, true and false as TOML does.
    return json.dumps(value, ensure_ascii=False)
