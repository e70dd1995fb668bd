"""A case as its files have it, before any of it is understood."""

from dataclasses import dataclass, replace
from pathlib import Path

from market.errors import InputError
from scenarios.problems import Problems, closest
from scenarios.reading.sheet import Sheet, read_sheet
from scenarios.reading.text import read_text
from scenarios.schema.tables import ROW_TYPES, TABLE_KEYS

SETTINGS_FILE = "case.toml"


@dataclass(frozen=True, eq=False)
class Source:
    """`sheets` are keyed by table, and elasticity files by file name."""

    folder: Path
    settings: str
    sheets: dict[str, Sheet]

    def file_names(self) -> list[str]:
        return [*(f"{key}.csv" if key in TABLE_KEYS else key for key in self.sheets), SETTINGS_FILE]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / SETTINGS_FILE).write_text(self.settings, encoding="utf-8")
        for name, sheet in zip(self.file_names(), self.sheets.values(), strict=False):
            (folder / name).write_text(sheet.to_csv(), encoding="utf-8")

    def with_matrices(self, problems: Problems) -> "Source":
        """Add the elasticity files that the customers name, and speak up about any table left unread."""
        sheets, files = dict(self.sheets), _csv_files(self.folder)
        customers = sheets.get("customers")
        if customers is not None and (j := customers.find("elasticity")) is not None:
            for name in sorted({row[j] for row in customers.rows} - {*sheets}):
                if path := files.get(name.lower()) or files.get(f"{name.lower()}.csv"):
                    sheets[path.name] = read_sheet(path, ("period",))
        for path in files.values():
            if path.stem.lower() not in TABLE_KEYS and path.name not in sheets:
                if meant := closest(path.stem, TABLE_KEYS.keys() - sheets.keys(), cutoff=0.75):
                    problems.error(path.name, f"this is not a table of a case. Did you mean {meant}.csv?")
                else:
                    problems.warn(path.name, "this is not a table of a case, and no customer names it. It is not used.")
        return replace(self, sheets=sheets)


def read_source(folder: Path, *underneath: Path) -> Source:
    """A table that `folder` lacks is taken from the folders `underneath` it."""
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(
            f"{folder} has no {SETTINGS_FILE}, so it is not a case. `flexmarket new tiny DIR` writes one to start from."
        )
    paths = {name: path for layer in (*underneath, folder) for name, path in _csv_files(layer).items()}
    sheets, problems = {}, Problems()
    for table, key in TABLE_KEYS.items():
        if path := paths.get(f"{table}.csv"):
            try:
                sheets[table] = read_sheet(path, tuple(ROW_TYPES[table].columns()) if table in ROW_TYPES else key)
            except InputError as error:
                problems.errors += error.problems
    problems.raise_if_any()
    return Source(folder.resolve(), read_text(folder / SETTINGS_FILE), sheets)


def _csv_files(folder: Path) -> dict[str, Path]:
    """By name in lower case. Hidden files and spreadsheets' lock files are not the user's tables."""
    files: dict[str, Path] = {}
    for path in sorted(folder.glob("*.[cC][sS][vV]")):
        if not path.name.startswith((".", "~$")) and files.setdefault(path.name.lower(), path) != path:
            raise InputError(f"{folder} has both {files[path.name.lower()].name} and {path.name}. Remove one.")
    return files
