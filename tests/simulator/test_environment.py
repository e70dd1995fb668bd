"""The PettingZoo environment."""

import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

import simulator
from tests.markets import market


def tiny():
    return simulator.parallel_env("tiny", learners=["coal", "offshore"], days=3)


@pytest.mark.filterwarnings("error::UserWarning")
def test_it_passes_pettingzoos_own_tests():
    parallel_api_test(tiny(), num_cycles=10)
    parallel_seed_test(tiny, num_cycles=4)


def test_the_reward_is_the_firms_profit_at_the_chosen_markup():
    case = market("[market] | offer_cap = 120", units="unit,bus,max_mw,owner | cheap,a,100,firm | dear,a,100,firm")
    env = simulator.parallel_env(case, ["firm"], days=1)
    assert env.reset(seed=1)[0]["firm"].tolist() == [150, 0, 0, 0]
    observations, rewards, _, truncated, _ = env.step({"firm": 2})
    # Level 2 of 10 takes the dear unit a fifth of the way from 50 to the cap.
    assert rewards == approx({"firm": 100 * 44 + 50 * 14})
    assert observations["firm"].tolist() == approx([150, 64, 64, 150], abs=1e-3)
    assert (truncated, env.agents) == ({"firm": True}, [])


def test_with_no_markup_an_episode_is_the_truthful_simulation_of_its_seed():
    env = tiny()
    env.reset(seed=7)
    rewards = [env.step({"coal": 0, "offshore": 0})[1]["coal"] for _ in range(3)]
    assert rewards == approx(simulator.simulate("tiny", 3, 7).settlement.query("agent == 'coal'").profit.tolist())


def test_an_unknown_learner_or_action_is_refused():
    with pytest.raises(simulator.InputError, match='Did you mean "coal"'):
        simulator.parallel_env("tiny", ["cole"])
    env = tiny()
    env.reset()
    with pytest.raises(simulator.InputError, match="action of coal is 11"):
        env.step({"coal": 11, "offshore": 0})
