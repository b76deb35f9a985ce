"""The view that a terminal shows during a search. Its own thread redraws it."""

import sys

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from cvrp_pyomo.kernels.jit import is_compiling
from cvrp_pyomo.solving.progress import Tally

_PHASES = {"other": "search", "lp": "LP", "mip": "MIP"}
_COLUMNS = {
    "bound": ("bound", 10),
    "cost": ("best cost", 10),
    "gap": ("gap", 7),
    "nodes": ("nodes", 6),
    "open": ("open", 5),
    "seconds": ("seconds", 7),
}


class LiveView:
    def __init__(self, title: str) -> None:
        console = Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
        self._title = title
        self._shown: tuple[Tally, str] | None = None
        self._spinner = Spinner("line" if console.options.ascii_only else "dots", style="green")
        self._live = Live(
            console=console,
            get_renderable=self._draw,
            refresh_per_second=5,
            transient=True,
            redirect_stdout=False,
        )
        self._live.start()

    def show(self, tally: Tally, stage: str) -> None:
        self._shown = tally, stage

    def close(self) -> None:
        self._live.stop()

    def _draw(self) -> RenderableType:
        if self._shown is None:
            return self._heading("starting")
        tally, stage = self._shown
        phase = "compiling" if is_compiling() else _PHASES.get(tally.phase, tally.phase)
        table = Table(box=None, header_style="dim")
        for label, width in _COLUMNS.values():
            table.add_column(label, justify="right", min_width=width, no_wrap=True)
        figures = tally.figures()
        table.add_row(*(Text(figures[name]) for name in _COLUMNS))
        return Group(self._heading(phase, stage), table)

    def _heading(self, phase: str, stage: str = "") -> Spinner:
        title = f"{self._title}, {stage}" if stage else self._title
        self._spinner.update(text=Text.assemble((title, "bold"), ": ", (phase, "cyan")))
        return self._spinner
