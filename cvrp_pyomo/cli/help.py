"""The help pages: plain text, which is the quickest to draw, with flags in groups and examples."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "solve": {
        "Prove optimal routes, and save them": "solve A-n32-k5.vrp -o routes.sol",
        "Plan a spreadsheet's stops in a minute": "solve stops.csv --capacity 100 --time-limit 60",
        "Keep to its time windows": "solve stops.csv --capacity 100 --speed 40 --max-duration 8h",
        "Use vans and trucks from a table": "solve stops.csv --fleet vehicles.csv",
        "Write a proof that others can check": "solve A-n32-k5.vrp --certificate proof.json.gz",
        "Stop within 1% of the optimum, for a script": "solve A-n32-k5.vrp --gap 0.01 --json -q",
    },
    "bound": {
        "All three bounds": "bound A-n32-k5.vrp",
        "L2 alone": "bound A-n32-k5.vrp --formulation p2 --json",
    },
    "inspect": {
        "The model as declared": "inspect A-n32-k5.vrp --formulation p1",
        "The solved root, also as an LP file": "inspect A-n32-k5.vrp --root --write root.lp",
    },
    "check": {"Judge routes for at most 5 vans": "check A-n32-k5.vrp routes.sol --max-vehicles 5"},
    "certify": {
        "Check what solve --certificate wrote": "certify A-n32-k5.vrp proof.json.gz",
        "With the flags of that solve": "certify A-n32-k5.vrp proof.json.gz --vehicles 5 --json",
    },
    "families": {
        "List the families": "families",
        "Look for a solution that one cuts off": "families --verify edge_bound --clients 5",
    },
    "bench": {
        "A folder, with a minute for each file": "bench instances --time-limit 60 -o runs.csv",
        "Add the bounds L1, L2 and L3": "bench A-n32-k5.vrp --levels",
        "Compare two configs, resumably": (
            "bench instances --config a.toml --config b.toml --journal runs.json --profile p.png"
        ),
    },
    "config": {
        "Start a file of settings": "config > my.toml",
        "What a file and a flag come to": "config --config my.toml --gap 0.01",
    },
    "generate": {"40 clients in clusters": "generate --clients 40 --layout clustered -o my.vrp"},
    "samples": {"Get the files that the manual uses": "samples"},
    "compile": {"For this machine": "compile", "In a Dockerfile": "compile --portable"},
}
"""For each command, in the order of the help. It is the function of that name in its module."""


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups = defaultdict(list)
        for parameter in self.get_params(ctx):
            if (record := parameter.get_help_record(ctx)) is None:
                continue
            if parameter.param_type_name == "argument":
                groups["Arguments"].append((str(parameter.metavar), record[1]))
            else:
                groups[getattr(parameter, "rich_help_panel", None) or "Options"].append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for purpose, arguments in EXAMPLES[str(self.name)].items():
                formatter.write(f"  # {purpose}\n  cvrp-pyomo {arguments}\n")
