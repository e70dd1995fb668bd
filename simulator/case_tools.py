"""Opening, listing, copying and describing cases."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from market.errors import InputError, warn
from scenarios.built_in import BUILT_IN_CASES, built_in_description
from scenarios.case import Case
from scenarios.loading import CaseLike, open_case


def load_case(case: CaseLike, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and check a case folder or a built-in case.

    `overrides` has the keys of `--set`, such as `{"market.voll": 300}`. On a `Case` they give a new one.
    """
    loaded = open_case(case, overrides)
    for message in loaded.warnings:
        if not isinstance(case, Case) or message not in case.warnings:
            warn(message)
    return loaded


def cases() -> pd.DataFrame:
    """The built-in cases: `case` and `description`."""
    return pd.DataFrame(
        [(name, built_in_description(name)) for name in BUILT_IN_CASES], columns=["case", "description"]
    )


def new(case: CaseLike, folder: str | os.PathLike[str]) -> Path:
    """Write a case as an editable folder, which must be new or empty."""
    loaded, path = load_case(case), Path(folder).expanduser()
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"{path} already exists and is not an empty folder. Choose a new name.")
        loaded.source.write(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder.") from None
    return path


def check(case: CaseLike) -> pd.DataFrame:
    """Check a case and its agents' first offers without solving, and describe it: `item` and `value`."""
    from market.screening import unreachable_rules
    from simulator.describing import describe
    from simulator.model import MarketModel

    model = MarketModel(case, seed=1)
    _, forecast, auction = model._collect_offers()
    if unreachable := unreachable_rules(auction):
        raise InputError(*(f"case.toml, [market]: {reason}." for reason in unreachable))
    return pd.DataFrame(describe(model.case, forecast), columns=["item", "value"])
