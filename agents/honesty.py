"""What a strategy may not do to an offer: change physical facts, or offer more than the agent has."""

from dataclasses import fields

import numpy as np

from market.arrays import Floats
from market.offers import AggregatorOffer, Offer, ResponseBid, StorageOffer, UnitOffer, WindOffer

_MAY_CHANGE: dict[type, tuple[str, ...]] = {
    UnitOffer: (
        "max_mw",
        "blocks",
        "no_load_cost",
        "startup_cost",
        "shutdown_cost",
        "reserve",
        "nonspin_max_mw",
        "nonspin_price",
    ),
    WindOffer: ("mw", "price"),
    AggregatorOffer: ("reserve",),
    StorageOffer: ("cycle_cost",),
    ResponseBid: ("share", "step_prices", "response", "cut"),
}


def misstatement(offer: Offer, truthful: Offer, step_hours: float) -> str | None:
    for field in fields(truthful):
        given, true = getattr(offer, field.name), getattr(truthful, field.name)
        if (
            field.name not in _MAY_CHANGE.get(type(truthful), ())
            and given is not true
            and not np.array_equal(given, true)
        ):
            return f"its {field.name} is a fact, which a strategy cannot change"
    limits: list[tuple[str, object, object]] = [
        (name, offer, truthful) for name in ("max_mw", "nonspin_max_mw", "share")
    ]
    limits += [
        (name, getattr(offer, "reserve", None), getattr(truthful, "reserve", None))
        for name in ("up_max_mw", "down_max_mw")
    ]
    for name, given, true in limits:
        if getattr(given, name, 0.0) > getattr(true, name, 0.0):
            return f"its {name} is {getattr(given, name):g}, which is more than the {getattr(true, name):g} that it has"
    if isinstance(offer, UnitOffer) and isinstance(truthful, UnitOffer):
        if (offer.state.mw or 0.0) - offer.ramp_down_mw * step_hours > offer.max_mw + 1e-9:
            return f"it cannot ramp down from {offer.state.mw:g} MW to a max_mw of {offer.max_mw:g}"
        edges_mw = np.minimum([block.up_to_mw for block in (*offer.blocks, *truthful.blocks)], offer.max_mw)
        if not np.allclose(_emitted(offer, edges_mw), _emitted(truthful, edges_mw)):
            return "its blocks' emission rates are facts, which a strategy cannot change"
    if isinstance(offer, ResponseBid) and isinstance(truthful, ResponseBid):
        in_program = offer.step_prices is None
        if not np.array_equal([offer.response, offer.cut], np.multiply([truthful.response, truthful.cut], in_program)):
            return "its response and cut follow from its elasticity, or are 0 if it bids steps"
    return None


def _emitted(unit: UnitOffer, mw: Floats) -> Floats:
    return unit.fill_blocks(mw) @ np.array([(block.so2_kg_per_mwh, block.nox_kg_per_mwh) for block in unit.blocks])
