"""Result tables as series over the whole run, ready to draw."""

import numpy as np
import pandas as pd

from market.arrays import Floats
from simulator.results.layout import dispatch_table
from simulator.results.results import Results

# More steps than this would be narrower than a pixel, so whole days are averaged.
_MOST_STEPS = 800


class Timeline:
    """What "happened" is the real day of a simulation, and the expectation of a clearing."""

    def __init__(self, results: Results) -> None:
        self.results, rules = results, results.case.rules
        self.simulated = results.summary["command"] == "simulate"
        self._periods, days = rules.periods, results.summary.get("days_completed", 1)
        self._steps = self._periods * days
        self.daily = days > 1 and self._steps > _MOST_STEPS
        self.edges = np.linspace(
            0, days if days > 1 else rules.periods * rules.step_hours, (days if self.daily else self._steps) + 1
        )
        self.label = "Time (h)" if days == 1 else "Time (days; daily means)" if self.daily else "Time (days)"

    def _step(self, table: pd.DataFrame) -> np.typing.NDArray[np.int64]:
        return (table.period - 1 + (self._periods * (table.day - 1) if self.simulated else 0)).to_numpy(np.int64)

    def _thinned(self, values: Floats) -> Floats:
        return values.reshape(-1, self._periods).mean(axis=1) if self.daily else values

    def total(self, table: pd.DataFrame, column: str) -> Floats:
        """Summed over items, and weighted over scenarios."""
        values = table[column].to_numpy(float)
        if "scenario" in table and len(table):
            keys = ["day", "scenario"] if self.simulated else ["scenario"]
            values = values * table[keys].merge(self.results.scenarios, how="left", on=keys).probability.to_numpy()
        return self._thinned(np.bincount(self._step(table), weights=values, minlength=self._steps).astype(float))

    def happened(self, name: str) -> pd.DataFrame:
        return self.results.tables[dispatch_table(name, self.simulated)]

    def span(self, table: pd.DataFrame, column: str, *, over: str) -> tuple[Floats, Floats, Floats]:
        """The lowest, mean and highest of the totals for each value of `over`."""
        totals = table[column].groupby([self._step(table), table[over].to_numpy()]).sum().groupby(level=0)
        return (
            self._thinned(totals.min().to_numpy()),
            self._thinned(totals.mean().to_numpy()),
            self._thinned(totals.max().to_numpy()),
        )
