"""The `markup` strategy."""

from typing import Any

from pydantic import Field
from pydantic.dataclasses import dataclass

from agents.strategies.base import CHECKED, SELLERS, Strategy
from market.statements import Announcement


@dataclass(config=CHECKED)
class Markup(Strategy):
    """Offer above cost, by a fraction of it and by $/MWh. With neither given, the fraction is 10%."""

    suits = SELLERS

    markup: float | None = Field(None, ge=0)
    markup_per_mwh: float = Field(0.0, ge=0)

    def offer(self, truthful: Any, announcement: Announcement) -> Any:
        usual = 0.0 if self.markup_per_mwh else 0.1
        return truthful.marked_up(usual if self.markup is None else self.markup, self.markup_per_mwh)
