"""Train against the PettingZoo environment. The learner here is a bandit, to stay short; any library's will do."""

import numpy as np

import simulator

env = simulator.parallel_env(simulator.load_case("tiny", {"market.offer_cap": 100}), learners=["coal"], days=22)
rng = np.random.default_rng(1)
levels = env.action_space("coal").n
profit, plays = np.zeros(levels), np.zeros(levels)

for episode in range(3):
    observations, infos = env.reset(seed=episode)
    while env.agents:
        explores = plays.min() < 2 or rng.random() < 0.1
        action = plays.argmin() if explores else (profit / plays).argmax()
        observations, rewards, terminated, truncated, infos = env.step({"coal": action})
        profit[action] += rewards["coal"]
        plays[action] += 1

print("Mean profit by markup level:", (profit / plays).round())
