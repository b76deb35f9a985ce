"""Every filled column, row and sheet is used, carried or questioned."""

import csv
import datetime as dt
import io
import pickle
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command import run

import cvrp_pyomo as cvrp
from cvrp_pyomo import InputError, from_frame, read

ROWS = [
    ["name", "x", "y", "demand"],
    ["Yard", 0, 0, 0],
    ["Inn", 3, 4, 2],
    ["Pier", 6, 8, 3],
    ["Farm", 0, 5, 4],
]
TOWN = [(48.13743, 11.57549), (48.15021, 11.61034), (48.10987, 11.50211), (48.17712, 11.54998)]
PLAN = [[1, 2], [3]]


def beside(*columns, rows=ROWS):
    """Each column is a title, then the cells of the three clients."""
    added = [[title, "", *cells] for title, *cells in columns]
    return [[*row, *more] for row, *more in zip(rows, *added, strict=True)]


def at(points, titles=("x", "y")):
    return [[row[0], *point, row[3]] for row, point in zip(ROWS, [titles, *points], strict=True)]


@pytest.fixture
def table(tmp_path):
    def save(rows, name="stops.csv", separator=",", encoding="utf-8"):
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        (tmp_path / name).write_bytes(text.getvalue().encode(encoding))
        return tmp_path / name

    return save


@pytest.fixture
def book(tmp_path):
    def save(hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for number, row in enumerate(rows, 1):
                sheet.append(row)
                sheet.row_dimensions[number].hidden = number in hidden
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def tsplib(tmp_path):
    def save(points=((0, 0), (30, 40), (60, 80), (0, 50)), kind="EUC_2D", comment="", end=""):
        nodes = "".join(f"{k} {x} {y}\n" for k, (x, y) in enumerate(points, 1))
        (tmp_path / "town.vrp").write_text(
            f"COMMENT: {comment}\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: {kind}\n"
            f"NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n1 0\n2 2\n3 3\n4 4\n{end}"
        )
        return tmp_path / "town.vrp"

    return save


QUESTIONED = [
    ("Lieferung ab", "8:00", "9:30", ""),
    ("Plage", "8h30", "14h", "9h"),
    ("Wann", "8 Uhr", "10 Uhr", ""),
    ("When", "9am", "2 PM", "noon"),
    ("Okno", "8-12", "8-12", "13-17"),
    ("Okno", "0800-1200", "0900-1300", "1300-1700"),
    ("Klo", "08.00", "09.15", "13.30"),
    ("Ab", "0800", "0930", "1300"),
    ("指定", "9時", "14時30分", "午前中"),
    ("Termin", "08.03.2027", "09.03.2027", ""),
    ("Termin", "20270308", "20270309", "20270311"),
    ("Termin", "46454", "46455", "46456"),
    ("Termin", "8 marca 2027", "9 marca 2027", ""),
    ("Booked", "March 8, 2027", "Mon 9 Mar", ""),
    ("Booked", "Mon", "Tue", "Mon/Wed"),
    ("Wochentag", "Montag", "Dienstag", "Montag"),
    ("配送", "2027年3月8日", "2027年3月9日", ""),
    ("Chłodnia", "tak", "nie", "tak"),
    ("Холод", "Да", "Нет", "Нет"),
    ("冷蔵", "はい", "いいえ", "はい"),
    ("Kylmä", "kyllä", "ei", "ei"),
    ("Frozen", "x", "", ""),
    ("Frozen", "✓", "", "✓"),
    ("Frozen", "TRUE", "FALSE", "n/a"),
    ("Cages", 1, 2, 3),
    ("City toll", 4.5, 0, 4.5),
    ("Town centre", "yes", "no", "no"),
    ("Cap", 1000, 1200, 1000),
    ("Stop", "drop", "pickup", "drop"),
    ("No of cages", 4, 1, 7),
    ("Pallet no", 2, 2, 1),
    ("Order", 3, 1, 2),
    ("Extra", "12 kg", "1,5 kg", "-"),
    ("Worth", "€1.200,50", "€40", "€7"),
    ("Grams", 12500, 20468, 31877),
    ("Delivery", "08:00", "09:00", "10:00"),
    ("z", 5, 1, 9),
    ("kg", 1, 2, 3),
    ("Vehicle", "red", "blue", "red"),
    ("Route no", 1001, 1002, 1001),
    ("Access", "Small Van", "", "Small Van"),
    ("Notes", "green gate", "small truck only", "ring twice"),
    ("Notes", "green gate", "not before 10:30", "ring twice"),
    ("Art", "Lieferung", "Abholung", "Lieferung"),
    ("type", "Drop", "Drop and pick up", "Drop"),
    ("type", 1, 2, 1),
    ("Weight (pickup)", 1, 0, 2),
    ("capacity", 7, 7, 7),
    ("depot", "North", "South", "North"),
]


@pytest.mark.parametrize("column", QUESTIONED, ids=str)
def test_a_column_that_may_bind_is_questioned(table, column):
    path = table(beside(column))
    with pytest.raises(InputError) as caught:
        read(path, capacity=9)
    assert f"--ignore {shlex.quote(column[0])}" in str(caught.value)
    assert read(path, capacity=9, ignore=column[0]).origin.ignored == column[:1]


CARRIED = [
    ("Address", "12 Am Markt", "3 Friday Street", "7 Broadway"),
    ("Ulica", "Długa 5", "3 Maja 12/4", "Polna 1a"),
    ("Lieu", "8 rue du 8 Mai 1945", "14 avenue Foch", "2 place Royale"),
    ("Postcode", "LS1 4AP", "M1 1AE", "B33 8TH"),
    ("Postcode", "1012 AB", "3511 LX", "9711 LM"),
    ("PLZ", 80331, 80331, 81667),
    ("Código postal", "28001.0", "28013.0", ""),
    ("Kod", "00-950", "31-042", "80-831"),
    ("ZIP", "10001-2062", "02134", "94105"),
    ("Phone", "+44 20 7946 0958", "(555) 010-4477", "01.23.45.67.89"),
    ("Puhelin", "0401234567", "0509876543", ""),
    ("Order no.", 17, 4, 230),
    ("Lieferschein-Nr", 55012, 55871, 55013),
    ("Sipariş", 77120931, 77120958, 77130012),
    ("House number", 4, "12a", 4),
    ("Lp.", 1, 2, 3),
    ("Country", "NO", "SE", "NO"),
    ("Zone", "A", "B", "A"),
    ("Who", "Anna van der Berg", "Piet van Dijk", "Jo"),
    ("Driver notes", "gate code 4471", "2nd floor", "no dogs"),
    ("Remarque", "sonner 2 fois", "porte 3", "-"),
]


@pytest.mark.parametrize("column", CARRIED, ids=str)
def test_labels_are_carried_with_no_message(table, column, caplog):
    assert read(table(beside(column)), capacity=9).origin.carried == column[:1]
    assert not caplog.text


@pytest.mark.parametrize("cell", [dt.time(8), dt.date(2027, 3, 8), dt.timedelta(hours=1), True])
def test_typed_cells_are_questioned_in_sheets_and_frames(book, cell):
    header, *rows = beside(("Other", cell, cell, cell))
    with pytest.raises(InputError, match="--ignore Other"):
        read(book(Stops=[header, *rows]), capacity=9)
    frame = pd.DataFrame(rows, columns=header)
    for form in (frame, frame.set_index("Other")):
        with pytest.raises(InputError, match="--ignore Other"):
            from_frame(form, capacity=9)
    assert from_frame(frame, capacity=9, ignore="*").origin.ignored == ("Other",)


def test_one_message_has_all_the_flags_and_they_work(book, tmp_path):
    stops = [["Vans: 2"], *beside(("Roll cages", 1, 5, 2), ("", 7, 7, 8), ("Memo", "a b", "", ""))]
    path = book(hidden=[6], Stops=stops, Fleet=[["van", 2]], Cover=[["Our customers"]], Empty=[])
    (tmp_path / "plan.sol").write_text("Route #1: 1 2")
    command = ["check", path, tmp_path / "plan.sol", "--capacity", 9]
    asked = run(*command)
    assert asked.code == 2
    flags = shlex.split(asked.err.partition("add: ")[2].splitlines()[0])
    answer = run(*command, *flags, "--json").json
    assert answer["ignored"] == ["row 1", "Roll cages", "column F", "Fleet"]
    assert (answer["carried"], answer["feasible"]) == (["Memo"], True)


def test_roles_by_flag(table):
    path = table([["Sklep", "A", "B", "Skrzynki", "demand"], *beside(("", 1, 5, 2))[1:]])
    roles = {"id": "sklep", "x": "A", "y": "B", "demand": "Skrzynki"}
    with pytest.raises(InputError, match="--column"):
        read(path, capacity=9)
    with pytest.raises(InputError, match="--ignore demand"):
        read(path, capacity=9, column=roles)
    instance = read(path, capacity=9, column=roles | {"note": "demand"})
    assert (instance.ids[1], instance.demands.tolist()) == ("Inn", [0, 2, 3, 4])
    assert instance.origin.carried == ("demand",)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"column": "demand"}, "ROLE=TITLE"),
        ({"column": "demnd=x"}, "did you mean 'demand'"),
        ({"column": "max distance=x"}, "not supported: a route-length limit"),
        ({"column": "note=nowhere"}, "no column is called"),
        ({"column": ["x=y", "y=y"]}, "named twice"),
        ({"ignore": "nowhere"}, "no column or sheet"),
        ({"hidden_rows": "yes"}, "read or skip"),
    ],
)
def test_bad_flags(table, options, words):
    with pytest.raises(InputError, match=words):
        read(table(ROWS), capacity=9, **options)


def test_a_star_does_not_choose_between_two_loads(table):
    rows = beside(("volume", 1, 1, 1), rows=[["name", "x", "y", "weight"], *ROWS[1:]])
    with pytest.raises(InputError, match="--ignore volume"):
        read(table(rows), capacity=9, ignore="*")
    assert read(table(rows), capacity=9, ignore="weight").demands.tolist() == [0, 1, 1, 1]


def test_hidden_rows_and_sheets(book):
    path = book(hidden=[2, 4, "Old"], Stops=ROWS, Old=ROWS)
    with pytest.raises(InputError, match="--hidden-rows"):
        read(path, capacity=9, ignore="*")
    assert read(path, capacity=9, hidden_rows="skip").ids == ("Yard", "Inn", "Farm")
    whole = read(path, capacity=9, hidden_rows="read")
    assert (whole.n, whole.origin.ignored) == (3, ("Old",))


def test_a_stop_above_the_header_is_not_dropped(table):
    with pytest.raises(InputError, match="'line 1' is above the header, and holds numbers"):
        read(table([["Base", 7, 7.5], *ROWS]), capacity=9)


def test_a_stop_that_is_commented_out_counts_as_hidden(table):
    path = table([*ROWS, ["# Mill", 1, 1, 1]])
    with pytest.raises(InputError, match="commented stops: 1, the first in line 6"):
        read(path, capacity=9)
    assert [read(path, capacity=9, hidden_rows=one).n for one in ("skip", "read")] == [3, 4]
    numbered = [*ROWS[:2], *([f"#{k}", *row[1:]] for k, row in enumerate(ROWS[2:]))]
    assert read(table(numbered), capacity=9).n == 3


def test_a_sheet_is_chosen_by_ignoring_the_others(book):
    path = book(Mon=ROWS, Tue=ROWS[:3], Shut=[["Closed"], ["Inn"]])
    with pytest.raises(InputError, match="--ignore Shut"):
        read(path, capacity=9, ignore="Mon")
    assert read(path, capacity=9, ignore=["Mon", "Shut"]).n == 1


SQUARE = [["", "Yard", "Inn", "Pier"], ["Yard", 0, 5, 7], ["Inn", 5, 0, 2], ["Pier", 7, 2, 0]]
PAIRS = [["from", "to", "km"], ["Yard", "Inn", 5], ["Pier", "Yard", 7], ["Inn", "Pier", 2]]


def test_what_lies_beside_a_matrix_is_questioned(book, table):
    path = book(Stops=ROWS[:4], Roads=SQUARE)
    assert read(path, capacity=9, matrix=path).origin.ignored == ()
    path = book(Stops=ROWS[:4], Roads=SQUARE, Vans=[["count", 2]])
    with pytest.raises(InputError, match="--ignore Vans"):
        read(path, capacity=9, matrix=path)
    tolls = table([[*row, toll] for row, toll in zip(PAIRS, ["Toll", 0, 3, 0], strict=True)], "m")
    with pytest.raises(InputError, match="--ignore Toll"):
        read(table(ROWS[:4]), capacity=9, matrix=tolls)


@pytest.mark.parametrize("pad", [0, ""])
@pytest.mark.parametrize("half", [np.triu, np.tril])
def test_a_triangle_is_symmetric(table, pad, half):
    full = [row[1:] for row in SQUARE[1:]]
    rows = zip(SQUARE[0][1:], half(full).tolist(), strict=True)
    roads = table([SQUARE[0], *([name, *(one or pad for one in row)] for name, row in rows)], "m")
    stops = table([*ROWS[:2], ROWS[3], ROWS[2]])
    assert read(stops, capacity=9, matrix=roads).costs.tolist() == [[0, 7, 5], [7, 0, 2], [5, 2, 0]]


def test_a_list_of_single_links_is_a_triangle_only_if_it_is_whole(table):
    assert read(table(ROWS[:4]), capacity=9, matrix=table(PAIRS, "m")).symmetric
    with pytest.raises(InputError, match="no link has a way back"):
        read(table(ROWS[:4]), capacity=9, matrix=table(PAIRS[:3], "m"))


@pytest.mark.parametrize("form", ["blanks", "zeros", "list"])
def test_nearly_a_triangle_is_not_read_as_one_way_streets(table, form):
    names, costs = range(6), np.triu(np.full((6, 6), 5), 1)
    costs[1, 0] = 5
    rows = [["from", "to", "km"], *([i, j, 5] for i, j in np.argwhere(costs))]
    if form != "list":
        pad = 0 if form == "zeros" else ""
        rows = [["", *names], *([i, *(one or pad for one in costs[i])] for i in names)]
    stops = table([["id", "demand"], *([k, k] for k in names)])
    with pytest.raises(InputError, match="most links have an empty or zero way back"):
        read(stops, capacity=9, matrix=table(rows, "m"))


def test_a_first_column_of_distances_does_not_pass_for_names(table, book):
    stops = table([["id", "demand"], [0, 0], [1, 1], [2, 1]])
    rows = [[0, 1, 2], [0, 1, 2], [1, 0, 5], [2, 5, 0]]
    assert read(stops, capacity=9, matrix=book(Roads=rows)).costs.tolist() == rows[1:]


@pytest.mark.parametrize(("kind", "back"), [("CVRP", 5), ("ACVRP", 0)])
def test_a_padded_triangle_in_a_tsplib_file(tmp_path, kind, back):
    (tmp_path / "a.vrp").write_text(
        f"TYPE: {kind}\nCAPACITY: 9\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
        "EDGE_WEIGHT_SECTION\n0 5 7\n0 0 2\n0 0 0\nDEMAND_SECTION\n1 0\n2 1\n3 1\n"
    )
    assert read(tmp_path / "a.vrp").costs[1, 0] == back


def test_row_numbers_do_not_pass_for_the_ids_of_a_matrix(table):
    stops = table([["x", "y", "demand", "bin id"], [0, 0, 0, 2], [1, 1, 1, 3], [2, 2, 1, 1]])
    roads = table([["", 1, 2, 3], [1, 0, 5, 7], [2, 5, 0, 2], [3, 7, 2, 0]], "m")
    assert read(stops, capacity=9, matrix=roads).costs[0].tolist() == [0, 2, 5]


IDLE = [ROWS[0], ["Kiosk", 1, 1, 0], *ROWS[2:], ROWS[1]]


def kinds(title, client, depot):
    return [[*row, one] for row, one in zip(IDLE, [title, *[client] * 4, depot], strict=True)]


@pytest.mark.parametrize(
    "rows",
    [
        kinds("Type", "Shop", "WAREHOUSE"),
        kinds("Typ", "Kunde", "Lager"),
        kinds("Depot", "Yard", ""),
        kinds("Is depot", "nie", "tak"),
        [*IDLE[:-1], ["Warehouse", 0, 0, 0]],
        [ROWS[0], *ROWS[2:], ["Main warehouse", 0, 0, 0]],
    ],
)
def test_the_marked_row_is_the_depot(table, rows):
    assert read(table(rows), capacity=9).coordinates[0].tolist() == [0, 0]


@pytest.mark.parametrize(
    "rows",
    [kinds("Rodzaj", "sklep", "baza"), kinds("Group", "", "Depot"), [*IDLE, ["Depot N", 2, 2, 0]]],
)
def test_a_shop_does_not_become_the_depot(table, rows):
    with pytest.raises(InputError, match="the depot may be the first row or line"):
        read(table(rows), capacity=9)


@pytest.mark.parametrize("separator", ",;")
def test_a_thousand_is_not_read_by_the_mark_of_the_coordinates(table, separator):
    rows = at(TOWN, ("lat", "lon"))
    rows[2][3] = "1.200"
    path = table(rows, separator=separator)
    with pytest.raises(InputError, match=r"'1\.200' is ambiguous"):
        read(path, capacity=2000)
    assert read(path, capacity=2000, column="demand=demand").demands[1] == 1.2


def test_three_decimals_as_a_program_writes_them(table, caplog):
    rows = at([("1.125", "20.250"), ("31.500", "2.750"), ("8.000", "9.125"), ("4.375", "60.500")])
    rows[2][3] = "1.125"
    instance = read(table(rows), capacity=9)
    assert (instance.coordinates[0, 0], instance.demands[1], caplog.text) == (1.125, 1.125, "")


@pytest.mark.parametrize(
    "points",
    [
        TOWN,
        [(-74.006, 40.7128), (-87.6298, 41.8781), (-118.2437, 34.0522), (-95.3698, 29.7604)],
        [(151.21, -33.87), (151.18, -33.91), (151.27, -33.89), (151.11, -33.82)],
    ],
)
def test_degrees_are_not_a_plane(table, tsplib, points):
    for path in (table(at(points)), tsplib(points)):
        with pytest.raises(InputError, match="look like degrees"):
            read(path, capacity=9)
        assert read(path, capacity=9, rounding="none").metric == "euclidean"
        globe = read(path, capacity=9, column=["lat=y", "lon=x"])
        assert (globe.metric, globe.coordinates[0, 0]) == ("haversine", points[0][1])


@pytest.mark.parametrize("side", [1, 10, 100])
def test_random_points_are_a_plane(table, side):
    points = np.random.default_rng(side).uniform(0, side, (4, 2)).tolist()
    assert read(table(at(points)), capacity=9).metric == "euclidean"


def test_decimal_degrees_are_not_minutes(tsplib):
    with pytest.raises(InputError, match="degrees and minutes"):
        read(tsplib(TOWN, "GEO"))


def test_a_stop_that_was_not_geocoded(table):
    path = table(at([*TOWN[:3], (0, 0)], ("lat", "lon")))
    with pytest.raises(InputError, match="'Farm' is at latitude and longitude 0"):
        read(path, capacity=9)
    assert read(path, capacity=9, rounding="none").n == 3


@pytest.mark.parametrize(
    ("comment", "fleet"),
    [
        ("Max no of trucks: 2", "at most 2"),
        ("(Maximum number of vehicles = 2, Best value: 9)", "at most 2"),
        ("No of trucks: 2 (max)", "at most 2"),
        ("Min no of trucks: 2, max load 9", "exactly 2"),
    ],
)
def test_the_fleet_in_a_comment(tsplib, comment, fleet):
    instance = read(tsplib(comment=comment))
    assert (str(instance.fleet), instance.origin.fleet_source) == (fleet, "COMMENT")


def test_a_limit_after_eof_is_not_dropped(tsplib):
    with pytest.raises(InputError, match="text after EOF"):
        read(tsplib(end="EOF\nDISTANCE: 5"))


def test_every_output_says_what_was_ignored(table, tmp_path):
    path = table(beside(("Cages", 1, 5, 2), ("Town", "Ely", "Diss", "Ely")))
    instance = read(path, capacity=9, ignore="Cages", max_vehicles=2)
    instance = pickle.loads(pickle.dumps(instance)).replace(vehicle_cost=1)
    result = cvrp.Result(instance=instance, status="feasible", routes=PLAN)
    cvrp.write_report(result, tmp_path / "report.html")
    for text in (str(result), result._repr_html_(), (tmp_path / "report.html").read_text()):
        assert "Depot: Yard; fleet rule from --max-vehicles" in text
        assert "Ignored: Cages" in text
    assert (result.to_dict()["carried"], result.to_dict()["ignored"]) == (["Town"], ["Cages"])


def test_the_plan_carries_text_and_is_read_back(table, tmp_path):
    rows = beside(("Client", "Ada", "Bo", "Cy"), ("=Memo", "=cmd()", 'a "b",\nc', "01234"))
    instance = read(
        table([rows[0], *rows[2:], ["Depot", *rows[1][1:]]]), capacity=9, column="note==Memo"
    )
    cvrp.write_solution(tmp_path / "plan.csv", PLAN, None, instance)
    lines = list(csv.reader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [line[7:] for line in lines[:5]] == [
        ["Client (stop)", "'=Memo"],
        ["Ada", "'=cmd()"],
        ["Bo", 'a "b", c'],
        ["", ""],
        ["Cy", "01234"],
    ]
    assert cvrp.read_solution(tmp_path / "plan.csv", instance).routes == PLAN


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź", "Kraków", "Gdańsk"]),
        ("cp1250", ["Plzeň", "České Budějovice", "Třebíč"]),
        ("cp1251", ["Москва", "Тверь", "Тула"]),
        ("shift_jis", ["東京", "さくら商店", "横浜"]),
        ("cp1252", ["Peña", "São João", "Crème brûlée"]),
        ("cp1252", ["Ærø", "Århus", "Køge"]),
        ("utf-8", ["Łódź", "東京", "Café"]),
        ("utf-16-le", ["Łódź", "東京", "Café"]),
    ],
)
def test_names_in_any_code_page(table, encoding, names):
    rows = [*ROWS, *([name, 1, 1, 1] for name in names), *([k, k, 2, 1] for k in range(200))]
    assert list(read(table(rows, encoding=encoding), capacity=9).ids[4:7]) == names


SPILLS = {
    "Inn,3,4,2,5": "if 2,5 in line 3 is one number",
    "Inn,3,5,4,2": "if 4,2 in line 3 is one number",
    "Inn,3,4,2,5,": "line 3: 6 fields, but the header has 5",
}


@pytest.mark.parametrize(("line", "words"), SPILLS.items())
def test_a_decimal_comma_that_spills_into_the_notes_is_not_read(tmp_path, line, words):
    path = tmp_path / "stops.csv"
    text = "name,x,y,demand,notes\nYard,0,0,0,\n{}\nPier,6,8,3,side door\nFarm,0,5,4,ring twice\n"
    path.write_text(text.format(line))
    with pytest.raises(InputError, match=words):
        read(path, capacity=9)
    path.write_text(text.format('Inn,3,4,"2,5",'))
    assert read(path, capacity=9).demands[1] == 2.5
    for sound in (text.format("Inn,3,4,2,5").replace(",", ";"), text.format("Inn,3,4,2,gate,")):
        path.write_text(sound)
        assert read(path, capacity=9).demands[1] == 2


def test_a_distance_that_spills_into_the_notes_is_not_read(table):
    links = [["from", "to", "km", "notes"], ["Yard", "Inn", 2, 5], ["Yard", "Pier", 3, "toll"]]
    roads = table([*links, ["Inn", "Pier", 4, "gravel"]], "roads.csv")
    with pytest.raises(InputError, match="if 2,5 in line 2 is one number"):
        read(table(ROWS[:4]), capacity=9, matrix=roads)


@pytest.mark.parametrize("corner", ["to\\from", "To / From", "Destinations/Origins", "destination"])
def test_a_matrix_with_destinations_in_its_rows_is_refused(table, corner):
    def roads(corner, back):
        return table([[corner, "Yard", "Inn"], ["Yard", 0, 1], ["Inn", back, 0]], "roads.csv")

    stops = table(ROWS[:3])
    for matrix in (roads(corner, 2), pd.read_csv(roads(corner, 2), index_col=0)):
        with pytest.raises(InputError, match="rows are read as origins"):
            read(stops, capacity=9, matrix=matrix)
    assert read(stops, capacity=9, matrix=roads(corner, 1)).symmetric
    assert read(stops, capacity=9, matrix=roads("from\\to", 2)).costs[1, 0] == 2
