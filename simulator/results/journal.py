"""The journal of an unfinished simulation: each day's solved numbers, exactly, and nothing that could run as code.

Resuming plays the days back to fresh agents without solving them. So any strategy reaches the state that it had.
"""

import hashlib
import json
from dataclasses import astuple, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from market.errors import InputError
from market.outcome import Breach, Costs, Dispatch, Outcome, Proof, Schedule
from scenarios.days import real_day
from simulator.day import Day, DayAhead
from simulator.model import MarketModel


def _digest(record: Any) -> str:
    """Of every number in the offers."""
    if is_dataclass(record):
        record = tuple(getattr(record, field.name) for field in fields(record))
    if isinstance(record, tuple):
        return hashlib.sha256(" ".join(map(_digest, record)).encode()).hexdigest()
    return repr(record.tolist() if isinstance(record, np.ndarray | np.generic) else record)


def write_day(day: Day, path: Path) -> None:
    outcomes = day.ahead.outcome, day.real
    arrays = [
        getattr(part, field.name) for o in outcomes for part in (o.schedule, o.dispatch) for field in fields(part)
    ]
    header = {
        "shapes": [array.shape for array in arrays],
        "proof": astuple(day.ahead.proof),
        "binding_lines": sorted(day.ahead.binding_lines),
        "costs": [outcome.costs.terms() for outcome in outcomes],
        "breaches": [[astuple(breach) for breach in outcome.breaches] for outcome in outcomes],
        "offers": _digest(day.real.auction.offers),
    }
    numbers = np.concatenate([array.ravel() for array in arrays]).astype("<f8")
    (draft := path.with_suffix(".draft")).write_bytes(json.dumps(header).encode() + b"\n" + numbers.tobytes())
    draft.replace(path)


def _read(path: Path) -> tuple[dict[str, Any], list[np.typing.NDArray[np.float64]]] | None:
    try:
        text, _, data = path.read_bytes().partition(b"\n")
        header = json.loads(text)
        ends = np.cumsum([int(np.prod(shape)) for shape in header["shapes"]])
        parts = np.split(np.frombuffer(data, "<f8").astype(float), ends[:-1])
        return header, [part.reshape(shape) for part, shape in zip(parts, header["shapes"], strict=True)]
    except (OSError, ValueError, KeyError):
        return None


def replay_day(model: MarketModel, path: Path) -> bool:
    """Say whether the day was there, and whole. One that is not is simply solved again."""
    if (stored := _read(path)) is None:
        return False
    (header, arrays), (day, forecast, auction) = stored, model._collect_offers()
    if _digest(auction.offers) != header["offers"]:
        raise InputError(
            f"The run cannot resume: the offers of day {day} are not what they were. A strategy has changed, or draws "
            f"random numbers from elsewhere than self.rng. To start again, delete {path.parent}."
        )
    auctions, remaining = (
        (auction, replace(auction, scenarios=real_day(model.case, model._root_seed, day))),
        iter(arrays),
    )
    planned, real = (
        Outcome(
            own,
            Schedule(*(next(remaining) for _ in fields(Schedule))),
            Dispatch(*(next(remaining) for _ in fields(Dispatch))),
            Costs(**costs),
            tuple(Breach(*breach) for breach in breaches),
        )
        for own, costs, breaches in zip(auctions, header["costs"], header["breaches"], strict=True)
    )
    lines = frozenset((line, t) for line, t in header["binding_lines"])
    ahead = DayAhead(day, planned, Proof(*header["proof"]), forecast.spread_kept, lines)
    model._advisories.on_clearing(ahead, numbered=True)
    model._settle(ahead, real)
    return True
