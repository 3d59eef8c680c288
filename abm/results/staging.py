"""Folders and files that appear whole or not at all, and never destroy what is not ours."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from abm.errors import InputError

MANIFEST = ".housing-abm"
"""Marks a folder as ours, and lists the files that we wrote in it."""


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a folder that `staged_folder` could not fill."""
    try:
        existing = next(
            path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)
        )
        if not existing.is_dir():
            raise InputError(f"Cannot write to {folder}: {existing} is a file, not a folder.")
        if not os.access(existing, os.W_OK):
            raise InputError(f"Cannot write to {folder}: {existing} is read-only.")
        occupied = existing is folder and any(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    if Path.cwd().is_relative_to(folder.resolve()):
        raise InputError(
            f"{folder} holds the current folder. Give a new folder, such as runs/mine."
        )
    if occupied and _listed(folder) is None:
        raise InputError(
            f"{folder} holds files that housing-abm did not write, and is left alone. Choose a new"
            " or empty folder."
        )
    if occupied and not overwrite:
        raise InputError(f"{folder} already holds a result. Choose another, or use --overwrite.")


def default_folder(name: str, overwrite: bool) -> Path:
    """Return `runs/name`, or to spare it the first free of `name-2`, `name-3` and so on."""
    folder, number = Path("runs", name), 1
    while os.path.lexists(folder) and not overwrite:
        number += 1
        folder = Path("runs", f"{name}-{number}")
    return folder


@contextmanager
def staged_folder(folder: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `folder` only once it is complete.

    Files that the user added to a replaced result are carried over.
    """
    check_destination(folder, overwrite)
    target = folder.resolve()
    draft, old = _beside(target, "partial"), _beside(target, "replaced")
    with _explained(folder):
        try:
            draft.mkdir(parents=True)
            yield draft
            written = sorted(path.name for path in draft.iterdir())
            (draft / MANIFEST).write_text(json.dumps(written), encoding="utf-8")
            for path in draft.rglob("*"):
                _flush(path)
            check_destination(folder, overwrite)
            if target.exists():
                _carry_over(target, draft)
                target.rename(old)
            draft.rename(target)
        finally:
            if old.exists() and not target.exists():
                old.rename(target)
            for leftover in (draft, old):
                shutil.rmtree(leftover, ignore_errors=True)


@contextmanager
def staged_file(file: Path) -> Iterator[Path]:
    """Yield a path, with the same suffix, that takes the place of `file` once it is written."""
    draft = _beside(file, "partial" + file.suffix)
    with _explained(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            _flush(draft)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        message = f"Could not write {path}: {error.strerror or error}. Nothing there was changed."
        if isinstance(error, PermissionError):  # Windows renames nothing that is open
            message += " If another program has it open, close that and try again."
        raise InputError(message) from None


def _beside(path: Path, ending: str) -> Path:
    return path.parent / f".{path.name[:100]}.{secrets.token_hex(4)}.{ending}"


def _flush(path: Path) -> None:
    if path.is_file() and not path.is_symlink():
        with path.open("ab") as file:
            os.fsync(file.fileno())


def _listed(folder: Path) -> list[str] | None:
    try:
        names = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    return names if isinstance(names, list) else None


def _carry_over(old: Path, new: Path) -> None:
    # A report may be added later, and would be stale beside new tables.
    ours = [MANIFEST, "report.html", *(_listed(old) or [])]
    for path in old.iterdir():
        if path.name not in ours and not (new / path.name).exists():
            if path.is_dir() and not path.is_symlink():
                shutil.copytree(path, new / path.name, symlinks=True)
            else:
                shutil.copy2(path, new / path.name, follow_symlinks=False)
