"""Keeping memory flat while one model after another is built."""

import ctypes
import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from pyomo.common.gc_manager import PauseGC

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def without_collection(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """The many small objects of a model or a case would set off collections that free nothing.

    Collection resumes only once the function's model is out of reach. It is then freed while still young, and
    not kept for days in the oldest generation.
    """

    @wraps(function)
    def paused(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with PauseGC():
            return function(*arguments, **keywords)

    return paused


def return_freed_memory() -> None:
    """Otherwise glibc keeps what the hardest day's search needed for the rest of the run."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
