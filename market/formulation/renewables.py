"""Wind, which the ISO schedules and may spill, and rooftop PV, which it must take."""

from pyomo.core import Block

from market.formulation.builder import Builder


def add_wind(build: Builder) -> dict[int, Block]:
    auction, rules = build.auction, build.auction.rules
    farms = {}
    for w, farm in auction.by_lot(auction.offers.farms):
        block = farms[w] = build.block("farm", w)
        available_mw = auction.scenarios.wind_mw[:, w]
        block.delivered = build.recourse(available_mw)
        build.inject(farm.bus, block.delivered, actual=1.0)
        # Spill is what is available less what is delivered, so it needs no variable.
        build.pay_expected(block.delivered, farm.price + rules.feed_in_tariff - rules.spill_cost)
        available_mwh = build.hours * float(auction.scenarios.expected(available_mw).sum())
        build.constant_cost += rules.spill_cost * available_mwh
        if build.day_ahead:
            block.mw = build.scheduled(farm.mw)
            build.inject(farm.bus, block.mw, scheduled=1.0)
    return farms


def add_rooftop_pv(build: Builder) -> None:
    for v, site in enumerate(build.auction.offers.sites):
        build.inject_fixed(site.bus, actual=build.auction.scenarios.pv_mw[:, v], scheduled=site.mw)
