import shutil
import subprocess
from dataclasses import replace

import highspy
import numpy as np
import pytest
from pyomo.environ import Constraint, Integers, Var

from cvrp_pyomo import (
    ConstraintFamily,
    Fleet,
    NodeDone,
    bound,
    build_model,
    describe,
    generate,
    solve,
    write_model,
)
from cvrp_pyomo.declare.families import ColumnCutFamily

AWKWARD = "a_b $5 & 100% {#1} \\textbf ~^ <é> 北\nEnd\nENDATA \x1b[2J"


def instance(asymmetric=False):
    made = generate(12, seed=3, route_size=4)
    if asymmetric:
        made = replace(made, matrix=made.costs + np.random.default_rng(0).random((13, 13)) * 90)
    return replace(made, fleet=Fleet("at_most", 5), name=AWKWARD)


def edit(m):
    m.river = Constraint(expr=(3, m.cut([1, 2, 3]), 4))
    m.end = Constraint(expr=m.edge(0, 7) >= 1)
    m.x[4, 5].fix(1)
    m.x[0, 6].fix(1)
    m.x[0, 8].fix(0)
    m.free = Var(domain=Integers, bounds=(0, 9))  # a keyword of LP files
    m.e1 = Var(["a b", "a_b"], bounds=(-1, None))
    m.vans = Constraint(rule=lambda m: m.vehicles() <= 1 + m.free + m.e1["a b"] / 2)
    m.length.expr += 40 * m.x[0, 1] - 123.5 + 9 * m.free + 7 * m.e1["a b"] + m.e1["a_b"]


def highs_value(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("edited", [False, True])
@pytest.mark.parametrize("asymmetric", [False, True])
@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("formulation", ["p1", "p2", "dwm"])
def test_an_exported_root_gives_the_root_bound(tmp_path, formulation, preset, asymmetric, edited):
    m = build_model(instance(asymmetric), formulation=formulation, preset=preset)
    if edited:
        edit(m)
    result = solve(m, preset=preset, node_limit=1)
    for name in ("m.lp", "m.mps"):
        write_model(result.snapshot(), tmp_path / name)
        assert highs_value(tmp_path / name) == pytest.approx(result.root_bound, rel=1e-7)
        assert "degrees." in (tmp_path / name).read_text()


def test_a_file_names_own_variables_and_generated_rows(tmp_path):
    m = build_model(instance())
    edit(m)
    root = solve(m, node_limit=1).snapshot()
    for name in ("m.lp", "m.mps"):
        for model in (m, root):
            write_model(model, tmp_path / name)
            text = (tmp_path / name).read_text()
            assert "_free" in text and "_e1(a_b)" in text and model.local_name == AWKWARD
        assert f"routes.weight(0): ({root.routes.columns[0][0]}" in text


def test_any_node_can_be_shown_and_written(tmp_path):
    events = []
    solve(instance(), formulation="p2", preset="paper", node_limit=8, callback=events.append)
    nodes = [one for one in events if isinstance(one, NodeDone) and one.depth and one.snapshot]
    snapshot = nodes[0].snapshot()
    assert "Rows of branch" in describe(snapshot) and "\x1b" not in describe(snapshot)
    write_model(snapshot, tmp_path / "node.lp")
    assert highs_value(tmp_path / "node.lp") == pytest.approx(snapshot.cost())


@pytest.mark.parametrize("formulation", ["p1", "dwm"])
def test_a_declared_model_is_a_relaxation_and_says_so(tmp_path, caplog, formulation):
    m = build_model(instance(), formulation=formulation)
    edit(m)
    values = []
    for name in ("m.lp", "m.mps"):
        write_model(m, tmp_path / name)
        values.append(highs_value(tmp_path / name))
    assert values[0] == pytest.approx(values[1]) and values[0] <= bound(m)
    assert "capacity, edge_bound" in caplog.text


class Triples(ColumnCutFamily):
    """Σ ⌊visits / 2⌋ λ ≤ 1 for 100% of the triples."""

    rhs = pricing_state = coefficients = None


class Opaque(ConstraintFamily):
    def rule(self, m, index):
        return m.cut(index.sides["$a_b"]) >= 2


@pytest.mark.parametrize("asymmetric", [False, True])
@pytest.mark.parametrize("formulation", ["p1", "p2", "dwm"])
def test_the_latex_compiles(tmp_path, examples, formulation, asymmetric):
    m = build_model(
        instance(asymmetric), formulation=formulation, plugins=[examples / "blossom.py"]
    )
    edit(m)
    m.triples, m.opaque, m.unwanted = Triples(), Opaque(), Opaque()
    m.unwanted.deactivate()
    write_model(m, tmp_path / "m.tex")
    text = (tmp_path / "m.tex").read_text()
    assert all(
        name in text for name in ("river", "blossom", "a_t^r", "sides", "123.5", "payload", "free")
    )
    assert "unwanted" not in text and r"\textbf" not in text and text.isascii()
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "m.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
