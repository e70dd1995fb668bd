"""The retailer, which buys the customers' energy and bills them for it."""

import mesa

from agents.base import AccountHolder
from market.ledger import RETAILER


class Retailer(AccountHolder):
    kind = "retailer"

    def __init__(self, model: mesa.Model) -> None:
        super().__init__(model, RETAILER.name)
