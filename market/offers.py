"""What agents submit. An offer is immutable, and is all that the ISO knows of an agent.

Series run over the day's periods. Energy prices are in $/MWh and reserve prices in $/MW for an hour.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from market.arrays import Flags, Floats, ReadOnlyArrays


def _raised(price: Any, fraction: float, per_mwh: float) -> Any:
    raised = price + fraction * abs(price) + per_mwh
    if isinstance(raised, np.ndarray) and not isinstance(price, np.ndarray):
        raise TypeError("this offer has one price for the whole day, so marked_up takes single numbers")
    return raised


@dataclass(frozen=True)
class UnitState:
    """A unit just before the day's first period."""

    on: bool
    hours: float  # how long it has been on, or off
    mw: float | None  # None: unknown, so the first period has no ramp limit


@dataclass(frozen=True)
class EnergyBlock:
    up_to_mw: float
    price: float
    so2_kg_per_mwh: float = 0.0
    nox_kg_per_mwh: float = 0.0


@dataclass(frozen=True)
class ColdStart:
    off_h: float  # after at least this long off
    extra_cost: float  # on top of `startup_cost`


@dataclass(frozen=True)
class ReserveOffer:
    up_max_mw: float
    down_max_mw: float
    up_price: float
    down_price: float
    deploy_up_price: float
    deploy_down_price: float

    def marked_up(self, fraction: float, per_mwh: float) -> "ReserveOffer":
        price = _raised(self.deploy_up_price, fraction, per_mwh)
        return replace(self, deploy_up_price=price, deploy_down_price=min(price, self.deploy_down_price))


@dataclass(frozen=True)
class UnitOffer:
    name: str
    bus: str
    min_mw: float
    max_mw: float
    blocks: tuple[EnergyBlock, ...]
    no_load_cost: float  # $/h
    startup_cost: float
    shutdown_cost: float
    min_up_h: float
    min_down_h: float
    ramp_up_mw: float  # per hour
    ramp_down_mw: float
    startup_mw: float
    shutdown_mw: float
    reserve: ReserveOffer
    nonspin_max_mw: float
    nonspin_price: float
    must_run: bool
    state: UnitState
    shutdown_headroom_mw: float
    cold_starts: tuple[ColdStart, ...]

    def extra_startup_cost(self, off_h: float) -> float:
        return max((cold.extra_cost for cold in self.cold_starts if off_h > cold.off_h - 1e-9), default=0.0)

    @property
    def energy_prices(self) -> list[float]:
        return [block.price for block in self.blocks]

    def marked_up(self, fraction: float = 0.0, per_mwh: float = 0.0) -> "UnitOffer":
        """Energy and upward deployment, dearer by a fraction and by $/MWh."""
        blocks = tuple(replace(block, price=_raised(block.price, fraction, per_mwh)) for block in self.blocks)
        return replace(self, blocks=blocks, reserve=self.reserve.marked_up(fraction, per_mwh))

    def limited_to(self, max_mw: float) -> "UnitOffer":
        below = [block for block in self.blocks[:-1] if block.up_to_mw < max_mw]
        return replace(self, max_mw=max_mw, blocks=(*below, replace(self.blocks[len(below)], up_to_mw=max_mw)))

    def fill_blocks(self, mw: Floats) -> Floats:
        """[..., block]: the MW in each block, when output fills them from 0 MW."""
        edges = np.array([0.0, *(block.up_to_mw for block in self.blocks)])
        return np.clip(mw[..., None] - edges[:-1], 0.0, np.diff(edges))


@dataclass(frozen=True, eq=False)
class WindOffer(ReadOnlyArrays):
    name: str
    bus: str
    capacity_mw: float
    mw: Floats
    price: Floats

    @property
    def energy_prices(self) -> list[float]:
        return self.price.tolist()

    def marked_up(self, fraction: float = 0.0, per_mwh: float = 0.0) -> "WindOffer":
        return replace(self, price=_raised(self.price, fraction, per_mwh))


@dataclass(frozen=True, eq=False)
class PvOffer(ReadOnlyArrays):
    name: str
    bus: str
    load: str | None
    mw: Floats


@dataclass(frozen=True, eq=False)
class LoadBid(ReadOnlyArrays):
    """A load's base demand, before any customer responds."""

    name: str
    bus: str
    mw: Floats
    voll: Floats


@dataclass(frozen=True, eq=False)
class ResponseBid(ReadOnlyArrays):
    """What one customer group does at one load. Quantities are fractions of its base demand there."""

    group: str
    load: str
    share: float
    response: Floats  # the change in demand under the announced program
    cut: Floats  # the part of a reduction that is owed to the incentive and penalty
    self_elasticity: Floats | None = None
    elasticity: Floats | None = None  # [period, period]
    step_prices: Floats | None = None  # [step, period]; equal steps that the ISO may drop, inf for never

    def as_submitted(self, program_is_designed: bool) -> "ResponseBid":
        """Elasticities stay private, but for the matrix of a group whose program the ISO designs."""
        shown = program_is_designed and self.step_prices is None
        return replace(self, self_elasticity=None, elasticity=self.elasticity if shown else None)


ProgramKind = Literal["shift", "recovery", "curtailment", "growth"]


@dataclass(frozen=True, eq=False)
class ProgramOffer(ReadOnlyArrays):
    """One of an aggregator's programs, with its customers' limits."""

    kind: ProgramKind
    valid: Flags
    max_share: float
    min_h: float
    max_h: float
    max_mwh: float
    max_calls: float
    max_change_mw: float  # per hour

    @property
    def lowers_load(self) -> bool:
        return self.kind in ("shift", "curtailment")


@dataclass(frozen=True, eq=False)
class AggregatorOffer:
    name: str
    load: str
    reserve: ReserveOffer
    recovery_factor: float
    programs: tuple[ProgramOffer, ...]
    owed_mwh: float  # shifted on earlier days and not yet recovered; negative if recovered ahead

    @property
    def energy_prices(self) -> list[float]:
        return [self.reserve.deploy_up_price]

    def marked_up(self, fraction: float = 0.0, per_mwh: float = 0.0) -> "AggregatorOffer":
        """Reserve is what an aggregator sells, so its prices rise too."""
        up, down = (_raised(price, fraction, per_mwh) for price in (self.reserve.up_price, self.reserve.down_price))
        return replace(self, reserve=replace(self.reserve.marked_up(fraction, per_mwh), up_price=up, down_price=down))

    def owed_after(self, program_mwh: Floats) -> float:
        weights = {"shift": 1.0, "recovery": -self.recovery_factor}
        return self.owed_mwh + float(program_mwh @ [weights.get(program.kind, 0.0) for program in self.programs])


@dataclass(frozen=True)
class StorageOffer:
    name: str
    bus: str
    power_mw: float
    energy_mwh: float
    efficiency: float
    cycle_cost: float
    stored_mwh: float
    final_mwh: float  # the least that it holds at the end of the day

    @property
    def energy_prices(self) -> list[float]:
        return [self.cycle_cost]

    def marked_up(self, fraction: float = 0.0, per_mwh: float = 0.0) -> "StorageOffer":
        return replace(self, cycle_cost=_raised(self.cycle_cost, fraction, per_mwh))


Offer = UnitOffer | WindOffer | PvOffer | LoadBid | ResponseBid | AggregatorOffer | StorageOffer
_Kind = TypeVar("_Kind")


@dataclass(frozen=True, eq=False)
class Offers:
    """One day's offers. Their order is the order of the item axis in every array."""

    units: tuple[UnitOffer, ...]
    farms: tuple[WindOffer, ...]
    sites: tuple[PvOffer, ...]
    loads: tuple[LoadBid, ...]
    responses: tuple[ResponseBid, ...]
    aggregators: tuple[AggregatorOffer, ...]
    stores: tuple[StorageOffer, ...]

    @classmethod
    def sort(cls, offers: list[Offer]) -> "Offers":
        def every(kind: type[_Kind]) -> tuple[_Kind, ...]:
            return tuple(offer for offer in offers if isinstance(offer, kind))

        return cls(
            every(UnitOffer),
            every(WindOffer),
            every(PvOffer),
            every(LoadBid),
            every(ResponseBid),
            every(AggregatorOffer),
            every(StorageOffer),
        )

    @property
    def programs(self) -> list[tuple[AggregatorOffer, ProgramOffer]]:
        return [(offer, program) for offer in self.aggregators for program in offer.programs]

    def programs_of(self, aggregator: int) -> slice:
        """An aggregator's part of the program axis."""
        first = sum(len(offer.programs) for offer in self.aggregators[:aggregator])
        return slice(first, first + len(self.aggregators[aggregator].programs))
