"""Reads the command's CSV tables."""

import re
from pathlib import Path
from typing import TextIO

import pandas as pd

# These columns hold names, which stay as they are even if they read as numbers ("007") or as missing ("NA").
NAMES = ("event", "station", "network", "location", "region")
# The command puts an apostrophe before a name that a spreadsheet would run as a formula.
FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")


def read_table(source: Path | TextIO) -> pd.DataFrame:
    table = pd.read_csv(source, dtype=dict.fromkeys(NAMES, str), keep_default_na=False, na_values="", low_memory=False)
    for name, column in table.items():
        if name in NAMES:
            table[name] = column.replace(FORMULA_GUARD, "", regex=True)
        elif name == "time" or name.endswith("_time"):
            table[name] = pd.to_datetime(column, utc=True, format="ISO8601")
        elif pd.api.types.infer_dtype(column) == "boolean":
            # This type can select rows even where an event that was not located leaves the cell empty.
            table[name] = column.astype("boolean")
    return table
