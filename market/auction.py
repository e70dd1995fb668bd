"""Everything that one day's clearing depends on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from market.arrays import Flags, Floats, ReadOnlyArrays, by_period
from market.grid import Grid
from market.offers import Offers
from market.rules import Program, Rules
from market.uncertainty import Scenarios

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class LookAhead(ReadOnlyArrays):
    """[bus, period]: the mean forecast past midnight."""

    demand_mw: Floats  # less rooftop PV
    wind_mw: Floats


@dataclass(frozen=True, eq=False)
class Auction:
    grid: Grid
    rules: Rules
    program: Program
    offers: Offers
    scenarios: Scenarios
    lottery: int = 0  # seeds the order in which equal offers are taken
    look_ahead: LookAhead | None = None

    @cached_property
    def load_position(self) -> dict[str, int]:
        return {load.name: i for i, load in enumerate(self.offers.loads)}

    @cached_property
    def base_demand_mw(self) -> Floats:
        """[load, period]: day-ahead demand before any response."""
        return by_period((load.mw for load in self.offers.loads), self.rules.periods)

    @cached_property
    def voll(self) -> Floats:
        """[load, period]"""
        return by_period((load.voll for load in self.offers.loads), self.rules.periods)

    @cached_property
    def working(self) -> Flags:
        """[scenario, unit]: false where the unit has failed."""
        units = self.offers.units
        return np.array([[u.name not in out.units for u in units] for out in self.scenarios.outages], bool)

    def bus_of(self, load: str) -> str:
        return self.offers.loads[self.load_position[load]].bus

    def by_lot(self, items: Sequence[_Item]) -> list[tuple[int, _Item]]:
        """Items with their positions, in the day's drawn order.

        A solver breaks ties by position, so table order would favour the same firm every day.
        """
        order = np.random.default_rng(self.lottery).permutation(len(items))
        return [(i, items[i]) for i in order.tolist()]
