"""Wind, which the ISO schedules and may spill, and rooftop PV, which it must take."""

from functools import partial

from pyomo.core import Block

from market.formulation.builder import Builder
from market.formulation.shelf import Shelf


def add_wind(build: Builder, shelf: Shelf) -> dict[int, Block]:
    auction, rules = build.auction, build.auction.rules
    farms = {}
    for w, farm in auction.by_lot(auction.offers.farms):
        block = farms[w] = shelf.add(build, ("farm", farm.bus), partial(_write_farm, build, farm.bus))[0]
        available_mw = auction.scenarios.wind_mw[:, w]
        build.limit(block.delivered, available_mw)
        # Spill is what is available less what is delivered, so it needs no variable.
        build.pay_expected(block.delivered, farm.price + rules.feed_in_tariff - rules.spill_cost)
        available_mwh = build.hours * float(auction.scenarios.expected(available_mw).sum())
        build.constant_cost += rules.spill_cost * available_mwh
        if build.day_ahead:
            build.limit(block.mw, farm.mw)
    return farms


def _write_farm(build: Builder, bus: str, block: Block) -> None:
    block.delivered = build.recourse()
    build.inject(bus, block.delivered, actual=1.0)
    if build.day_ahead:
        block.mw = build.scheduled()
        build.inject(bus, block.mw, scheduled=1.0)


def add_rooftop_pv(build: Builder) -> None:
    for v, site in enumerate(build.auction.offers.sites):
        build.inject_fixed(site.bus, actual=build.auction.scenarios.pv_mw[:, v], scheduled=site.mw)
