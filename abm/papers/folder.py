"""The folder that `abm replicate` and `abm mobility` write."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.paths import path_of
from abm.results.staging import staged_folder
from abm.results.writers import write_csv
from abm.scenario.files import Location

FORMAT_VERSION = 1


def write_folder(
    out: Location,
    overwrite: bool,
    tables: Mapping[str, pd.DataFrame],
    charts: Mapping[str, Figure],
    record: Mapping[str, Any],
) -> None:
    """Write tables as CSV, charts as PNG and the record as JSON, whole or not at all."""
    with staged_folder(path_of(out), overwrite) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        for name, chart in charts.items():
            chart.savefig(folder / f"{name}.png", dpi=130)
        text = json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2)
        (folder / "replication.json").write_text(text + "\n", encoding="utf-8")
