import io
import logging
import re
import subprocess
import sys
import threading
import time

import pytest
from command import run

import cvrp_pyomo
from cvrp_pyomo.cli.progress import Progress
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.solving.progress import progress_listeners

HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"
HEADER = ["seconds", "nodes", "open", "bound", "cost", "gap"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def terminal(monkeypatch):
    """Call it inside the test: pytest replaces stderr after the fixtures have run."""

    def attach(kind="xterm"):
        monkeypatch.setenv("TERM", kind)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return attach


def test_a_pipe_gets_plain_lines_without_rich(instances):
    command = [sys.executable, "-X", "importtime", "-m", "cvrp_pyomo", "solve"]
    ran = subprocess.run([*command, instances / "tiny-n9.vrp"], capture_output=True, text=True)
    assert ran.returncode == 0
    assert HEADER in [line.split() for line in ran.stderr.splitlines()]
    assert "\x1b" not in ran.stderr
    assert "rich.console" not in ran.stderr


def test_bound_names_its_levels_unless_quiet(instances):
    file = instances / "tiny-n9.vrp"
    assert re.findall(r"Computing (L\d)", run("bound", file).err) == ["L1", "L2", "L3"]
    assert run("bound", file, "--quiet").err == ""


def test_python_is_silent_until_asked(instances, caplog, capfd):
    cvrp_pyomo.solve(instances / "tiny-n9.vrp")
    assert not caplog.records
    with caplog.at_level(logging.INFO, "cvrp_pyomo"):
        cvrp_pyomo.solve(instances / "tiny-n9.vrp")
    assert HEADER in [line.split() for line in caplog.messages]
    assert tuple(capfd.readouterr()) == ("", "")


def test_the_view_follows_the_clock_with_no_events_and_keeps_names_as_text(terminal):
    screen, clock = terminal(), Clock()
    with Progress("[/bold]:car:\x1b[2J") as progress, clock.phase("pricing"):
        progress.stage("L2")
        progress_listeners(clock)
        while "pricing" not in screen.getvalue() and clock.elapsed < 20:
            time.sleep(0.02)
        assert "pricing" in screen.getvalue()
    assert "[/bold]:car: [2J, L2" in screen.getvalue()
    assert "\x1b[2J" not in screen.getvalue()


def test_another_thread_can_restore_the_terminal(terminal):
    screen = terminal()
    with Progress("name") as progress:
        closer = threading.Thread(target=progress.close)
        closer.start()
        closer.join()
        assert sys.stderr is screen
        closed = screen.getvalue()
        assert closed.count(HIDE_CURSOR) == closed.count(SHOW_CURSOR) == 1
        progress.close()
    assert screen.getvalue() == closed


@pytest.mark.parametrize(("kind", "quiet"), [("dumb", False), ("xterm", True)])
def test_no_view_is_drawn(terminal, kind, quiet):
    screen = terminal(kind)
    with Progress("name", quiet):
        progress_listeners(Clock())
    assert screen.getvalue() == ""
