"""Collecting a case's mistakes, so that the user sees them together."""

import difflib
from collections.abc import Iterable
from typing import Any, get_args

from pydantic import BaseModel

from market.errors import InputError, listing

_MOST_SHOWN = 30


class Problems:
    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def error(self, place: str, message: str) -> None:
        self.errors.append(f"{place}: {message}")

    def warn(self, place: str, message: str) -> None:
        self.warnings.append(f"{place}: {message}")

    def raise_if_any(self) -> None:
        errors = list(dict.fromkeys(self.errors))
        if len(errors) > _MOST_SHOWN:
            errors[_MOST_SHOWN:] = [f"… and {len(errors) - _MOST_SHOWN} more."]
        if errors:
            raise InputError(*errors)


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower = {name.lower(): name for name in known}
    word = word.lower()
    swapped = [name for name in by_lower if sorted(name) == sorted(word)]
    matches = swapped or difflib.get_close_matches(word, by_lower, 1, cutoff)
    return by_lower[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    if match := closest(word, names):
        return f'Did you mean "{match}"?'
    return f"Choose from {listing(names, 15)}." if names else "There are none to choose from."


_REMEDIES = {
    "greater_than": "It must be above {gt:g}.",
    "greater_than_equal": "It must be {ge:g} or more.",
    "less_than": "It must be below {lt:g}.",
    "less_than_equal": "It must be at most {le:g}.",
    "literal_error": "Choose from {expected}.",
    "value_error": "{error}.",
    "finite_number": "Give a finite number.",
    "float_type": "Give a number.",
    "float_parsing": "Give a number.",
    "int_parsing": "Give a whole number.",
    "int_type": "Give a whole number.",
    "int_from_float": "Give a whole number.",
    "bool_type": "Give true or false.",
    "bool_parsing": "Give true or false.",
    "string_type": "Give text in quotes.",
    "list_type": "Give a list, such as [0.9].",
    "dict_type": "It must be a section of settings.",
    "model_type": "It must be a section of settings.",
}


def remedy(error: Any) -> str:
    """One of pydantic's errors, as what to do about it."""
    template = _REMEDIES.get(error["type"])
    return template.format(**error.get("ctx", {})) if template else f"{error['msg']}."


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The model inside a type such as `Model | None`."""
    models = [t for t in (annotation, *get_args(annotation)) if isinstance(t, type) and issubclass(t, BaseModel)]
    return models[0] if models else None
