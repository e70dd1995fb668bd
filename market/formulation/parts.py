"""A finished model, with the blocks from which its solution is read."""

from dataclasses import dataclass, field

from pyomo.core import Block, Var

from market.formulation.builder import Builder
from market.formulation.fleet import Fleet
from market.formulation.reserve import Output


@dataclass(eq=False)
class Parts:
    """Blocks are keyed by the position of their offer."""

    build: Builder
    fleets: list[tuple[Block, Fleet, Output]] = field(default_factory=list)
    counts: list[tuple[Var, float]] = field(default_factory=list)  # with the MW of one unit
    farms: dict[int, Block] = field(default_factory=dict)
    loads: dict[int, Block] = field(default_factory=dict)
    demand_bids: dict[int, Block] = field(default_factory=dict)
    tariffs: dict[int, Block] = field(default_factory=dict)
    incentive: Block | None = None
    aggregators: dict[int, Block] = field(default_factory=dict)
    stores: dict[int, Block] = field(default_factory=dict)
    buses: dict[int, Block] = field(default_factory=dict)
    tomorrow: list[Block] = field(default_factory=list)
    probes: list[Var] = field(default_factory=list)

    @property
    def programs(self) -> dict[int, Block]:
        blocks = [block for _, owner in sorted(self.aggregators.items()) for block in owner.program.values()]
        return dict(enumerate(blocks))

    def other_switches(self) -> list[Var]:
        """The integer variables that are not a fleet's."""
        switches = [block.called for block in self.programs.values()]
        switches += [block.charging for block in self.stores.values()]
        return switches if self.incentive is None else [*switches, self.incentive.passed]
