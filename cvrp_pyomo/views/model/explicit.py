"""Rows and objectives written out from their coefficients, for when no rule can be trusted."""

from collections import Counter
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.repn.standard_repn import generate_standard_repn

from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import DEPOT, RoutingModel
from cvrp_pyomo.views.model import formula as f
from cvrp_pyomo.views.model.expressions import variable
from cvrp_pyomo.views.model.vocabulary import Vocabulary
from cvrp_pyomo.views.wording import short

_MOST_TERMS = 6


class Listed:
    """Long sums are cut short, unless `everything` is wanted."""

    def __init__(self, vocabulary: Vocabulary, everything: bool) -> None:
        self._everything, self._model, self._sums = everything, vocabulary.model, {}
        self._vocabulary = vocabulary
        if isinstance(m := vocabulary.model, RoutingModel):
            depot = {"x(δ⁺(0))": m.leaving(DEPOT)} if m.directed else {"x(δ(0))": m.cut([DEPOT])}
            sums = {vocabulary.of_vertices["distance", 0]: m.distance(), **depot}
            sums = _sums_by_type(m, vocabulary) if isinstance(m, FleetModel) else sums
            self._sums = {name: _terms(generate_standard_repn(one)) for name, one in sums.items()}

    def formula(self, body: Any, lower: float | None = None, upper: float | None = None) -> str:
        form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            return f.between(lower, f.words(short(str(body), 50)), upper)
        if lower is None and upper is None:
            return self._sum(_terms(form), form.constant)
        lower, upper = (None if one is None else one - form.constant for one in (lower, upper))
        return f.between(lower, self._sum(_terms(form), 0), upper)

    def _sum(self, terms: Any, constant: float) -> str:
        pairs = []
        for name, total in self._sums.items():
            factor, rest = _taken_out(total, terms)
            if len(rest) + 2 < len(terms):
                pairs.append((factor, name))
                terms = rest
        shown = list(terms)
        if not self._everything and len(terms) > _MOST_TERMS:  # own variables come first
            shown = sorted(terms, key=lambda one: one.parent_component() is self._model.x)[:4]
        pairs += [(terms[one], variable(one, self._vocabulary)) for one in shown]
        pairs += [(1, f"«({len(terms) - len(shown)} more terms)»")] * (len(shown) < len(terms))
        parts = [(c, name if abs(c) == 1 else f"{f.number(abs(c))}*{name}") for c, name in pairs]
        parts += [(constant, f.number(abs(constant)))] if constant or not parts else []
        text = " ".join(f"{'−' if c < 0 else '+'} {term}" for c, term in parts)
        return text[2:] if text[0] == "+" else f"−{text[2:]}"


def _sums_by_type(m: FleetModel, vocabulary: Vocabulary) -> dict[str, Any]:
    by_type, visits = vocabulary.by_type, vocabulary.of_vertices["visits", 1]
    return (
        {by_type["distance", 0].format(f.datum(t)): m.distance(t) for t in m.types}
        | {by_type["vehicles", 0].format(f.datum(t)): m.vehicles(t) for t in m.types}
        | {visits.format(i): m.visits(i) for i in m.clients}
    )


def _terms(form: Any) -> Any:
    pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
    return ComponentMap((variable, float(c)) for variable, c in pairs if c)


def _taken_out(total: Any, terms: Any) -> tuple[float, Any]:
    """The multiple of a sum that most of its variables have in the terms, and what is left."""
    if not total or 2 * len(terms) < len(total):
        return 0, terms
    factors = Counter(float(f"{terms.get(one, 0) / c:.10g}") for one, c in total.items())
    ((factor, count),) = factors.most_common(1)
    if not factor or 3 * count < len(total):
        return 0, terms
    rest = ((one, terms.get(one, 0) - factor * total.get(one, 0)) for one in [*terms, *total])
    return factor, ComponentMap((v, c) for v, c in rest if abs(c) > 1e-11 * abs(terms.get(v, 0)))
