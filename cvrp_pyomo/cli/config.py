"""`config`."""

from cvrp_pyomo.cli.console import route_messages
from cvrp_pyomo.cli.options import MethodFlags, SearchFlags


def config(method: MethodFlags, search: SearchFlags) -> None:
    """Print the settings in force, as commented TOML for --config."""
    from cvrp_pyomo.cli.settings_text import settings_text
    from cvrp_pyomo.solving.settings import Settings

    route_messages()
    print(settings_text(Settings.load(**vars(method), **vars(search))), end="")
