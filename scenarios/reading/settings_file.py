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
    except (TOMLKitError, RecursionError, ValueError) as error:
        raise InputError(
            f"{file}: this is not valid TOML: {str(error).rstrip('.')}. Text needs straight quotes, "
            "numbers need decimal points, and each setting and section may appear once."
        ) from None


def read_settings(text: str, problems: Problems) -> Settings:
    """A setting that is wrong is an error, and takes its default so that the checks can go on."""
    try:
        values = parse_toml(text).unwrap()
    except InputError as error:
        problems.errors += error.problems
        values = {"format": FORMAT}
        for section in Settings.model_fields:
            problems.lose(section)
    if (version := values.get("format")) is None:
        problems.error(SETTINGS_FILE, f"format is missing. Put `format = {FORMAT}` on the first line.")
    elif version != FORMAT:
        raise InputError(
            f"{SETTINGS_FILE}: format is {version!r}, but this version reads format {FORMAT}. "
            "Correct it, or upgrade flexmarket."
        )
    values["format"] = FORMAT
    for path, number in list(_numbers(values)):
        if number != float("inf") and not abs(number) <= LARGEST:
            place = f"{SETTINGS_FILE}, {'.'.join(path)}"
            problems.error(place, f"{number} is not allowed. Give a number below {LARGEST:g}.")
            _drop(values, path, problems)
    is_first_try = True
    while True:
        try:
            return Settings.model_validate(values)
        except ValidationError as failure:
            for each in failure.errors():
                if is_first_try:
                    problems.error(f"{SETTINGS_FILE}, {'.'.join(map(str, each['loc']))}", _explained(each))
                _drop(values, each["loc"][:-1] if each["type"] == "missing" else each["loc"], problems)
        is_first_try = False


def _explained(error: Any) -> str:
    if error["type"] == "extra_forbidden":
        return f"there is no such setting. {setting_hint(error['loc'])}"
    if error["type"] == "missing":
        return "this setting is missing. Add it."
    return f"{error['input']!r} is not allowed. {remedy(error)}"


def _drop(values: dict[str, Any], path: tuple[int | str, ...], problems: Problems) -> None:
    section = str(path[0])
    problems.lose(section if section in Settings.model_fields else closest(section, Settings.model_fields) or section)
    for depth, name in enumerate(map(str, path), 1):
        if depth == len(path) or not isinstance(values.get(name), dict):
            values.pop(name, None)
            return
        values = values[name]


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


def _numbers(values: dict[str, Any], prefix: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], float]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _numbers(value, (*prefix, name))
        elif isinstance(value, int | float):
            yield (*prefix, name), value
