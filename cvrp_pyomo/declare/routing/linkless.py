"""What a sketch has in place of its links. Whatever needs the real ones raises `NeedsLinks`."""

from typing import Any, NoReturn

from pyomo.core import Constraint, Var
from pyomo.core.base.set import OrderedScalarSet

from cvrp_pyomo.declare.routing.model import RoutingModel


class NeedsLinks(BaseException):
    """Not an `Exception`, which a formulation might catch."""


def refuse(*_: Any, **__: Any) -> NoReturn:
    raise NeedsLinks


class _AnyVertex:
    __hash__ = __eq__ = __bool__ = __repr__ = refuse


ANY_LINK = _AnyVertex(), _AnyVertex()


class AnyLinks(OrderedScalarSet):  # type: ignore[misc]
    __iter__ = __reversed__ = __contains__ = __len__ = at = refuse


class OnAnyLink:
    """Stands for a variable over the links. It has a symbol for each index that it is given."""

    _symbols: list[tuple[Any, Any]]
    __getattr__ = __setattr__ = refuse

    def __init__(self, *symbols: tuple[Any, Any]) -> None:
        self.__dict__["_symbols"] = symbols

    def __getitem__(self, link: Any) -> Any:
        found = [symbol for index, symbol in self._symbols if link == index]
        return found[0] if found else refuse()


class LinklessModel(RoutingModel):
    tails = heads = link_at = property(refuse)
    is_declared = False
    """Set once the formulation has run."""

    def add_component(self, name: str, part: Any) -> None:
        if part.ctype is Constraint and part.index_set() is self.__dict__.get("links"):
            part = self._on_any_link(part.rule)
        super().add_component(name, part)

    def component_data_objects(self, ctype: Any = None, *others: Any, **named: Any) -> Any:
        return super().component_data_objects(self._without_links(ctype), *others, **named)

    def component_objects(self, ctype: Any = None, *others: Any, **named: Any) -> Any:
        return super().component_objects(self._without_links(ctype), *others, **named)

    def component_map(self, ctype: Any = None, *others: Any, **named: Any) -> Any:
        return super().component_map(self._without_links(ctype), *others, **named)

    def _without_links(self, ctype: Any) -> Any:
        """A formulation that goes through its variables would miss `x`."""
        kinds = ctype if isinstance(ctype, list | tuple | set) else [ctype]
        is_safe = all(isinstance(one, type) and one is not Var for one in kinds)
        return ctype if is_safe or self.is_declared or "links" not in vars(self) else refuse()

    def _on_any_link(self, rule: Any) -> Any:
        """The constraint that stands for one with this rule over all links."""
        raise NotImplementedError
