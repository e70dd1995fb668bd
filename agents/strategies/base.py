"""A strategy has two methods: one to offer and one to learn. Its fields are its parameters in `case.toml`."""

from typing import Any, ClassVar, get_args

from pydantic import BaseModel, ConfigDict

from market.ledger import Kind
from market.offers import Offer
from market.statements import Announcement, Statement


class Strategy(BaseModel):
    """Offer the case data as it stands."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    suits: ClassVar[tuple[Kind, ...]] = get_args(Kind)
    needs_base_price: ClassVar[bool] = False

    def offer(self, truthful: Any, announcement: Announcement) -> Offer:
        return truthful

    def learn(self, profit: float, statement: Statement) -> None:
        """Called once a day has been settled."""
