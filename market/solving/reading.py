"""From a solution's numbers to a schedule and a dispatch."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from pyomo.core import Block

from market.arrays import NOISE_MW, Floats, by_period, column
from market.costs import startup_costs
from market.formulation.fleet import Fleet
from market.formulation.reserve import Output
from market.outcome import Breach, Dispatch, Schedule
from market.response import demand_after_response, respond, responsive_mw, uncapped_response
from market.solving.problem import Problem
from market.solving.sharing import share_among_twins, share_pro_rata


class Reading:
    def __init__(self, problem: Problem, x: Floats) -> None:
        self._problem, self._parts, self._build = problem, problem.parts, problem.parts.build
        self._auction = problem.parts.build.auction
        self._x = np.where(problem.matrices.integer, np.round(x), np.where(np.abs(x) < 1e-9, 0.0, x))
        self._scenarios, self._periods = self._build.shape

    def _values(self, variable: object) -> Floats:
        return self._problem.values(variable, self._x)

    def _scheduled(self, blocks: Mapping[int, Block], name: str, count: int) -> Floats:
        """[item, period], with 0 for an item that has no such variable."""
        values = np.zeros((count, self._periods))
        for i, block in blocks.items():
            if (variable := block.component(name)) is not None:
                values[i] = self._values(variable)
        return values

    def _recourse(self, blocks: Mapping[int, Block], name: str, count: int) -> Floats:
        values = np.zeros((self._scenarios, count, self._periods))
        for i, block in blocks.items():
            values[:, i] = self._values(block.component(name))
        return values

    @cached_property
    def on(self) -> Floats:
        """[unit, period]"""
        on = np.zeros((len(self._auction.offers.units), self._periods))
        for block, fleet, _ in self._parts.fleets:
            count = self._values(block.on)
            on[list(fleet.members)] = fleet.assign(count) if self._build.day_ahead else count / fleet.size
        return on

    def _split(self, fleet: Fleet, mw: Floats, *, running: bool = True) -> Floats:
        """[..., unit, period]: a fleet's total in equal parts, among its units that are on, or off."""
        takes_part = self.on[list(fleet.members)] == running
        return mw[..., None, :] * takes_part / np.maximum(takes_part.sum(axis=0), 1)

    def _by_unit(self, name: str, *, running: bool = True) -> Floats:
        mw = np.zeros_like(self.on)
        for block, fleet, _ in self._parts.fleets:
            if (variable := block.component(name)) is not None:
                mw[list(fleet.members)] = self._split(fleet, self._values(variable), running=running)
        return mw

    def _spinning_mw(self, fleet: Fleet, output: Output) -> Floats:
        total = sum((sign * self._values(variable) for sign, variable in output.spinning), np.zeros(1))
        return self._split(fleet, np.broadcast_to(total, self._build.shape))

    def fleets_to_split(self) -> list[Fleet]:
        """Those whose units cannot share the result equally, or would pay more to start than the model thinks."""
        broken, reserve_mw = [], self._by_unit("reserve_up")
        for block, fleet, output in self._parts.fleets:
            if fleet.size > 1:
                planned, members = self._split(fleet, self._values(block.mw))[None], list(fleet.members)
                mw = np.concatenate([planned, self._spinning_mw(fleet, output)[fleet.working[:, 0] > 0]])
                if not fleet.keeps_ramps(self.on[members], mw, reserve_mw[members]) or self._starts_dearer(
                    block, fleet
                ):
                    broken.append(fleet)
        return broken

    def _starts_dearer(self, block: Block, fleet: Fleet) -> bool:
        if not fleet.unit.cold_starts:
            return False
        units, columns = self._auction.offers.units, self._problem.compiled.all_columns([block.start, block.matched])
        true_cost = sum(startup_costs(units[g], self.on[g], self._build.hours).sum() for g in fleet.members)
        return bool(true_cost > self._problem.matrices.cost[columns] @ self._x[columns] + 1e-4)

    @cached_property
    def _program(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The tariff and incentive by load, and the response and cut by bid, once the ISO has decided."""
        auction, program, parts = self._auction, self._auction.program, self._parts
        bids = auction.offers.responses
        tariff, incentive = program.tariff.copy(), program.incentive.copy()
        response = by_period((bid.response for bid in bids), self._periods)
        cut = by_period((bid.cut for bid in bids), self._periods)
        for i, block in parts.tariffs.items():
            tariff[i] = (program.base_price or 0.0) * (1 + self._values(block.rise))
        if parts.incentive is not None and program.incentive_design is not None:
            incentive += self._values(parts.incentive.piece).sum() * program.incentive_design.periods
        for r, bid in enumerate(bids):
            i = auction.load_position[bid.load]
            if r in parts.demand_bids:
                response[r] = -self._values(parts.demand_bids[r].dropped).sum(axis=0)
            elif bid.elasticity is not None and i in parts.tariffs:
                response[r] = uncapped_response(bid.elasticity, tariff[i], program)
            elif bid.elasticity is not None and parts.incentive is not None:
                response[r], cut[r] = respond(bid.elasticity, tariff[i], incentive[i] + program.penalty[i], program)
        return tariff, incentive, response, cut

    def _by_stage(self, actual: Floats, scheduled: Floats) -> Floats:
        return np.concatenate([actual, scheduled[None]]) if self._build.day_ahead else actual

    def _unit_mw(self) -> Floats:
        """[scenario, unit, period]"""
        unit_mw = np.zeros((self._scenarios, *self.on.shape))
        for _, fleet, output in self._parts.fleets:
            mw = self._spinning_mw(fleet, output)
            if output.nonspin is not None:
                mw = mw + self._split(fleet, self._values(output.nonspin), running=False)
            unit_mw[:, list(fleet.members)] = np.maximum(mw, 0.0) * fleet.working[:, :, None]
        return unit_mw

    def _share(self, demand_mw: Floats, booked_mw: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Units' output, wind, shedding and flows by stage, with equals treated alike."""
        auction, parts, problem = self._auction, self._parts, self._problem
        farms, loads, position = auction.offers.farms, auction.offers.loads, auction.grid.position
        injection_mw = problem.network.injection_mw(self._x)
        unit_mw = self._by_stage(self._unit_mw(), self._by_unit("mw"))
        share_among_twins(problem, injection_mw, self.on, unit_mw, booked_mw)
        wind_mw = share_pro_rata(
            problem,
            injection_mw,
            self._by_stage(
                self._recourse(parts.farms, "delivered", len(farms)), self._scheduled(parts.farms, "mw", len(farms))
            ),
            self._by_stage(auction.scenarios.wind_mw, by_period((farm.mw for farm in farms), self._periods)),
            np.array([position[farm.bus] for farm in farms], dtype=np.int64),
            by_period((farm.price for farm in farms), self._periods),
        )
        none = np.zeros((len(loads), self._periods))
        shed_mw = self._by_stage(self._recourse(parts.loads, "shed", len(loads)), none)
        # A planned shortfall ties shedding to its own load.
        if shed_mw.any() and not self._scheduled(parts.loads, "planned", len(loads)).any():
            left_mw = responsive_mw(demand_mw)
            for p, (offer, program) in enumerate(auction.offers.programs):
                if program.lowers_load:
                    left_mw[:, auction.load_position[offer.load]] -= self._values(parts.programs[p].mw)
            buses = np.array([position[load.bus] for load in loads], dtype=np.int64)
            most_mw = self._by_stage(responsive_mw(left_mw), none)
            shed_mw = share_pro_rata(problem, injection_mw, shed_mw, most_mw, buses, auction.voll)
        return unit_mw, wind_mw, shed_mw, problem.network.flow_mw(injection_mw)

    def day_ahead(self, marginal_costs: Floats) -> tuple[Schedule, Dispatch]:
        """`marginal_costs` are by stage, in $ for 1 MW over a period."""
        auction, parts, offers = self._auction, self._parts, self._auction.offers
        tariff, incentive, response, cut = self._program
        demand_mw = demand_after_response(auction, auction.scenarios.load_mw, response)
        reserve_mw = np.array([self._by_unit("reserve_up"), self._by_unit("reserve_down")])
        unit_mw, wind_mw, shed_mw, flow_mw = self._share(demand_mw, reserve_mw)
        prices = marginal_costs / self._build.hours
        schedule = Schedule(
            on=self.on,
            unit_mw=unit_mw[-1],
            reserve_up_mw=reserve_mw[0],
            reserve_down_mw=reserve_mw[1],
            nonspin_mw=self._by_unit("nonspin", running=False),
            wind_mw=wind_mw[-1],
            demand_mw=demand_after_response(auction, auction.base_demand_mw, response),
            shortfall_mw=self._scheduled(parts.loads, "planned", len(offers.loads)),
            surplus_mw=self._scheduled(parts.buses, "planned", len(auction.grid.buses)),
            tariff=tariff,
            incentive=incentive,
            response=response,
            cut=cut,
            aggregator_up_mw=self._scheduled(parts.aggregators, "reserve_up", len(offers.aggregators)),
            aggregator_down_mw=self._scheduled(parts.aggregators, "reserve_down", len(offers.aggregators)),
            program_on=by_period(map(self._program_on, parts.programs.values()), self._periods),
            charging=self._scheduled(parts.stores, "charging", len(offers.stores)),
            charge_mw=self._scheduled(parts.stores, "planned_charge", len(offers.stores)),
            discharge_mw=self._scheduled(parts.stores, "planned_discharge", len(offers.stores)),
            flow_mw=flow_mw[-1],
            price=prices.sum(axis=0),
        )
        probability = column(auction.scenarios.probability)[:, :, None]
        price = np.divide(prices[:-1], probability, out=np.zeros_like(prices[:-1]), where=probability > 0)
        return schedule, self._dispatch(demand_mw, unit_mw[:-1], wind_mw[:-1], shed_mw[:-1], flow_mw[:-1], price)

    def real_time(self, booked: Schedule, price: Floats) -> Dispatch:
        demand_mw = demand_after_response(self._auction, self._auction.scenarios.load_mw, booked.response)
        booked_mw = np.array([booked.reserve_up_mw, booked.reserve_down_mw, booked.unit_mw])
        return self._dispatch(demand_mw, *self._share(demand_mw, booked_mw), price[None])

    def _program_on(self, block: Block) -> Floats:
        on = np.zeros(self._periods)
        for run, called in zip(block.runs, self._values(block.called), strict=True):
            on[run.start : run.stop] += called
        return on

    def _dispatch(
        self, demand_mw: Floats, unit_mw: Floats, wind_mw: Floats, shed_mw: Floats, flow_mw: Floats, price: Floats
    ) -> Dispatch:
        parts, offers = self._parts, self._auction.offers
        return Dispatch(
            unit_mw=unit_mw,
            wind_mw=wind_mw,
            demand_mw=demand_mw,
            shed_mw=shed_mw,
            surplus_mw=self._recourse(parts.buses, "surplus", len(self._auction.grid.buses)),
            program_mw=self._recourse(parts.programs, "mw", len(offers.programs)),
            charge_mw=self._recourse(parts.stores, "charge", len(offers.stores)),
            discharge_mw=self._recourse(parts.stores, "discharge", len(offers.stores)),
            stored_mwh=self._recourse(parts.stores, "stored", len(offers.stores)),
            flow_mw=flow_mw,
            price=price,
        )

    def breaches(self) -> tuple[Breach, ...]:
        """Where scenarios break a rule by different amounts, the worst is given."""
        breaches = []
        for allowance in self._build.allowances:
            amounts = self._values(allowance.variable).tolist()
            by_period = enumerate(amounts, 1) if allowance.by_period else [(0, max(amounts))]
            breaches += [
                Breach(allowance.rule, allowance.subject, t, amount) for t, amount in by_period if amount > NOISE_MW
            ]
        return tuple(breaches)
