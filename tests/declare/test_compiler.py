import math

import numpy as np
import pyomo.environ as pyo
import pytest
from terse import solve
from truth import FORMULATIONS, random_instance

from cvrp_pyomo import ModelError, build_model
from cvrp_pyomo.declare.compiler import compile_model
from cvrp_pyomo.extend import EdgeBound, RoundedCapacity
from cvrp_pyomo.models.cuts.no_lone_client import NoLoneClient


def model_of(formulation="dwm", kind="plane"):
    return build_model(random_instance(1, (7, 7), [kind]), formulation=formulation)


RULES = {
    "capacity": lambda m: RoundedCapacity().rule(m, {2, 3, 7}),
    "edge bound": lambda m: EdgeBound().rule(m, (5, 2)),
    "lone client": lambda m: NoLoneClient().rule(m, 4),
    "mixed": lambda m: 3 * m.inside([0, 1, 2]) - m.x[1, 2] + 4 <= m.between([1], [2, 3]) / 2,
    "plain Pyomo": lambda m: pyo.quicksum(m.x[e] for e in m.links if 3 in e) == 2,
    "range": lambda m: (1, m.cut([1]) + m.cut([1, 4]), 5),
    "empty sum": lambda m: m.inside([1]) >= 1,
}


@pytest.mark.parametrize("kind", ["plane", "asymmetric"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_both_readings_of_a_rule_agree_with_pyomo(rule, formulation, kind):
    model = model_of(formulation, kind)
    problem = compile_model(model)
    quick = problem.reader.rule(rule, "quick", None)
    plain = problem.reader.relation(rule(model), "plain", None)
    assert (quick.lower, quick.upper) == (plain.lower, plain.upper)
    assert quick.places.tolist() == plain.places.tolist()
    assert quick.values.tolist() == plain.values.tolist()

    z = np.zeros(problem.size)
    z[problem.x] = np.random.default_rng(0).random(problem.links)
    for variable, value in zip(model.x.values(), z[problem.x], strict=True):
        variable.set_value(value, skip_validation=True)
    model.row = pyo.Constraint(expr=rule(model))
    assert quick.violation(z) * quick.norm == pytest.approx(-model.row.slack())


def test_only_dwm_substitutes_x():
    p2, dwm = (compile_model(model_of(formulation)) for formulation in ("p2", "dwm"))
    assert sum(row.block == "coupling" for row in p2.rows) == p2.links
    assert p2.explicit and not dwm.explicit
    assert not any(row.block == "coupling" for row in dwm.rows)


def add(name, make):
    return lambda m: m.add_component(name, make(m))


def with_a_stray_variable(m):
    m.off = pyo.Block()
    m.off.y = pyo.Var()
    m.off.deactivate()
    m.row = pyo.Constraint(expr=m.off.y <= m.x[0, 1])


REFUSED = {
    "not linear": add("row", lambda m: pyo.Constraint(expr=m.x[0, 1] * m.x[0, 2] <= 1)),
    "off.y, which is on no active block": with_a_stray_variable,
    "has 2": add("other", lambda m: pyo.Objective(expr=m.x[0, 1])),
    "has 0": lambda m: m.length.deactivate(),
    "maximises": lambda m: m.length.set_sense(pyo.maximize),
    "amount for each vertex": lambda m: setattr(m.payload, "deliver", [0, 1]),
    "in the load payload, the capacity is negative": lambda m: setattr(m.payload, "limit", -1),
    "SOSConstraint": add("sos", lambda m: pyo.SOSConstraint(var=m.x, sos=1)),
    "must be integer": lambda m: setattr(m.x[0, 1], "domain", pyo.NonNegativeReals),
    "finite bounds": lambda m: m.x[0, 1].setub(None),
    "finite number": add("row", lambda m: pyo.Constraint(expr=math.nan * m.x[0, 1] <= 1)),
    "stands for a sum": lambda m: m.routes.number.fix(2),
    "is not a block": lambda m: setattr(m, "mine", EdgeBound),
    "degree rows": lambda m: m.degrees.deactivate(),
}


@pytest.mark.parametrize(("message", "edit"), REFUSED.items(), ids=REFUSED)
def test_what_cannot_be_honoured_is_refused(message, edit):
    model = model_of()
    edit(model)
    with pytest.raises(ModelError, match=message):
        solve(model)
