"""A load. Its account is that of its customers who are in no group."""

from dataclasses import replace

import mesa

from agents.base import Participant
from market.offers import LoadBid
from market.statements import Announcement


class Load(Participant):
    kind = "load"

    def __init__(self, model: mesa.Model, bid: LoadBid, position: int) -> None:
        super().__init__(model, bid.name)
        self._bid, self._position = bid, position

    def truthful_offers(self, announcement: Announcement) -> list[LoadBid]:
        return [replace(self._bid, mw=announcement.demand_mw[self._position])]
