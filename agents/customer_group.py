"""Elastic customers, who hold a share of one or more loads."""

from dataclasses import replace

import mesa
import numpy as np

from agents.base import Participant
from agents.strategies.base import Feedback, Strategy
from market.offers import Offer, ResponseBid
from market.response import missed_cut, respond
from market.statements import Announcement, CustomerMeter, Statement
from scenarios.building.customers import Membership
from scenarios.seeds import stream


class CustomerGroup(Participant):
    kind = "customers"

    def __init__(
        self, model: mesa.Model, members: list[Membership], positions: dict[str, int], strategy: Strategy
    ) -> None:
        super().__init__(model, members[0].group, strategy)
        self._members, self._positions = members, positions

    def truthful_offers(self, announcement: Announcement) -> list[ResponseBid]:
        program = self._program = announcement.program
        bids = []
        for member in self._members:
            i = self._positions[member.load]
            response = cut = np.zeros(announcement.rules.periods)
            if program.base_price is not None:
                response, cut = respond(
                    member.elasticity, program.tariff[i], program.incentive[i] + program.penalty[i], program
                )
            bids.append(
                ResponseBid(
                    member.group, member.load, member.share, response, cut, member.self_elasticity, member.elasticity
                )
            )
        return bids

    def offer(self, announcement: Announcement) -> list[Offer]:
        return [
            bid.as_submitted(announcement.program.designed) if isinstance(bid, ResponseBid) else bid
            for bid in super().offer(announcement)
        ]

    def compliance(self, seed: int, day: int) -> list[float]:
        """At each of its loads: how much of its response it really makes. It is symmetric, so the mean is 1."""
        spread = np.array([member.compliance_sd for member in self._members])
        luck = stream(seed, "compliance", self.name, day).standard_normal() if spread.any() else 0.0
        return np.clip(1 + spread * luck, 0.0, 2.0).tolist()

    def feedback(self, day: int, statement: Statement) -> Feedback:
        """The saving is for the whole group, so that those who have left can see whether to come back."""
        meter, program = statement.meter, self._program
        assert isinstance(meter, CustomerMeter)
        mwh = np.array([[member.share] for member in self._members]) * meter.base_mwh
        penalty = program.penalty[[self._positions[member.load] for member in self._members]]
        bill = (
            meter.tariff * (1 + meter.response) - meter.incentive * meter.cut + penalty * missed_cut(meter.cut, program)
        )
        saving, reduced_mwh = (
            (mwh * ((program.base_price or 0.0) - bill)).sum(),
            (mwh * np.maximum(-meter.response, 0)).sum(),
        )
        return replace(super().feedback(day, statement), saving=float(saving), reduced_mwh=float(reduced_mwh))
