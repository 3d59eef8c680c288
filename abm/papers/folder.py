"""Save tables and charts in a folder without harming anything else that is in it.

A record in the folder lists the digest of each file written. Only a file that still has that
digest is ever replaced or removed, so a table that the user has edited is safe too.
"""

import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.errors import InputError

RECORD = "replication.json"
FORMAT_VERSION = 1


def check_folder(folder: Path) -> None:
    """Raise the errors that can be foreseen, before any time is spent on solving."""
    with _explained(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {folder}: {nearest} is a file, not a folder.")
        _refuse_others(folder, ["comparison.csv"], _written_earlier(folder))


def write_folder(
    folder: Path,
    tables: Mapping[str, pd.DataFrame],
    charts: Mapping[str, Figure],
    record: Mapping[str, Any],
) -> None:
    """Write the files, in place of those that an earlier call left in the folder."""
    check_folder(folder)
    contents = {f"{name}.csv": _csv(table) for name, table in tables.items()}
    contents |= {f"{name}.png": _png(chart) for name, chart in charts.items()}
    digests = {name: _digest(content) for name, content in contents.items()}
    text = json.dumps({"format_version": FORMAT_VERSION, **record, "files": digests}, indent=2)
    with _explained(folder):
        earlier = _written_earlier(folder)
        _refuse_others(folder, contents, earlier)
        folder.mkdir(parents=True, exist_ok=True)
        for name in earlier:
            (folder / name).unlink()
        (folder / RECORD).write_text(text + "\n", encoding="utf-8")
        for name, content in contents.items():
            (folder / name).write_bytes(content)


def _written_earlier(folder: Path) -> set[str]:
    record = folder / RECORD
    if not record.exists():
        return set()
    try:
        fields = json.loads(record.read_bytes())
        digests = dict(fields["files"]) if fields["format_version"] == FORMAT_VERSION else None
    except (ValueError, KeyError, TypeError):
        digests = None
    if digests is None:
        raise _in_the_way(record)
    listed = (path for path in folder.iterdir() if path.name in digests and path.is_file())
    return {path.name for path in listed if _digest(path.read_bytes()) == digests[path.name]}


def _refuse_others(folder: Path, names: Iterable[str], earlier: set[str]) -> None:
    for name in names:
        if name not in earlier and (folder / name).exists():
            raise _in_the_way(folder / name)


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} would be overwritten, but it was not written by this command or has been edited "
        "since. Move it, or choose another folder."
    )


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None


def _csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, float_format="%.10g", lineterminator="\n").encode()


def _png(chart: Figure) -> bytes:
    buffer = io.BytesIO()
    chart.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
