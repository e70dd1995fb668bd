"""Elastic customers, who hold a share of one or more loads."""

import mesa
import numpy as np

from agents.base import Participant
from agents.strategies.base import Strategy
from market.offers import Offer, ResponseBid
from market.response import respond
from market.statements import Announcement
from scenarios.building.customers import Membership


class CustomerGroup(Participant):
    kind = "customers"

    def __init__(
        self, model: mesa.Model, members: list[Membership], positions: dict[str, int], strategy: Strategy
    ) -> None:
        super().__init__(model, members[0].group, strategy)
        self._members, self._positions = members, positions

    def truthful_offers(self, announcement: Announcement) -> list[ResponseBid]:
        program, bids = announcement.program, []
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
