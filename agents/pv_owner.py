"""The owner of rooftop PV, whose output the ISO must take."""

import mesa

from agents.base import Participant
from market.offers import PvOffer
from market.statements import Announcement
from scenarios.schema.tables import SiteRow


class PvOwner(Participant):
    kind = "pv"

    def __init__(self, model: mesa.Model, site: SiteRow, position: int) -> None:
        super().__init__(model, site.site)
        self._site, self._position = site, position

    def truthful_offers(self, announcement: Announcement) -> list[PvOffer]:
        site, forecast = self._site, announcement.forecast
        return [PvOffer(site.site, site.bus, site.load, forecast.expected(forecast.pv_mw[:, self._position]))]
