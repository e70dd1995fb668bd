"""What the market asks of an offer before it enters the auction."""

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from market.arrays import NOISE_MW, Floats
from market.offers import (
    AggregatorOffer,
    EnergyBlock,
    Offer,
    ReserveOffer,
    ResponseBid,
    StorageOffer,
    UnitOffer,
    WindOffer,
)


def fault_in(offer: Offer, periods: int) -> str | None:
    """Why an offer is invalid, if it is."""
    for name, value, declared in _fields(offer):
        if fault := _field_fault(name, value, declared, periods):
            return f"its {name} {fault}"
    if isinstance(offer, ResponseBid) and offer.step_prices is not None:
        steps = offer.step_prices
        if steps.ndim != 2 or not len(steps) or (steps[1:] < steps[:-1]).any() or (steps == -np.inf).any():
            return "its step_prices must be [step, period], and must not fall from step to step"
    if isinstance(offer, UnitOffer):
        if not offer.blocks or offer.blocks[-1].up_to_mw != offer.max_mw or offer.min_mw > offer.max_mw:
            return "its blocks must end at its max_mw, which must be at least its min_mw"
        if any(b.price < a.price or b.up_to_mw <= a.up_to_mw for a, b in pairwise(offer.blocks)):
            return "its blocks must rise in MW, at prices that do not fall"
        if offer.blocks[0].up_to_mw <= 0:
            return "its first block must end above 0 MW"
        if min(offer.startup_cost, offer.shutdown_cost) < 0:
            return "its start-up or shut-down cost is negative"
    if (
        isinstance(offer, UnitOffer | AggregatorOffer)
        and offer.reserve.deploy_down_price > offer.reserve.deploy_up_price
    ):
        return "its deploy_down_price is above its deploy_up_price"
    if isinstance(offer, WindOffer) and (offer.mw.min() < 0 or offer.mw.max() > offer.capacity_mw + 10 * NOISE_MW):
        return f"it must offer from 0 to its capacity of {offer.capacity_mw:g} MW"
    return None


def _fields(record: Any) -> Iterator[tuple[str, Any, Any]]:
    """Each field with its declared type, and then those of the records that it holds."""
    for field in fields(record):
        yield field.name, (value := getattr(record, field.name)), field.type
        for part in value if isinstance(value, tuple) else [value]:
            if is_dataclass(part):
                yield from _fields(part)


def _field_fault(name: str, value: Any, declared: Any, periods: int) -> str | None:
    if name == "blocks" and not (isinstance(value, tuple) and all(isinstance(block, EnergyBlock) for block in value)):
        return "must be a tuple of blocks, which tuple(...) makes of a list"
    if name == "reserve" and not isinstance(value, ReserveOffer):
        return "must be a reserve offer"
    if declared is float:
        if not isinstance(value, Real):
            return f"is {type(value).__name__}, not a number"
    elif declared is Floats or (name == "step_prices" and value is not None):
        is_series = isinstance(value, np.ndarray) and value.dtype.kind in "fi" and value.shape[-1:] == (periods,)
        if not is_series or (declared is Floats and value.ndim != 1):
            return f"must be a NumPy array with a number for each of {periods} periods"
    else:
        return None
    lowest, highest = (value.min(initial=0), value.max(initial=0)) if isinstance(value, np.ndarray) else (value, value)
    if math.isnan(lowest) or (name.endswith(("price", "cost")) and max(-lowest, highest) > 1e9):
        return "is not a finite number below 1e9"
    return "is negative" if name.endswith(("_mw", "_mwh", "share")) and name != "owed_mwh" and lowest < 0 else None


def cut_to_cap(offer: Offer, cap: float) -> Offer:
    """The same object comes back when no price in it is above the cap."""

    def reserve(given: ReserveOffer) -> ReserveOffer:
        prices = ("up_price", "down_price", "deploy_up_price", "deploy_down_price")
        return replace(given, **{name: min(getattr(given, name), cap) for name in prices})

    if cap == np.inf:
        return offer
    if isinstance(offer, UnitOffer):
        blocks = tuple(replace(block, price=min(block.price, cap)) for block in offer.blocks)
        cut = replace(offer, blocks=blocks, reserve=reserve(offer.reserve), nonspin_price=min(offer.nonspin_price, cap))
        return offer if cut == offer else cut
    if isinstance(offer, AggregatorOffer) and reserve(offer.reserve) != offer.reserve:
        return replace(offer, reserve=reserve(offer.reserve))
    if isinstance(offer, WindOffer) and offer.price.max() > cap:
        return replace(offer, price=np.minimum(offer.price, cap))
    if isinstance(offer, StorageOffer) and offer.cycle_cost > cap:
        return replace(offer, cycle_cost=cap)
    return offer
