"""Reading `case.toml`."""

from collections.abc import Iterator
from typing import Any, get_origin

import tomlkit
from pydantic import BaseModel, ValidationError
from tomlkit.exceptions import TOMLKitError

from market.errors import InputError
from scenarios.problems import Problems, closest, model_in, remedy, suggestion
from scenarios.reading.source import SETTINGS_FILE
from scenarios.schema.fields import LARGEST
from scenarios.schema.settings import FORMAT, Settings


def parse_toml(text: str, file: str = SETTINGS_FILE) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(text)
    except TOMLKitError as error:
        raise InputError(
            f"{file}: this is not valid TOML: {str(error).rstrip('.')}. Text needs straight quotes, "
            "numbers need decimal points, and each setting and section may appear once."
        ) from None


def read_settings(text: str, problems: Problems) -> Settings | None:
    values = parse_toml(text).unwrap()
    if (version := values.get("format")) is None:
        problems.error(SETTINGS_FILE, f"format is missing. Put `format = {FORMAT}` on the first line.")
        values["format"] = FORMAT
    elif version != FORMAT:
        raise InputError(
            f"{SETTINGS_FILE}: format is {version!r}, but this version reads format {FORMAT}. "
            "Correct it, or upgrade flexmarket."
        )
    for path, number in _numbers(values):
        if number != float("inf") and not abs(number) <= LARGEST:
            problems.error(f"{SETTINGS_FILE}, {path}", f"{number} is not allowed. Give a number below {LARGEST:g}.")
    try:
        return Settings.model_validate(values)
    except ValidationError as failure:
        for error in failure.errors():
            path = ".".join(map(str, error["loc"]))
            if error["type"] == "extra_forbidden":
                message = f"there is no such setting. {setting_hint(error['loc'])}"
            elif error["type"] == "missing":
                message = "this setting is missing. Add it."
            else:
                message = f"{error['input']!r} is not allowed. {remedy(error)}"
            problems.error(f"{SETTINGS_FILE}, {path}", message)
        return None


def setting_hint(path: tuple[int | str, ...]) -> str:
    """What an unknown setting may have been meant to be: one beside it, or the same one in another section."""
    beside, word = _section_at(path[:-1]), str(path[-1])
    names = list(beside.model_fields) if beside else []
    anywhere = {full.rpartition(".")[2]: full for full in reversed(list(_paths(Settings)))}
    if (meant := closest(word, anywhere, cutoff=0.85)) and not closest(word, names, cutoff=0.85):
        return f'Did you mean "{anywhere[meant]}"?'
    return suggestion(word, names)


def unknown_part(path: tuple[str, ...]) -> tuple[str, ...] | None:
    """The start of a path, up to the first name that the schema does not have."""
    for length in range(len(path)):
        section = _section_at(path[:length])
        if section is not None and path[length] not in section.model_fields:
            return path[: length + 1]
    return None


def _section_at(path: tuple[int | str, ...]) -> type[BaseModel] | None:
    """None where the names are the user's own."""
    section: type[BaseModel] | None = Settings
    names = iter(path)
    for name in names:
        info = section.model_fields.get(str(name)) if section else None
        if info is None or (get_origin(info.annotation) is dict and next(names, None) is None):
            return None
        section = model_in(info.annotation)
    return section


def _paths(section: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, info in section.model_fields.items():
        yield prefix + name
        if get_origin(info.annotation) is not dict and (inner := model_in(info.annotation)):
            yield from _paths(inner, f"{prefix}{name}.")


def _numbers(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{prefix}{name}.")
        elif isinstance(value, int | float):
            yield prefix + name, value
