"""Offers against what their agents really have."""

from dataclasses import astuple

import numpy as np

from market.audit.findings import Findings
from market.offers import AggregatorOffer, ReserveOffer, StorageOffer, UnitOffer

_Offer = UnitOffer | AggregatorOffer | StorageOffer


def check_offer(found: Findings, offer: _Offer, own: _Offer, cap: float, *, truthful: bool, first_day: bool) -> None:
    """A truthful offer is the case's data, with prices cut to the cap. No offer is more than the agent has."""
    for what, offered, right, is_limit in _terms(offer, own, cap):
        if truthful:
            found.equal(f"the offered {what} of {offer.name}", offered, right, tolerance=1e-6)
        elif is_limit:
            found.at_most(f"the offered {what} of {offer.name}", offered, right)
    if first_day:
        found.equal(f"the initial state of {offer.name}", _state(offer), _state(own))


def _state(offer: _Offer) -> np.typing.NDArray[np.float64]:
    if isinstance(offer, UnitOffer):
        return np.array([-1.0 if value is None else value for value in astuple(offer.state)], dtype=float)
    return np.array([offer.stored_mwh if isinstance(offer, StorageOffer) else offer.owed_mwh])


def _terms(offer: _Offer, own: _Offer, cap: float) -> list[tuple[str, float, float, bool]]:
    if isinstance(offer, StorageOffer) and isinstance(own, StorageOffer):
        return [("cycle_cost", offer.cycle_cost, min(own.cycle_cost, cap), False)]
    assert not isinstance(offer, StorageOffer) and not isinstance(own, StorageOffer)  # noqa: PT018
    pairs: list[tuple[str, object, object]] = [
        (name, offer.reserve, own.reserve) for name in ReserveOffer.__dataclass_fields__
    ]
    terms = []
    if isinstance(offer, UnitOffer) and isinstance(own, UnitOffer):
        terms.append(("number of blocks", float(len(offer.blocks)), float(len(own.blocks)), False))
        names = ("max_mw", "no_load_cost", "startup_cost", "shutdown_cost", "nonspin_max_mw", "nonspin_price")
        pairs += [(name, offer, own) for name in names]
        pairs += [(name, a, b) for a, b in zip(offer.blocks, own.blocks, strict=False) for name in vars(a)]
    for name, given, right in pairs:
        limit = cap if name.endswith("price") else np.inf
        terms.append((name, getattr(given, name), min(getattr(right, name), limit), name.endswith("max_mw")))
    return terms
