"""The run folder: writing a result's tables, and reading them back. Nothing in it is executed."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.csv

from abm.errors import InputError
from abm.results.result import Result, SteadyStates
from abm.scenario.files import load_scenario, to_toml

FORMAT_VERSION = 1

_PARQUET = {"panel", "families", "lifetime_values"}
_KINDS: dict[str, type[SteadyStates]] = {"run": Result, "steady": SteadyStates}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Write UTF-8 CSV in which no text can be taken for a spreadsheet formula."""
    text = [
        name for name, dtype in table.dtypes.items() if not pd.api.types.is_numeric_dtype(dtype)
    ]
    table = table.assign(**{name: table[name].map(_defused) for name in text})
    table = table.rename(columns=_defused)
    if len(table) < 5000 or text or table.isna().any(axis=None):
        table.to_csv(file, index=False, lineterminator="\n")
        return
    # Arrow writes long tables of numbers ten times as fast.
    table.head(0).to_csv(file, index=False, lineterminator="\n")
    with file.open("ab") as rows:
        numbers = pyarrow.Table.from_pandas(table, preserve_index=False)
        pyarrow.csv.write_csv(numbers, rows, pyarrow.csv.WriteOptions(include_header=False))


def _defused(cell: object) -> object:
    is_formula = isinstance(cell, str) and (
        cell[:1] in _FORMULA_STARTS or cell.lstrip()[:1] in _FORMULA_STARTS
    )
    return f"'{cell}" if is_formula else cell


def write_tables(result: SteadyStates, folder: Path) -> None:
    """Write the scenario, the summary and every table into an existing folder."""
    tables = {}
    for name in _table_names(type(result)):
        table, file = getattr(result, name), folder / _file_name(name)
        if name in _PARQUET:
            table.to_parquet(file, index=False)
        else:
            write_csv(table, file)
        whole = list(table.select_dtypes("integer"))
        tables[name] = {"rows": len(table), "columns": list(table.columns), "whole": whole}
    (folder / "scenario.toml").write_text(to_toml(result.scenario), encoding="utf-8")
    summary = json.dumps(result.summary | {"tables": tables}, indent=2)
    (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a run folder."""
    result = load_any(folder)
    if not isinstance(result, Result):
        raise InputError(f"{folder} holds steady states only. Make a whole run with `abm run`.")
    return result


def load_any(folder: str | os.PathLike[str]) -> SteadyStates:
    """Open a folder written by `abm run` or by `abm steady`."""
    folder = Path(folder)
    summary = _read_summary(folder)
    try:
        kind, shapes = _KINDS[summary["kind"]], summary.pop("tables")
        tables = {name: _read_table(folder, name, **shapes[name]) for name in _table_names(kind)}
        if not (folder / "scenario.toml").is_file():
            raise InputError(f"{folder} is damaged: scenario.toml is missing.")
        result = kind(load_scenario(folder / "scenario.toml"), summary, **tables, folder=folder)
        result.findings()
        summary["diagnostics"]["max_residual"]
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder} is damaged: summary.json is incomplete ({error}).") from None
    return result


def _table_names(kind: type[SteadyStates]) -> list[str]:
    return [field.name for field in fields(kind) if field.type == "pd.DataFrame"]


def _file_name(table: str) -> str:
    return f"{table}.parquet" if table in _PARQUET else f"{table}.csv"


def _read_summary(folder: Path) -> dict[str, Any]:
    file = folder / "summary.json"
    if not os.path.isfile(file):  # noqa: PTH113 (Path's version raises on a very long name)
        raise InputError(f"{folder} is not a run folder: there is no {file}.")
    try:
        summary = json.loads(file.read_bytes())
        stated = summary["format_version"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file} is damaged: it is not JSON with a format_version.") from None
    if stated != FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {stated!r}, and this housing-abm reads only"
            f" {FORMAT_VERSION}. If it comes from a newer housing-abm, upgrade to open it."
        )
    return summary


def _read_table(
    folder: Path, name: str, rows: int, columns: list[str], whole: list[str]
) -> pd.DataFrame:
    file = folder / _file_name(name)
    try:
        if name in _PARQUET:
            table = pd.read_parquet(file)
        else:
            table = pyarrow.csv.read_csv(file).to_pandas()  # reads every digit back exactly
    except (OSError, ValueError, pyarrow.ArrowException) as error:
        raise InputError(f"{file} is missing or damaged: {error}") from None
    if len(table) != rows or list(table.columns) != columns:
        raise InputError(
            f"{file} is damaged: it has {len(table)} rows of {table.shape[1]} columns, and not the"
            f" {rows} rows of {len(columns)} columns that summary.json lists."
        )
    for column in set(columns) - {"state", "rung", "from_rung", "to_rung"}:
        if rows and (table[column].hasnans or not pd.api.types.is_numeric_dtype(table[column])):
            raise InputError(f"{file} is damaged: its column {column} is not all numbers.")
    return table.astype(
        {name: float for name in table.select_dtypes("integer") if name not in whole}
    )
