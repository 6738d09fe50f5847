"""pandapower's JSON files, read as data alone.

pandapower's own reader imports the modules and builds the objects that a file names. Here only
tables and plain values are taken; any other object stays the inert text that it is.
"""

import contextlib
import json
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, located, quoted
from moopt.files.text import read_text

_TABLES = ("DataFrame", "GeoDataFrame")
_NUMBERS = ("bool", "float32", "float64", "int32", "int64", "uint32", "uint64")


def read_entries(path: Path) -> dict[str, Any]:
    """The network's tables, as DataFrames, and its other entries by name."""
    try:
        document = json.loads(read_text(path))
        content = document.get("_object", document) if isinstance(document, dict) else None
        content = json.loads(content) if isinstance(content, str) else content
    except json.JSONDecodeError as error:
        raise located(path, error.lineno, f"not JSON, or cut short: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply for a pandapower network") from None
    if not isinstance(content, dict) or not _is_table(content.get("bus")):
        raise InputError(f"{path}: no table bus; expected a file from pandapower's to_json")
    entries = {}
    for name, entry in content.items():
        if not name.startswith(("_", "res_")):
            try:
                entries[name] = _table(entry) if _is_table(entry) else _plain(entry)
            except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
                raise InputError(f"{path}: the table {quoted(name)} is damaged: {error}") from None
    return entries


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("_class") in _TABLES


def _plain(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    if entry.get("_module") == "numpy" and not isinstance(value := entry.get("_object"), list):
        return json.loads(value.lower().replace("nan", "NaN")) if isinstance(value, str) else value
    return {key: _plain(value) for key, value in entry.items()}


def _table(entry: dict[str, Any]) -> Any:
    import pandas as pd

    parts = json.loads(entry["_object"])
    if "features" in parts:
        rows = {int(feature["id"]): feature["properties"] for feature in parts["features"]}
        return pd.DataFrame.from_dict(rows, orient="index")
    if entry.get("orient") == "columns":
        table = pd.DataFrame(parts)
        with contextlib.suppress(ValueError):
            table.index = table.index.astype("int64")
    else:
        index = pd.Index(parts["index"] or pd.array([], "int64"))
        table = pd.DataFrame(parts["data"], index, parts["columns"], dtype=object)
    kinds = entry.get("dtype") or {}
    for column in table:
        kind = kinds.get(column)
        if kind in _NUMBERS:
            table[column] = table[column].astype(kind)
        elif kind in ("Int64", "Float64", "boolean"):
            table[column] = pd.array(table[column].tolist(), kind)
    return table
