import numpy as np
import pytest
from walks import links, random_network, walks

from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import OutOfTime
from cvrp_pyomo.common.protocols import Prices
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.kernels.pricing.pricer import QRoutePricer


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("zeros", "unit"), [(0, 1), (0.25, 1), (0, 10**11)])
def test_the_best_walk_without_2_cycles_is_found(directed, zeros, unit):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        network, prices = random_network(rng, int(rng.integers(1, 6)), directed, zeros, unit)
        constant = rng.normal(0, 5)
        costs = {
            walk: prices[links(network, walk)].sum() + constant
            for walk in walks(network, lambda walk, client: walk[-2:-1] != (client,))
        }
        priced = QRoutePricer(network, Tuning(), Clock(), 30_000).price(Prices(prices, constant), 0)
        assert priced.least == pytest.approx(min(0, *costs.values()))
        found = [costs[route] for route in priced.columns]
        assert all(cost < 0 for cost in found)
        assert min(found, default=0) == pytest.approx(priced.least)
        assert len(set(priced.columns)) == len(found)


def test_a_limit_gives_no_bound():
    network, prices = random_network(np.random.default_rng(0), 40, False)
    network = network._replace(capacity=400)
    assert QRoutePricer(network, Tuning(), Clock()).price(Prices(prices, 0.0), 0).least < 0
    assert QRoutePricer(network, Tuning(), Clock()).price(Prices(prices, 0.0), 0, 1).least is None
    cramped = QRoutePricer(
        network._replace(capacity=2000), Tuning(label_megabytes=0), Clock(), 30_000
    )
    assert cramped.price(Prices(prices, 0.0), 0).least is None
    with pytest.raises(OutOfTime):
        QRoutePricer(network, Tuning(), Clock(0)).price(Prices(prices, 0.0), 0)


def test_the_work_does_not_grow_with_the_size_of_the_numbers():
    work = []
    for unit in (1, 10**9):
        network, prices = random_network(np.random.default_rng(1), 30, False, unit=unit)
        network = network._replace(capacity=100 * unit)
        pricer = QRoutePricer(network, Tuning(), Clock())
        pricer.price(Prices(prices, 0.0), 0)
        work.append(pricer.work)
    assert work[1] < 1.5 * work[0]
