from __future__ import annotations

import gzip
import io
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.instance.generator import generate
from cvrp_pyomo.io import instance_text, read, write_instance

POINTS = "NODE_COORD_SECTION\n1 0 0\n2 30 40\n3 -30 40\n4 0 100.5\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 4\n3 5\n4 6\n"
HEAD = "NAME : four-k2\nTYPE : CVRP\nDIMENSION : 4\nCAPACITY : 10\nEDGE_WEIGHT_TYPE : EUC_2D\n"
TAIL = "DEPOT_SECTION\n1\n-1\nEOF\n"
SAMPLE = HEAD + POINTS + DEMANDS + TAIL
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]

Load = Callable[..., Instance]


@pytest.fixture
def load(tmp_path: Path) -> Load:
    def from_content(content: str | bytes, **options: Any) -> Instance:
        path = tmp_path / "sample.VRP"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return from_content


def explicit(layout: str, numbers: str, rest: str = DEMANDS + TAIL) -> str:
    head = HEAD.replace("EUC_2D", "EXPLICIT")
    return f"{head}EDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n{rest}"


def with_line(line: str) -> str:
    return f"{HEAD}{line}\n{POINTS}{DEMANDS}{TAIL}"


def test_the_sample(load: Load, caplog: pytest.LogCaptureFixture) -> None:
    instance = load(SAMPLE)
    assert (instance.name, instance.ids, instance.fleet) == ("four-k2", (1, 2, 3, 4), Fleet())
    assert (instance.demands.tolist(), instance.capacity) == ([0, 4, 5, 6], 10)
    assert (instance.costs[0].tolist(), instance.rounding) == ([0, 50, 50, 101], "nearest")
    assert not caplog.text


SAME_CONTENT: dict[str, str | bytes] = {
    "tabs": SAMPLE.replace(" ", "\t").replace("\n", "\t\n"),
    "crlf": SAMPLE.replace("\n", "\r\n"),
    "cr": SAMPLE.replace("\n", "\r"),
    "blank and indented lines": SAMPLE.replace("\n", "\n\n  "),
    "no colons": SAMPLE.replace(" : ", " "),
    "tight colons": SAMPLE.replace(" : ", ":").replace("SECTION", "SECTION:"),
    "lower case": SAMPLE.lower(),
    "comments": "# made by hand\n" + SAMPLE.replace("\n", " # note\n# DISTANCE : 3\n"),
    "no end": SAMPLE.removesuffix("\n-1\nEOF\n"),
    "any order": DEMANDS + "DEPOT_SECTION 1 -1\n" + POINTS + HEAD,
    "no dimension": SAMPLE.replace("DIMENSION : 4\n", ""),
    "no depot demand": SAMPLE.replace("1 0\n2 4", "2 4"),
    "no depot section": HEAD + POINTS + DEMANDS,
    "shuffled demands": HEAD + POINTS + "DEMAND_SECTION\n4 6\n1 0\n3 5.0\n2.0 4e0\n" + TAIL,
    "typographic": SAMPLE.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
    "no length limit": with_line("DISTANCE : 0.000"),
    "windows code page": with_line("COMMENT : Köln").encode("cp1252"),
    "gzip": gzip.compress(SAMPLE.encode()),
    **{
        name: SAMPLE.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("form", SAME_CONTENT)
def test_dialects_read_alike(load: Load, form: str) -> None:
    assert instance_text(load(SAME_CONTENT[form])) == instance_text(load(SAMPLE))


def test_standard_input(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAMPLE.encode())))
    assert read("-").n == 3


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "-1 1 2 3 1 nan 4 5\n2 4 99 6 3 5 6 0"),
        ("UPPER_ROW", "1 2 3 4\n5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW", "9 1 2 3 9 4 5 9 6 9"),
        ("LOWER_DIAG_COL", "9 1 2 3 9 4 5 9 6 9"),
        ("LOWER_DIAG_ROW", "9 1 9 2 4 9 3 5 6 9"),
        ("UPPER_DIAG_COL", "9 1 9 2 4 9 3 5 6 9"),
    ],
)
def test_matrix_layouts(load: Load, layout: str, numbers: str) -> None:
    assert load(explicit(layout, numbers)).costs.tolist() == MATRIX


def test_a_matrix_follows_its_depot_and_the_ids(load: Load) -> None:
    rest = "DEMAND_SECTION\n4 6\n3 0\n2 4\n1 5\nDEPOT_SECTION\n3\n"
    instance = load(explicit("FULL_MATRIX", "0 1 2 3\ninf 0 4 5\n7 8.5 0 6\n3 5 6 0", rest))
    assert (instance.ids, instance.demands.tolist()) == ((3, 1, 2, 4), [0, 5, 4, 6])
    assert instance.costs[:3].tolist() == [[0, 7, 8.5, 6], [2, 0, 1, 3], [4, math.inf, 0, 5]]


def test_clients_keep_the_order_of_their_coordinates(load: Load) -> None:
    points = "NODE_COORD_SECTION\n70 0 300\n5 0 0\n0 0 100\n12 0 200\n"
    instance = load(HEAD + points + "DEMAND_SECTION\n0 1\n5 0\n12 2\n70 3\nDEPOT_SECTION\n5\n")
    assert (instance.ids, instance.demands.tolist()) == ((5, 70, 0, 12), [0, 3, 1, 2])
    assert instance.costs[0].tolist() == [0, 300, 100, 200]


@pytest.mark.parametrize(
    ("lines", "options", "fleet"),
    [
        ("COMMENT : (Set #2, Min NO OF TRUCKS: 3, Optimal value: 9)", {}, Fleet("exactly", 3)),
        ("COMMENT : first\nCOMMENT : No of trucks: 3", {}, Fleet("exactly", 3)),
        ("COMMENT : No of trucks: 3\nVEHICLES : 2", {}, Fleet("at_most", 2)),
        ("VEHICLES : 2", {"vehicles": 3}, Fleet("exactly", 3)),
        ("COMMENT : No of trucks: 3", {"max_vehicles": 2}, Fleet("at_most", 2)),
        ("VEHICLES : 0", {"free_fleet": True}, Fleet()),
    ],
)
def test_fleet_rules(load: Load, lines: str, options: dict[str, Any], fleet: Fleet) -> None:
    assert load(with_line(lines), **options).fleet == fleet


def test_options_win_over_the_file(load: Load) -> None:
    instance = load(SAMPLE.replace("CAPACITY : 10\n", ""), capacity=6.5, rounding="none")
    assert (instance.capacity, instance.costs[0, 3]) == (6.5, 100.5)
    assert load(SAMPLE.replace("EUC", "EXACT"), rounding="nearest").costs[0, 3] == 101


@pytest.mark.parametrize(
    "options",
    [
        {"vehicles": 2, "max_vehicles": 2},
        {"vehicles": 2, "free_fleet": True},
        {"vehicles": 0},
        {"capacity": 0},
        {"capacity": math.nan},
        {"rounding": "even"},
    ],
)
def test_bad_options_are_refused(load: Load, options: dict[str, Any]) -> None:
    with pytest.raises(InputError):
        load(SAMPLE, **options)


CROWDED = SAMPLE.replace("30 40", "0.3 0.4").replace("100.5", "1.5")


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (CROWDED, {}, "--rounding none"),
        (explicit("UPPER_ROW", "1 2 3 4 5 6"), {"rounding": "nearest"}, "used as given"),
    ],
)
def test_warnings(
    load: Load, caplog: pytest.LogCaptureFixture, text: str, options: dict[str, Any], warning: str
) -> None:
    load(text, **options)
    assert warning in caplog.text


def test_a_chosen_rounding_gets_no_warning(load: Load, caplog: pytest.LogCaptureFixture) -> None:
    load(CROWDED, rounding="nearest")
    assert not caplog.text


REFUSALS: dict[str, str | bytes] = {
    r"a limit other than DISTANCE \(MAX_LENGTH, line 6": with_line("MAX_LENGTH : 200"),
    "line 6: DISTANCE is negative": with_line("DISTANCE : -1"),
    "line 6: SERVICE_TIME is not a number": with_line("SERVICE_TIME : nan"),
    "line 7: .*SERVICE_TIME on line 6": with_line("SERVICE_TIME : 1\nSERVICE_TIME_SECTION\n1 0"),
    "truncated: node 2 has no line": with_line("TIME_WINDOW_SECTION\n1 0 9"),
    "line 7: the window of node 2 closes at 3": with_line("TIME_WINDOW_SECTION\n2 9 3"),
    "line 7: .*names node 8": with_line("TIME_WINDOW_SECTION\n8 0 3"),
    "VRPTW needs a TIME_WINDOW_SECTION": SAMPLE.replace("CVRP", "VRPTW"),
    "HFVRP needs a CAPACITY_SECTION": SAMPLE.replace("CVRP", "HFVRP"),
    "pickups that must wait": SAMPLE.replace("CVRP", "VRPB"),
    "from one stop to another": SAMPLE.replace("CVRP", "PDPTW"),
    "truncated: .* of depot 3": "2 4 50 4\n0 80\n0 80\n",
    "truncated: client 2 of 50": "50\n 0 40 40 0\n 1 22 22 18\n",
    "line 13: the depot, node 2, has a demand": SAMPLE.replace("1\n-1", "1\n2\n-1"),
    "line 7: .*an id and its amount": with_line("BACKHAUL_SECTION\n2 3 4 -1"),
    "line 6: CAPACITY on line 4 gives the same": with_line("CAPACITY_SECTION\n1 5\n2 9"),
    "second capacity .CAPACITY_VOL": with_line("CAPACITY_VOL : 5"),
    "line 4: .*second capacity": SAMPLE.replace(": 10", ": 10 20"),
    "line 13: .*second capacity": SAMPLE.replace("2 4\n", "2 4 1\n"),
    "PRIZE_SECTION is truncated": with_line("PRIZE_SECTION\n1 0"),
    "line 6: unknown section FIXED_EDGES_SECTION": with_line("FIXED_EDGES_SECTION\n1 2"),
    "is VEHICLES meant": with_line("VEHICLE : 2"),
    "TYPE 'OVRP' is not supported": SAMPLE.replace("CVRP", "OVRP"),
    "line 5: EDGE_WEIGHT_TYPE 'XRAY1'": SAMPLE.replace("EUC_2D", "XRAY1"),
    "EDGE_WEIGHT_TYPE is missing": SAMPLE.replace("EDGE_WEIGHT_TYPE : EUC_2D\n", ""),
    "contradicts": with_line("EDGE_WEIGHT_SECTION\n1 2 3 4 5 6"),
    "line 7: .*3 coordinates": SAMPLE.replace("2D", "3D"),
    "line 10: .*not a finite number": SAMPLE.replace("100.5", "NaN"),
    "line 10: .*decimal point": SAMPLE.replace("100.5", "100,5"),
    "line 14: the demand of node 3 is negative": SAMPLE.replace("3 5", "3 -5"),
    "line 9: duplicate node id 2": SAMPLE.replace("3 -30", "2 -30"),
    "line 14: node 7 has a demand but no coordinates": SAMPLE.replace("3 5", "7 5"),
    "line 12: the depot, node 1, has a demand": SAMPLE.replace("1 0\n2 4", "1 3\n2 4"),
    "the depot, node 9, is not among": SAMPLE.replace("1\n-1", "9\n-1"),
    "truncated: node 4 has no demand": SAMPLE.partition("4 6")[0],
    "names no depot": SAMPLE.partition("1\n-1")[0],
    "4 nodes, but DIMENSION is 3": SAMPLE.replace(": 4", ": 3"),
    "line 3: DIMENSION is 1000000000": SAMPLE.replace(": 4", ": 1000000000"),
    "line 6: CAPACITY appears twice": with_line("CAPACITY : 11"),
    "give --capacity": SAMPLE.replace("CAPACITY : 10\n", ""),
    "line 6: '5 5' is outside any section": with_line("5 5"),
    "line 1: '5 5' is outside any section": "5 5\n" + SAMPLE,
    "fits UPPER_ROW or LOWER_ROW": explicit("LOWER_DIAG_ROW", "1 2 3 4 5 6"),
    "swap UPPER and LOWER": explicit("LOWER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    "line 7: .* 5 numbers.*truncated": explicit("LOWER_ROW", "1 2 3 4 5"),
    "line 9: a weight is not a number": explicit("LOWER_ROW", "1 2 3\nnan 5 6"),
    "line 8: a weight is negative": explicit("LOWER_ROW", "1 2 -1\n4 5 6"),
    "cannot be matched": explicit("LOWER_ROW", "1 2 3 4 5 6", DEMANDS.replace("2 4", "9 4")),
    "empty": " \n",
    "not a TSPLIB": "Dear planner,\nthe stops follow tomorrow.\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\r",
    "zip archive": b"PK\x03\x04",
    "gzip data is damaged": gzip.compress(SAMPLE.encode())[:-20],
}


@pytest.mark.parametrize("words", REFUSALS)
def test_refusals_name_the_file_and_the_cause(load: Load, words: str) -> None:
    with pytest.raises(InputError, match=rf"sample\.VRP.*{words}"):
        load(REFUSALS[words])


def test_unreadable_paths(tmp_path: Path) -> None:
    for path in (tmp_path, tmp_path / "absent.vrp"):
        with pytest.raises(InputError, match="cannot read"):
            read(path)


def test_a_small_gzip_of_gigabytes_is_refused(load: Load) -> None:
    with pytest.raises(InputError, match="too large"):
        load(gzip.compress(b" " * 2**22) * 2000)


def test_ten_thousand_clients_are_read_with_no_matrix(tmp_path: Path) -> None:
    write_instance(generate(10_000), tmp_path / "large.vrp")
    instance = read(tmp_path / "large.vrp")
    assert instance.n == 10_000
    assert "costs" not in vars(instance)
