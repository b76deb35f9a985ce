from __future__ import annotations

import os
from decimal import Decimal
from pathlib import Path

import pytest

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import ensure_writable, read_solution, write_atomically, write_solution


@pytest.fixture
def path(tmp_path: Path) -> Path:
    return tmp_path / "plan.sol"


@pytest.mark.parametrize(("cost", "text"), [(784, "784"), (784.0, "784"), (0.1 + 0.2, None)])
def test_write_then_read(path: Path, cost: float, text: str | None) -> None:
    write_solution(path, [[3, 1], [2]], cost)
    assert path.read_text() == f"Route #1: 3 1\nRoute #2: 2\nCost {text or cost}\n"
    assert read_solution(path) == ([[3, 1], [2]], Decimal(str(cost)))


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffRoute #1:\t3 1 \r\n\r\nroute 2 : 2\r\ncost: 12.50",
        "# by hand\nRoutes: 2\nRoute #1: 0 3 1 0\nRoute #2: 0, 2, 0\nCost 12.50\nTime 3.2\n",
        '{"format": 1, "cost": 12.50, "routes": [[3, 1], [2.0]]}',
    ],
)
def test_dialects_keep_the_stated_precision(path: Path, text: str) -> None:
    path.write_bytes(text.encode())
    routes, cost = read_solution(path)
    assert (routes, str(cost)) == ([[3, 1], [2]], "12.50")


def test_the_cost_is_optional(path: Path) -> None:
    write_solution(path, [[1]], None)
    assert read_solution(path) == ([[1]], None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Route #1: 1\nRoute #2: 2 x", "line 2: 'x' is not a client"),
        ("Route #1 1 2", "line 1: expected"),
        ("1 2 3", "line 1: expected"),
        ("Route #1: 1\nCost nan", "line 2: .*finite"),
        ("Cost 1\nCost 2", "line 2: a second Cost"),
        ("hello", "no routes"),
        ('{"status": "infeasible", "routes": null}', "no routes"),
        ('{"routes": [1, 2]}', "lists of client numbers"),
        ('{"routes": [[1.5]]}', "not a client"),
        ('{"routes":\n[', "line 2: not valid JSON"),
        pytest.param("[" * 100_000, "nesting", id="nested"),
    ],
)
def test_refusals(path: Path, text: str, words: str) -> None:
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        read_solution(path)


def test_a_failed_write_keeps_the_old_file(path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    def full_disk(descriptor: int) -> None:
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"cannot write .*No space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_links_and_permissions_survive(path: Path) -> None:
    path.touch(0o600)
    link = path.with_name("link.sol")
    link.symlink_to(path)
    write_atomically(link, "new")
    assert (link.is_symlink(), path.read_text()) == (True, "new")
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_pipe_is_written_in_place(path: Path) -> None:
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        write_atomically(path, "new")
        assert pipe.read() == "new"


def test_ensure_writable_explains_and_leaves_nothing(path: Path) -> None:
    ensure_writable(path)
    assert not list(path.parent.iterdir())
    with pytest.raises(InputError, match="is a folder"):
        ensure_writable(path.parent)
    with pytest.raises(InputError, match="does not exist"):
        ensure_writable(path / "deeper.sol")
