"""A case as its files have it, before any of it is understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from market.errors import InputError
from scenarios import limits
from scenarios.problems import Problems, closest
from scenarios.reading.sheet import Sheet
from scenarios.reading.sheet_files import SUFFIXES, read_sheet
from scenarios.reading.text import read_text
from scenarios.schema.tables import HISTORY_TABLES, ROW_TYPES, TABLE_KEYS

SETTINGS_FILE = "case.toml"
TIME_COLUMNS = ("time", "timestamp", "datetime", "date_time", "date")


@dataclass(frozen=True, eq=False)
class Source:
    """`sheets` are keyed by table, and elasticity files by file name."""

    name: str
    settings: str
    sheets: dict[str, Sheet]
    folder: Path | None = None  # where more elasticity files may be
    notes: tuple[str, ...] = ()  # what the reading left out, approximated or assumed
    unreadable: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # why, by table

    def file_names(self) -> list[str]:
        return [*(f"{key}.csv" if key in TABLE_KEYS else key for key in self.sheets), SETTINGS_FILE]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / SETTINGS_FILE).write_text(self.settings, encoding="utf-8")
        for name, sheet in zip(self.file_names(), self.sheets.values(), strict=False):
            (folder / name).write_text(sheet.to_csv(), encoding="utf-8")

    def with_matrices(self, problems: Problems) -> "Source":
        """Add the elasticity files that the customers name, and speak up about any table left unread."""
        sheets, files = dict(self.sheets), _table_files(self.folder) if self.folder else {}
        for name in sorted(named_matrices(sheets) - {*sheets}):
            if path := files.get(name.lower().removesuffix(".csv")):
                sheets[f"{path.stem}.csv"] = read_sheet(path, ("period",), problems.warnings.append)
        for stem, path in files.items():
            if stem not in TABLE_KEYS and f"{path.stem}.csv" not in sheets:
                if meant := closest(path.stem, TABLE_KEYS.keys() - sheets.keys(), cutoff=0.75):
                    problems.error(path.name, f"this is not a table of a case. Did you mean {meant}{path.suffix}?")
                    problems.lose(meant)
                else:
                    problems.warn(path.name, "this is not a table of a case, and no customer names it. It is not used.")
        return replace(self, sheets=sheets)


def known_columns(table: str) -> tuple[str, ...]:
    if table in ROW_TYPES:
        return tuple(ROW_TYPES[table].columns())
    return TIME_COLUMNS if table in HISTORY_TABLES else TABLE_KEYS[table]


def named_matrices(sheets: Mapping[str, Sheet]) -> set[str]:
    customers = sheets.get("customers")
    j = customers.find("elasticity") if customers else None
    return set() if customers is None or j is None else {row[j] for row in customers.rows}


def read_source(folder: Path, *underneath: Path) -> Source:
    """A table that `folder` lacks is taken from the folders `underneath` it."""
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(
            f"{folder} has no {SETTINGS_FILE}, so it is not a case. `flexmarket new tiny DIR` writes one to start from."
        )
    paths = {name: path for layer in (*underneath, folder) for name, path in _table_files(layer).items()}
    sheets, unreadable, notes = {}, {}, list[str]()
    for table in TABLE_KEYS:
        if path := paths.get(table):
            try:
                sheets[table] = read_sheet(path, known_columns(table), notes.append, limits.ROWS.get(table))
            except InputError as error:
                unreadable[table] = error.problems
    settings = read_text(folder / SETTINGS_FILE, notes.append, limits.SETTINGS_BYTES)
    return Source(folder.resolve().name, settings, sheets, folder.resolve(), tuple(notes), unreadable)


def _table_files(folder: Path) -> dict[str, Path]:
    """By stem in lower case. Hidden files and spreadsheets' lock files are not the user's tables."""
    files: dict[str, Path] = {}
    for path in sorted(folder.glob("*.*")):
        is_table = path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~$"))
        if is_table and files.setdefault(path.stem.lower(), path) != path:
            raise InputError(f"{folder} has both {files[path.stem.lower()].name} and {path.name}. Remove one.")
    return files
