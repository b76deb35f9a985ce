"""Stops and road distances from CSV files, workbooks and data frames."""

import gzip
import io
import math
import re
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cvrp_pyomo import InputError, from_frame, read, write_instance
from cvrp_pyomo.common.amounts import amount_text

CSV = "name,x,y,demand\ndepot,0,0.5,0\nCafé,3,4.5,1200\nmill,-6,8.5,2.5\n"
GERMAN = CSV.replace(",", ";").replace(".", ",")
ROWS = [
    ["name", "x", "y", "demand"],
    ["depot", 0, 0.5, 0],
    ["Café", 3, 4.5, 1200],
    ["mill", -6, 8.5, 2.5],
]
SQUARE = ",mill,depot,Café\nCafé,6,4,0\ndepot,2.5,0,1\nmill,-,3,5\n"
LINKS = (
    "From,To,Distance (km)\ndepot,Café,1\ndepot,mill,2.5\nCafé,depot,4\nCafé,mill,6\n"
    "mill,depot,3\nmill,Café,5\n"
)
ROADS = [[0, 1, 2.5], [4, 0, 6], [3, 5, 0]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def edited(data, change, part=SHEET):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return file.getvalue()


def split(text):
    return [line.split(",") for line in text.splitlines()]


def with_column(title, *values):
    cells = [title, *values]
    return "".join(f"{line},{cell}\n" for line, cell in zip(CSV.splitlines(), cells, strict=True))


def loads(instance):
    return [amount_text(demand) for demand in instance.exact_demands]


def assert_is_the_sample(instance):
    assert instance.ids == ("depot", "Café", "mill")
    assert loads(instance) == ["0", "1200", "2.5"]
    assert instance.costs[0].tolist() == [0, 5, 10]


@pytest.fixture
def load(tmp_path):
    def saved(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def load(content, matrix=None, capacity=5000, name="stops.csv"):
        roads = None if matrix is None else saved("roads", matrix)
        return read(saved(name, content), matrix=roads, capacity=capacity)

    return load


FORMS = {
    "plain": CSV,
    "semicolons": GERMAN,
    "tabs in UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "bars": CSV.replace(",", " | "),
    "declared": "sep=:\r\n" + CSV.replace(",", ":"),
    "cp1252": GERMAN.encode("cp1252"),
    "mark": CSV.encode("utf-8-sig"),
    "gzip": gzip.compress(CSV.encode()),
    "title": "Stops, Monday, week 3\n;;;\n" + GERMAN + ";;;\n",
    "empty columns": "".join(f",{line},,\n\n" for line in CSV.splitlines()),
    "quoted commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands": GERMAN.replace("1200", "1.200"),
    "spaced thousands": GERMAN.replace("1200", "1\N{NARROW NO-BREAK SPACE}200,0"),
    "English thousands": CSV.replace("1200", '"1,200"'),
    "synonyms": CSV.replace("name,x,y,demand", "Customer ID,XCOORD.,Y [km],Weight in kg"),
    "wide brackets": CSV.replace("demand", "demand（crates）"),
    "depot last": "Demand,Y,X,Name\n1200,4.5,3,Café\n2.5,8.5,-6,mill\n,.5,0,depot\n",
    "workbook": workbook(Notes=[["Read me"]], Stops=[["Monday"], [], *ROWS]),
    "numbers as text": workbook(Stops=split(CSV)),
    "understated size": edited(workbook(S=ROWS), lambda xml: xml.replace(b"A1:D4", b"A1:B2")),
}


@pytest.mark.parametrize("name", ["stops.csv", "no-suffix"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_instance(load, form, name):
    assert_is_the_sample(load(FORMS[form], name=name))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode())))
    assert_is_the_sample(read("-", capacity=5000))


FORMULA = workbook(S=[*ROWS[:3], ["mill", -6, 8.5, "=5/2"]])


def stored(value):
    return edited(FORMULA, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>%b</v>" % value, xml))


REFUSED = {
    "line 4: the demand is negative": CSV.replace("2.5", "-2"),
    "line 4: the y coordinate is not a number: 'NaN'": CSV.replace("8.5", "NaN"),
    "line 4: the demand is missing": CSV.replace("2.5", ""),
    "line 4: duplicate id 'Café', first at line 3": CSV.replace("mill", "Café").replace(
        "name", "id"
    ),
    "line 5: this is a row of totals": CSV + "Total,,,1202.5\n",
    "line 5: this is a row of totals, not": CSV + "Sum,-3,13.5,1202.5\n",
    "line 4: 5 fields": CSV.replace("2.5", "2,5"),
    "line 3: a double quote is never closed": CSV.replace("Café", '"Café'),
    "line 2: the depot, 'inn', has a demand": CSV.replace("depot,0,0.5,0", "inn,0,0,1"),
    "line 3: '1.200' is ambiguous": "id;x;y;demand\n0;0;0;0\n1;1;1;1.200\n",
    "line 3: '1,200' is ambiguous": 'id,x,y,demand\n0,0,0,0\n1,1,1,"1,200"\n',
    "the latitude '91' is not within 90": "id,lat,lon,demand\n0,91,0,0\n",
    "no demand column": CSV.replace("demand", "colour"),
    "no y column": CSV.replace(",y,", ",h,"),
    "no header": CSV.split("\n", 1)[1],
    "'Delivery time' speaks of time windows": with_column("Delivery time", 0, 1, 2),
    "pickups": with_column("Returns (kg)", 0, 1, 2),
    "optional clients": with_column("prize", 0, 1, 2),
    "a route-length limit": with_column("max_distance", 9, "", ""),
    "a mixed fleet": with_column("capacity", 10, 20, ""),
    "demand2' each give the demand; give each its capacity": with_column("demand2", 0, 1, 2),
    "several depots (line 2 and line 5)": CSV + "Depot 2,1,1,0\n",
    "line 4: the depot, 'mill', has a demand": with_column("type", "depot", "shop", "depot"),
    "sheet 'S', cell D4: the demand is a formula with no stored value": FORMULA,
    "cell D4: the demand is a formula": stored(b"0"),
    "cell B4: the x coordinate is the error": workbook(S=[*ROWS[:3], ["mill", "#N/A", 1, 1]]),
    "the sheets 'Mon', 'Tue' each hold stops": workbook(Mon=ROWS, Tue=ROWS),
    "an .xls or": b"\xd0\xcf\x11\xe0",
    "is damaged": workbook(S=ROWS)[:-30],
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_cause(load, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(REFUSED[message])


def test_the_capacity_is_asked_for(load):
    with pytest.raises(InputError, match="give --capacity"):
        load(CSV, capacity=None)


def test_a_formula_gives_its_stored_value(load):
    assert_is_the_sample(load(stored(b"2.5")))


def test_a_flag_may_mark_the_depot(load):
    instance = load("id,x,y,demand,is_depot\n007,1,1,1,no\n8,0,0,0,yes\n")
    assert instance.ids == (8, "007")


def test_latitude_and_longitude_give_kilometres(load, tmp_path):
    instance = load("id;lat;lon;demand\na;0;179,500;0\nb;0;179,5° W;1\nc;90 S;0;1\n")
    degree = 6371.0088 * math.pi / 180
    assert instance.costs[0] == pytest.approx([0, degree, 90 * degree])
    write_instance(instance, tmp_path / "copy.vrp")
    assert np.array_equal(read(tmp_path / "copy.vrp").costs, instance.costs)


MATRICES = {
    "square": SQUARE,
    "corner": "Road distances\nfrom/to" + SQUARE.upper(),
    "no corner": SQUARE[1:],
    "semicolons": SQUARE.replace(",", ";").replace(".", ","),
    "list": LINKS,
    "square sheet": workbook(Cover=[["By road"]], Roads=split(SQUARE)),
    "list sheet": workbook(Roads=split(LINKS)),
}


@pytest.mark.parametrize("stops", [CSV, "name,demand\ndepot,0\nCafé,1\nmill,2\n"])
@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix_is_matched_by_name(load, form, stops):
    assert load(stops, MATRICES[form]).costs.tolist() == ROADS


@pytest.mark.parametrize("matrix", [SQUARE.replace(",5", ","), LINKS.replace("mill,Café,5", "")])
def test_a_missing_distance_forbids_one_direction(load, matrix, caplog):
    costs = load(CSV, matrix).costs
    assert (costs[2, 1], costs[1, 2]) == (math.inf, 6)
    assert "1 of 6 links have no distance" in caplog.text


def test_thousands_in_a_matrix(load):
    assert load(CSV, SQUARE.replace(",6,", ',"1,001",')).costs[1, 2] == 1001


BAD_MATRICES = {
    "not among the stops: 'inn'; stops with no row: 'mill'": SQUARE.replace("mill", "inn"),
    "not among the stops: 'inn'; stops with no link: 'mill'": LINKS.replace("mill", "inn"),
    "line 2: the link from 'Café' to 'mill' is negative": SQUARE.replace("6", "-6"),
    "line 2: the distance is not a number": SQUARE.replace("6", "nan"),
    "line 4: only 3 of 4 fields": SQUARE[:-3],
    "line 5: duplicate row": SQUARE + "mill,0,1,1\n",
    "line 8: the link from 'mill' to 'Café' is given twice": LINKS + "mill,Café,7\n",
    "is 2 by 2, and there are 3 stops": "0,1\n1,0\n",
}


@pytest.mark.parametrize("message", BAD_MATRICES)
def test_a_bad_matrix_is_refused(load, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(CSV, BAD_MATRICES[message])


def test_a_matrix_beside_a_tsplib_file(instances, tmp_path):
    ids = np.arange(9, 0, -1)
    pd.DataFrame(10 * ids[:, None] + ids, ids.astype(float), ids).to_csv(tmp_path / "roads.csv")
    instance = read(instances / "tiny-n9.vrp", matrix=tmp_path / "roads.csv")
    assert (instance.costs[0, 1], instance.costs[8, 2]) == (12, 93)


def test_data_frames():
    frame = pd.read_csv(io.StringIO(CSV))
    for stops in (frame, frame.set_index("name"), frame.set_index("name").rename_axis(None)):
        assert_is_the_sample(from_frame(stops, capacity=5000))
    square, links = pd.read_csv(io.StringIO(SQUARE)), pd.read_csv(io.StringIO(LINKS))
    for matrix in (square, square.set_index(square.columns[0]), links):
        assert from_frame(frame, capacity=5000, matrix=matrix).costs.tolist() == ROADS
    small = frame.assign(demand=np.array([0, 0.1, 0.2], np.float32))
    assert loads(from_frame(small, capacity=0.3, open_routes=True)) == ["0", "0.1", "0.2"]
    with pytest.raises(InputError, match="row 2: the demand is missing"):
        from_frame(frame.assign(demand=[0, 1, None]), capacity=1)
    with pytest.raises(InputError, match="must be a pandas DataFrame"):
        from_frame(ROWS, capacity=1)


PIECES = [b"", b"\0", b"\xff", *(one.encode() for one in ',;"\n-.e9<>/'), b"1e999", b"depot"]
mutations = st.lists(
    st.tuples(st.integers(0, 2000), st.integers(0, 6), st.sampled_from(PIECES)), max_size=4
)


@settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(mutations)
def test_mutated_files_give_a_result_or_our_error(load, changes):
    def mutated(data):
        for position, length, piece in changes:
            position %= len(data) + 1
            data = data[:position] + piece + data[position + length :]
        return data

    book = FORMS["numbers as text"]
    cases = [(mutated(text.encode()), None) for text in (CSV, GERMAN)]
    cases += [(CSV, mutated(text.encode())) for text in (SQUARE, LINKS)]
    for stops, matrix in [*cases, (mutated(book), None), (edited(FORMULA, mutated), None)]:
        with suppress(InputError):
            load(stops, matrix)


def gigabytes(stated_size=None):
    """A workbook whose sheet is 2 GiB of spaces, made by repeating one compressed block."""
    packer = zlib.compressobj(wbits=-15)
    block = packer.compress(b" " * 2**22) + packer.flush(zlib.Z_FULL_FLUSH)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("[Content_Types].xml", block * 512 + packer.flush())
        part = archive.infolist()[0]
        part.compress_type, part.file_size = zipfile.ZIP_DEFLATED, stated_size or 2**31 - 1
    return file.getvalue()


def sheet_with(old, new):
    return edited(workbook(S=ROWS), lambda xml: xml.replace(old, new))


BOMBS = {
    "gzip": lambda: gzip.compress(b"a,1,1,1\n" * 2**19) * 1000,
    "one long row": lambda: gzip.compress(CSV.encode()) + gzip.compress(b"," * 10**6) * 50,
    "many rows": lambda: gzip.compress(CSV.encode()) + gzip.compress(b"a,1,1,1\n" * 10**5) * 50,
    "zip": gigabytes,
    "zip that lies": lambda: gigabytes(1000),
    "claimed size": lambda: sheet_with(b"A1:D4", b"A1:XFD1048576"),
    "far row": lambda: sheet_with(b'<row r="4"', b'<row r="4000000000"'),
    "many cells": lambda: sheet_with(b"</row></s", b"<c/>" * 5_000_000 + b"</row></s"),
    "entities": lambda: sheet_with(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
}
CAPPED = """
import resource, sys, time
import openpyxl
from cvrp_pyomo import InputError, read
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400 * 2**20,) * 2)
start = time.process_time()
try:
    read(sys.argv[1], capacity=1)
except InputError as error:
    print(time.process_time() - start, error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
@pytest.mark.parametrize("bomb", BOMBS)
def test_a_small_file_of_a_huge_table_is_refused_under_a_memory_cap(bomb, tmp_path):
    (tmp_path / "bomb").write_bytes(BOMBS[bomb]())
    command = [sys.executable, "-c", CAPPED, tmp_path / "bomb"]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert re.search("too large|longer than|damaged", ran.stdout), ran.stdout + ran.stderr
    print(ran.stdout)
    assert float(ran.stdout.split()[0]) < 8


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_ten_thousand_clients_are_read_with_no_matrix(load, kind):
    points = np.random.default_rng(1).uniform(40, 50, (10_000, 2)).round(5).tolist()
    rows = [["name", "lat", "lon", "demand"], ["depot", 45, 45, 0]]
    rows += [[f"stop {i}", *point, i % 30] for i, point in enumerate(points)]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    content = text if kind == "csv" else workbook(S=rows)
    instance = load(content)
    assert instance.n == 10_000
    assert "costs" not in vars(instance)
