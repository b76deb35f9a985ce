"""Several threads, and stores that keep filling up, change no answer."""

import math
import threading

import numpy as np
import pytest
from walks import random_network, random_prices

from cvrp_pyomo.common import crew
from cvrp_pyomo.common.arrays import sparing
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.kernels.pricing import room
from cvrp_pyomo.kernels.pricing.ng_routes import NgRoutePricer


def answers(seed, directed):
    rng = np.random.default_rng(seed)
    network, links = random_network(rng, 28, directed)
    network, costs = network._replace(capacity=20), rng.random(len(links))
    prices, _ = random_prices(rng, network, links + 12, 12)
    pricer = NgRoutePricer(network, costs, Tuning(), Clock())
    least = pricer.price(prices, pricer.efforts - 1).least
    gap = least + (45 if directed else 60)
    unused = pricer.fix(prices, gap, math.inf)
    pool = pricer.enumerate(prices, gap, costs, np.zeros(len(links), np.int64), 10**6, math.inf)
    assert least < 0 and unused.any() and len(pool)
    return pytest.approx(least), unused.tolist(), sorted(pool)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("hands", "width"), [(2, 512), (3, 8), (1, 8)])
def test_pricing_fixing_and_enumeration_agree(monkeypatch, directed, hands, width):
    alone = [answers(seed, directed) for seed in range(6)]
    monkeypatch.setattr(room, "_FIRST_WIDTH", width)
    with crew.hired(hands):
        for seed, (least, *others) in enumerate(alone):
            shared = answers(seed, directed)
            assert (shared[0].expected, *shared[1:]) == (least, *others)


def test_every_free_hand_joins_in():
    everyone = threading.Barrier(3, timeout=60)
    with crew.hired(3):
        assert crew.together(lambda hand: (everyone.wait(), hand)[1]) == [0, 1, 2]
    assert crew.size() == 1


def test_a_busy_hand_is_not_waited_for():
    released = threading.Event()
    with crew.hired(2):
        busy = crew.meanwhile(lambda: released.wait(60))
        assert crew.together(lambda hand: hand) == [0]
        released.set()
        assert busy.result()


def test_a_helper_s_error_reaches_the_caller():
    both = threading.Barrier(2, timeout=60)
    with crew.hired(2), pytest.raises(ZeroDivisionError):
        crew.together(lambda hand: (both.wait(), 1 / (1 - hand)))


def test_a_store_that_cannot_be_had_is_a_memory_error():
    with pytest.raises(MemoryError):
        sparing((2**30, 2**28), np.int64)
