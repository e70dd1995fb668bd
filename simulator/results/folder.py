"""Putting results in a folder without ever harming a file that is not ours.

Files are drafted apart and then moved in, `summary.json` last, so results that have one are whole.
"""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from market.errors import FlexmarketError, InputError, listing

SUMMARY_FILE = "summary.json"
# Lists the files that the product wrote here, which are the only ones that it may replace.
_MANIFEST = ".flexmarket-files"
_LOCK = ".flexmarket-lock"
DEFAULT_PARENT = Path("results")


def check_destination(folder: str | os.PathLike[str] | None, names: Iterable[str]) -> None:
    """Refuse a folder that cannot take these files. `names` may hold folders too."""
    path = DEFAULT_PARENT if folder is None else Path(folder).expanduser()
    nearest = next(part for part in (path, *path.resolve().parents) if os.path.lexists(part))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so results cannot go in it. Choose a folder with --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Choose another folder with --out.")
    if folder is not None:
        ours = _ours(path)
        our_folders = {parent.as_posix() for name in ours for parent in Path(name).parents}
        if foreign := [name for name in names if os.path.lexists(path / name) and name not in ours | our_folders]:
            raise InputError(
                f"{path} already has {listing(foreign)}, which flexmarket did not write and would replace. "
                "Choose another folder with --out."
            )


@contextmanager
def publishing(folder: str | os.PathLike[str] | None, label: str) -> Iterator[tuple[Path, Path]]:
    """Give a folder to draft in, and the folder in which the draft ends up if all goes well."""
    check_destination(folder, [])
    draft = final = None
    try:
        final = new_folder(label) if folder is None else Path(folder).expanduser()
        final.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=final))
        yield draft, final
        move_in(draft, final)
    except OSError as error:
        raise FlexmarketError(
            f"The results cannot be written to {final or DEFAULT_PARENT}: {error.strerror}."
        ) from None
    finally:
        if draft is not None:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """For a run that writes as it goes. Two in one folder would mix their rows."""
    check_destination(folder, [])
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is still writing to {folder}. Wait for it, stop it, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            (folder / _LOCK).unlink(missing_ok=True)
            if is_new:
                folder.rmdir()


def new_folder(label: str) -> Path:
    check_destination(None, [])
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '_', label)[:60]}-{time.strftime('%Y%m%d-%H%M%S')}"
    DEFAULT_PARENT.mkdir(exist_ok=True)
    for attempt in count(1):
        with suppress(FileExistsError):
            (path := DEFAULT_PARENT / (stem if attempt == 1 else f"{stem}-{attempt}")).mkdir()
            break
    return path


def _ours(folder: Path) -> set[str]:
    manifest = folder / _MANIFEST
    names = manifest.read_text(encoding="utf-8", errors="replace").splitlines() if manifest.is_file() else []
    return {name for name in names if name and (folder / name).parent.resolve().is_relative_to(folder.resolve())}


def _register(folder: Path, names: set[str]) -> None:
    (folder / _MANIFEST).write_text("".join(f"{name}\n" for name in sorted(names)), encoding="utf-8")


def claim(folder: Path, names: Iterable[str]) -> None:
    """Take the place of earlier results, before writing these files."""
    old, new = _ours(folder), set(names)
    check_destination(folder, sorted(new))
    _register(folder, old | new)
    for name in sorted(old, key=lambda name: name != SUMMARY_FILE):
        (folder / name).unlink(missing_ok=True)
    _register(folder, new)


def release(folder: Path) -> None:
    """Give up the names that were claimed but not used."""
    _register(folder, {name for name in _ours(folder) if (folder / name).exists()})


def move_in(draft: Path, final: Path, *, only_ours: bool = False) -> None:
    new = (
        _ours(draft)
        if only_ours
        else {path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file()}
    )
    claim(final, new)
    for name in sorted(new, key=lambda name: name == SUMMARY_FILE):
        (final / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).replace(final / name)
    (draft / _MANIFEST).unlink(missing_ok=True)
    for emptied in sorted({draft, *((draft / name).parent for name in new)}, reverse=True):
        with suppress(OSError):
            emptied.rmdir()
