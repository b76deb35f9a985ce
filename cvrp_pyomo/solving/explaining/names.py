"""What a sentence calls a stop."""

from weakref import WeakKeyDictionary

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.rows import names_of

_known: WeakKeyDictionary[Instance, list[str]] = WeakKeyDictionary()


def stop_text(instance: Instance, client: int) -> str:
    """Its name, with its id if that is another."""
    if instance not in _known:
        _known[instance] = names_of(instance)
    name, label = _known[instance][client], instance.ids[client]
    if name != str(label):
        return f"{name} ({label})"
    return name if isinstance(label, str) else f"stop {label}"
