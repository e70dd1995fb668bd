"""Pieces of the model that are kept from one clearing to the next, since writing them is most of a clearing's time."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import TypeVar

from pyomo.core import Block, ConcreteModel

from market.formulation.builder import Builder, Piece

_Result = TypeVar("_Result")
# A piece is dropped once this many models in a row have not used it.
_MODELS = 3


class Shelf:
    """A piece is the same whether it is kept or written anew, so no result depends on what is here."""

    def __init__(self) -> None:
        self._pieces: dict[Hashable, tuple[Piece, int]] = {}  # with the last model that used it
        self._models = 0
        self._taken: Counter[Hashable] = Counter()

    def __reduce__(self) -> tuple[type["Shelf"], tuple[()]]:
        """A copy starts empty, since compiled pieces know their variables by address."""
        return Shelf, ()

    def add(
        self, build: Builder, key: Hashable, write: Callable[[Block], _Result], version: Hashable = None
    ) -> tuple[Block, _Result]:
        """`key` and `version` hold all that `write` depends on, such as a piece whose variables it uses.

        They need not hold probabilities. Only the last version for a key is kept.
        """
        self._taken[key] += 1
        key = key, self._taken[key], build.auction.rules, build.shape, build.lenient
        piece, _ = self._pieces.get(key, (None, 0))
        if piece is not None and piece.version == version:
            build.payments += piece.payments
            build.injections += piece.injections
            build.limits += piece.limits
        else:
            paid, injected, limited = len(build.payments), len(build.injections), len(build.limits)
            result = write(block := ConcreteModel())
            piece = Piece(
                block, result, build.payments[paid:], build.injections[injected:], build.limits[limited:], version
            )
        self._pieces[key] = piece, self._models
        build.pieces.append(piece)
        return piece.block, piece.result

    def tidy(self) -> None:
        """Between one model and the next."""
        self._models += 1
        self._pieces = {key: kept for key, kept in self._pieces.items() if self._models - kept[1] <= _MODELS}
        self._taken.clear()
