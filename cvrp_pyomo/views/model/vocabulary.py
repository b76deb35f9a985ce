"""How the sums and the data of a routing model are written in formulas."""

from typing import Any

from pyomo.core import Block

from cvrp_pyomo.declare.families import column_blocks
from cvrp_pyomo.declare.resources import Load
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.declare.routing.model import RoutingModel, load_of
from cvrp_pyomo.views.model import formula as f


class Vocabulary:
    """C and d mean the model's first active load, which need not be that of the instance."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.letters: dict[tuple[int, str], str] = {}
        """By the `id` of an object, and the name of its attribute."""
        self.by_type: dict[tuple[str, int], str] = {}
        """Patterns for the sums that are given `by`, which is their last argument."""
        self._families = {id(block.parent_component()) for block in column_blocks(model)}
        if not isinstance(model, RoutingModel):
            return
        self.load, instance = model.whole_loads()[0], model.instance
        in_units = "" if self.load.unit == 1 else f" / {f.number(self.load.unit)}"
        self._name(instance, n="n", costs="c")
        self._name(self.load, limit=f"C{in_units}")
        if self.load.exact == load_of(instance).exact:
            self._name(instance, capacity="C", demands="d")
        for block in model.component_data_objects(Block, active=True):
            if isinstance(block, Load) and block.whole is self.load:
                self._name(block, limit="C", deliver="d")
        # Patterns, by the name of the method and the number of its arguments
        self.of_sets = {
            ("cut", 1): "x(δ({}))",
            ("inside", 1): "x(E({}))",
            ("edges", 1): "x({})",
            ("between", 2): "x({} : {})",
            ("demand", 1): "d({})",
            ("whole_demand", 1): "d({})" + in_units,
            ("vehicles_needed", 1): "k({})",
        }
        self.of_vertices = {
            ("leaving", 1): "x(δ⁺({}))",
            ("entering", 1): "x(δ⁻({}))",
            ("edge", 2): "x[{0}, {1}] + x[{1}, {0}]" if model.directed else "x[{}, {}]",
            ("distance", 0): f"Σ⟨e ∈ {f.listing(model.links, model)}⟩ c[e]*x[e]",
            ("vehicles", 0): "x(δ⁺(0))" if model.directed else "x(δ(0)) / 2",
            ("visits", 1): "x(δ⁻({}))" if model.directed else "x(δ({})) / 2",
        }
        if isinstance(model, FleetModel):
            self._with_types(model.directed)

    def _with_types(self, directed: bool) -> None:
        self.of_vertices |= {
            ("edge", 2): "x({{{}}} : {{{}}})",
            ("visits", 1): "«visits»({})",
        }
        self.by_type = {
            ("edge", 2): "x[{2}, {0}, {1}]" + " + x[{2}, {1}, {0}]" * directed,
            ("distance", 0): "«distance»({})",
            ("vehicles", 0): "«vehicles»({})",
            ("visits", 1): "«visits»({1}, {0})",
        }

    def columns(self, block: Any, key: str | None = None) -> str:
        """The set of a family's columns. `key` stands for any member of an indexed block."""
        whole = block.parent_component()
        if key is None and whole.is_indexed():
            index = block.index()
            key = ", ".join(map(f.datum, index if isinstance(index, tuple) else [index]))
        name = f.words(whole.name) if self._families - {id(whole)} else None
        return f"Ω[{below}]" if (below := ", ".join(filter(None, [name, key]))) else "Ω"

    def method_name(self, method: Any) -> str | None:
        """None unless it is bound to this model, and is not a subclass's own."""
        name = getattr(method, "__name__", "")
        is_bound = getattr(method, "__self__", None) is self.model
        stock = FleetModel if isinstance(self.model, FleetModel) else RoutingModel
        return name if is_bound and method.__func__ is getattr(stock, name, None) else None

    def _name(self, owner: Any, **letters: str) -> None:
        self.letters |= {(id(owner), attribute): letter for attribute, letter in letters.items()}
