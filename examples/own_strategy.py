"""Write a strategy: raise the markup while profit rises, and turn back when it falls.

Run this file, or use it as a plugin:

    python run.py simulate tiny --plugin examples/own_strategy.py --set units.coal.strategy=climber
"""

import simulator


@simulator.register_strategy("climber")
class Climber(simulator.Strategy):
    def __init__(self, step: float = 2.0) -> None:
        self.step, self.markup_per_mwh, self.last_profit = step, 0.0, float("-inf")

    def offer(self, truthful, announcement):
        return truthful.marked_up(per_mwh=self.markup_per_mwh)

    def learn(self, feedback) -> None:
        if feedback.profit < self.last_profit:
            self.step = -self.step
        self.markup_per_mwh = max(0.0, self.markup_per_mwh + self.step)
        self.last_profit = feedback.profit


if __name__ == "__main__":
    case = simulator.load_case("tiny", {"units.coal.strategy": "climber"})
    learning = simulator.simulate(case, days=10).learning
    print(learning.pivot(index="day", columns="name", values="value"))
