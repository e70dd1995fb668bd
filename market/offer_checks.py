"""What the ISO asks of an offer before it enters the auction."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise

import numpy as np

from market.arrays import NOISE_MW
from market.offers import AggregatorOffer, Offer, ReserveOffer, StorageOffer, UnitOffer, WindOffer


def fault_in(offer: Offer, periods: int) -> str | None:
    """Why an offer is invalid, if it is."""
    for name, value in _numbers(offer):
        is_money = name.endswith(("price", "cost"))
        if np.isnan(value).any() or (is_money and np.isinf(value).any()):
            return f"its {name} is not a finite number"
        if np.ndim(value) and np.shape(value)[-1] != periods:
            return f"its {name} has {np.shape(value)[-1]} values for {periods} periods"
        if name.endswith(("_mw", "_mwh")) and name != "owed_mwh" and np.min(value) < 0:
            return f"its {name} is negative"
    if isinstance(offer, UnitOffer):
        if not offer.blocks or offer.blocks[-1].up_to_mw != offer.max_mw or offer.min_mw > offer.max_mw:
            return "its blocks must end at its max_mw, which must be at least its min_mw"
        if any(b.price < a.price or b.up_to_mw <= a.up_to_mw for a, b in pairwise(offer.blocks)):
            return "its blocks must rise in MW, at prices that do not fall"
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


def _numbers(record: object) -> Iterator[tuple[str, float | np.typing.NDArray[np.float64]]]:
    if isinstance(record, tuple):
        for part in record:
            yield from _numbers(part)
    elif is_dataclass(record):
        for field in fields(record):
            if isinstance(value := getattr(record, field.name), float | int | np.ndarray):
                yield field.name, value
            else:
                yield from _numbers(value)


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
