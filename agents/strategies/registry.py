"""The strategies that a case may name: the built-in ones, and the user's own."""

import hashlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from agents.strategies.adaptive import Adaptive
from agents.strategies.base import Strategy
from agents.strategies.bid import Bid
from agents.strategies.capacity import Capacity
from agents.strategies.markup import Markup
from agents.strategies.q_learning import QLearning
from agents.strategies.quantile import Quantile
from agents.strategies.roth_erev import RothErev
from agents.strategies.withhold import Withhold
from market.errors import InputError, warn
from scenarios.problems import closest
from scenarios.reading.text import read_text

_Class = TypeVar("_Class", bound=type[Strategy])
_PLUGIN = "flexmarket_plugin_"
ENTRY_POINTS = "flexmarket.strategies"
BUILT_IN: dict[str, type[Strategy]] = {
    "truthful": Strategy,
    "markup": Markup,
    "withhold": Withhold,
    "roth_erev": RothErev,
    "q_learning": QLearning,
    "capacity": Capacity,
    "quantile": Quantile,
    "bid": Bid,
    "adaptive": Adaptive,
}
REGISTERED: dict[str, type[Strategy]] = {}


def register_strategy(name: str) -> Callable[[_Class], _Class]:
    """A class decorator, after which a `strategy` cell or a `kind` may be `name`."""
    if not isinstance(name, str) or not name or name in BUILT_IN:
        raise InputError(
            f'{name!r} cannot name a new strategy. Give a name of its own, as in @register_strategy("mine").'
        )

    def register(strategy: _Class) -> _Class:
        if not (isinstance(strategy, type) and issubclass(strategy, Strategy)):
            raise InputError(f'The strategy "{name}" must be a subclass of simulator.Strategy.')
        _look_for_misspelling(name, strategy)
        REGISTERED[name] = strategy
        return strategy

    return register


def _look_for_misspelling(name: str, strategy: type[Strategy]) -> None:
    inherited = [method for method in ("offer", "learn") if getattr(strategy, method) is getattr(Strategy, method)]
    own = [key for key, value in vars(strategy).items() if callable(value) and not key.startswith("_")]
    for method in inherited:
        if near := closest(method, own, cutoff=0.75):
            warn(f'The strategy "{name}" has a method {near}, which the market never calls. Did you mean {method}?')
            return
    if len(inherited) == 2:
        warn(f'The strategy "{name}" has neither an offer nor a learn method, so it bids truthfully.')


@cache
def _installed() -> dict[str, Callable[[], type[Strategy]]]:
    return {point.name: point.load for point in entry_points(group=ENTRY_POINTS)}


def known_kinds() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *REGISTERED, *_installed()]))


def strategy_class(kind: str) -> type[Strategy]:
    """An entry point is loaded only when a case names it."""
    if kind not in BUILT_IN and kind not in REGISTERED:
        try:
            register_strategy(kind)(_installed()[kind]())
        except Exception as error:
            raise InputError(
                f'The installed strategy "{kind}" cannot be loaded: {describe_error(error)}. Mend its package.'
            ) from error
    return BUILT_IN.get(kind) or REGISTERED[kind]


def load_plugin(file: str | os.PathLike[str]) -> None:
    """Run a Python file that registers strategies."""
    path, before = Path(file).expanduser(), dict(REGISTERED)
    source = read_text(path)
    module = ModuleType(f"{_PLUGIN}{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"The plugin {path} failed: {describe_error(error)}.") from error
    if before == REGISTERED:
        raise InputError(
            f'The plugin {path} registers no strategy. Put @simulator.register_strategy("name") above its class.'
        )


def describe_error(error: BaseException) -> str:
    """With the line of the user's code that raised it, since a traceback is not shown."""
    ours = (str(Path(__file__).parents[2] / package) for package in ("agents", "market", "simulator"))
    libraries = (*ours, sys.prefix, sys.base_prefix, "<")
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(libraries)]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}{where}"


def code_digest(strategy: type[Strategy]) -> str:
    """Changes with a plugin's file. Elsewhere it changes with the class, and the constants that it reads."""
    if strategy.__module__.startswith(_PLUGIN):
        return f"{strategy.__module__}.{strategy.__qualname__}"
    parts: list[object] = [strategy.__qualname__]
    with suppress(OSError, TypeError):  # a notebook may not keep the source
        parts.append(inspect.getsource(strategy))
    for method in filter(inspect.isfunction, vars(strategy).values()):
        read = [method.__globals__.get(name) for name in method.__code__.co_names]
        plain = [value for value in (*read, *method.__code__.co_consts) if isinstance(value, int | float | str | tuple)]
        parts += [method.__code__.co_code, method.__code__.co_names, plain]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def pack_registered() -> bytes:
    """The user's strategies with their code, for workers that cannot import it."""
    import cloudpickle

    modules = [sys.modules[name] for name in {each.__module__ for each in REGISTERED.values()} if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(REGISTERED)
    except Exception as error:
        raise InputError(
            f"A strategy cannot be sent to the workers: {describe_error(error)}. Use --workers 1."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
