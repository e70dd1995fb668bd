"""A load. Its account is that of its customers who are in no group."""

import mesa

from agents.base import Participant
from market.offers import LoadBid
from market.statements import Announcement


class Load(Participant):
    kind = "load"

    def __init__(self, model: mesa.Model, bid: LoadBid) -> None:
        super().__init__(model, bid.name)
        self._bid = bid

    def truthful_offers(self, announcement: Announcement) -> list[LoadBid]:
        return [self._bid]
