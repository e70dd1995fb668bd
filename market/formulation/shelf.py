"""Pieces of the model that are kept from one clearing to the next, since writing them is most of a clearing's time."""

from collections import Counter
from collections.abc import Callable, Hashable
from typing import TypeVar

from pyomo.core import Block, ConcreteModel

from market.formulation.builder import Builder, Piece

_Result = TypeVar("_Result")
# How many models' worth of pieces are kept.
_MODELS = 3


class Shelf:
    """A piece is the same whether it is kept or written anew, so no result depends on what is here."""

    def __init__(self) -> None:
        self._pieces: dict[Hashable, Piece] = {}  # from the longest unused
        self._taken: Counter[Hashable] = Counter()

    def __reduce__(self) -> tuple[type["Shelf"], tuple[()]]:
        """A copy starts empty, since compiled pieces know their variables by address."""
        return Shelf, ()

    def add(self, build: Builder, key: Hashable, write: Callable[[Block], _Result]) -> tuple[Block, _Result]:
        """`key` holds all that `write` depends on, such as a piece whose variables it uses, but not probabilities."""
        self._taken[key] += 1
        key = key, self._taken[key], build.auction.rules, build.shape, build.lenient
        if (piece := self._pieces.pop(key, None)) is not None:
            build.payments += piece.payments
            build.injections += piece.injections
        else:
            block, paid, injected = ConcreteModel(), len(build.payments), len(build.injections)
            result = write(block)
            piece = Piece(block, result, build.payments[paid:], build.injections[injected:])
        self._pieces[key] = piece
        build.pieces.append(piece)
        return piece.block, piece.result

    def tidy(self) -> None:
        """Between one model and the next."""
        if self._taken:
            self._pieces = dict(list(self._pieces.items())[-_MODELS * self._taken.total() :])
            self._taken.clear()
