"""Every layout of a matrix, shared places and names, rows of units, spaces, and a depot's point."""

import math
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command import run

from cvrp_pyomo import Depot, InputError, Instance, from_frame, read, read_solution, write_solution
from cvrp_pyomo.solving.summary import readings

FULL = np.array([[0, 2, 1, 3], [4, 0, 6, 7], [8, 9, 0, 1], [3, 5, 2, 0]])
BOTH_WAYS = np.triu(FULL) + np.triu(FULL).T
NAMINGS = {"words": ["Yard", "Top Inn", "Pier", "Mill"], "numbers": [0, 1, 2, 3]}
NAMINGS["mixed"] = ["depot", 7, 12, 3]
FORMS = [",", ";", "\t", " ", "xlsx"]


@pytest.fixture
def save(tmp_path):
    def saved(rows, name="stops", form=","):
        path = tmp_path / f"{name}.{'xlsx' if form == 'xlsx' else 'csv'}"
        if form == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
        elif isinstance(rows, str):
            path.write_text(rows)
        else:
            cells = ([f'"{c}"' if " " in str(c) or c == "" else str(c) for c in r] for r in rows)
            path.write_text("\n".join(map(form.join, cells)))
        return path

    return saved


def stops_of(names, title="name"):
    return [[title, "demand"], *([name, min(1, at)] for at, name in enumerate(names))]


def square(values, names, sides, corner=""):
    rows = [[name] * ("left" in sides) + list(row) for name, row in zip(names, values, strict=True)]
    return [[corner] * ("left" in sides) + names] * ("top" in sides) + rows


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sides", ["top", "left", "top left"])
@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1], [4, 2, 0, 5, 3, 1]])
def test_labels_on_any_side_in_any_order_with_more_places(save, form, sides, naming, order):
    names = [*NAMINGS[naming], *(["Far", "Away"] if naming == "words" else [40, 41])]
    values = np.pad(FULL, (0, 2), constant_values=1) * (1 - np.eye(6, dtype=int))
    rows = square(values[np.ix_(order, order)].tolist(), [names[k] for k in order], sides)
    stops, roads = save(stops_of(names[:4])), save([["Roads"], *rows], "roads", form)
    instance = read(stops, capacity=9, matrix=roads, times=roads)
    assert instance.costs.tolist() == instance.travel.tolist() == FULL.tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("diagonal", [0, "", "-", 9999])
def test_no_labels_is_the_order_of_the_stops(save, form, naming, diagonal):
    rows = [[diagonal if i == j else int(FULL[i, j] + 20) for j in range(4)] for i in range(4)]
    header, depot, *clients = stops_of(NAMINGS[naming])
    stops = save([header, clients[0], depot, *clients[1:]])
    instance = read(stops, capacity=9, matrix=save(rows, "roads", form), depot=depot[0])
    order = np.ix_([1, 0, 2, 3], [1, 0, 2, 3])
    assert instance.costs.tolist() == np.where(FULL, FULL + 20, 0)[order].tolist()


@pytest.mark.parametrize("sides", ["", "top", "left", "top left"])
@pytest.mark.parametrize("shape", ["upper", "lower", "ragged"])
@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("diagonal", [0, ""])
def test_a_triangle_in_each_layout(save, sides, shape, naming, diagonal):
    whole = [[one or diagonal for one in row] for row in BOTH_WAYS.tolist()]
    rows = [
        [""] * i + row[i:]
        if shape == "upper"
        else row[: i + 1] + [""] * (3 - i) * (shape == "lower")
        for i, row in enumerate(whole)
    ]
    roads = save(square(rows, NAMINGS[naming], sides), "roads")
    assert (
        read(save(stops_of(NAMINGS[naming])), capacity=9, matrix=roads).costs == BOTH_WAYS
    ).all()


@pytest.mark.parametrize("labels", [(), ("index",), ("columns",)])
def test_the_numbers_that_pandas_makes_up_are_no_labels(save, tmp_path, labels):
    names = NAMINGS["words"]
    frame = pd.DataFrame(FULL, **dict.fromkeys(labels, names))
    frame.to_csv(tmp_path / "roads.csv")
    for matrix in frame, tmp_path / "roads.csv":
        assert (read(save(stops_of(names)), capacity=9, matrix=matrix).costs == FULL).all()


@pytest.mark.parametrize(
    ("roads", "message"),
    [
        ("0,1,2\n1,0,2\n", "--column place=TITLE"),
        (",0,1\n0,0,5\n1,5,0\n", "stops with no row: '2'"),
        ("id,0,1,2\n0,0,5,6\n1,5,0,7\n", "stops with no row: '2'"),
        ("0,1,2\n0,5,6\n5,0,7\n", "the diagonal holds '5'"),
        ("0,1,2\n5,0,7\n6,8,0\n0,5,6\n", "the diagonal holds '5'"),
        ("0,5,6,7\n5,0,7,8\n6,7,0,9\n7,8,9,0\n", "4 by 4, and there are 3 stops"),
        ("0,5,6\n5,0\n6,7,0\n", "line 2: only 2 of 3 fields"),
    ],
)
def test_a_matrix_that_lost_or_moved_a_line_is_refused(save, roads, message):
    with pytest.raises(InputError, match=message):
        read(save(stops_of([0, 1, 2])), capacity=9, matrix=save(roads, "roads"))


@pytest.mark.parametrize("as_list", [False, True])
@pytest.mark.parametrize(("whole", "back"), [(FULL, math.inf), (np.triu(FULL), 2)])
def test_only_the_whole_of_a_larger_matrix_can_be_a_triangle(save, as_list, whole, back):
    names, values = NAMINGS["words"], [[one or "" for one in row] for row in whole.tolist()]
    values[1][0] = ""
    links = [[names[i], names[j], values[i][j]] for i, j in np.argwhere(whole) if values[i][j]]
    rows = [["from", "to", "km"], *links] if as_list else square(values, names, "top left")
    assert read(save(stops_of(names[:2])), capacity=9, matrix=save(rows, "m")).costs[1, 0] == back


def test_a_larger_matrix_is_not_matched_by_chance(save):
    names = list(range(6))
    roads = save(square((10 * np.arange(6)[:, None] + names).tolist(), names, "top left"), "roads")
    stops = save([["id", "customer no", "demand"], [0, 0, 0], [1, 5, 1], [2, 3, 1]])
    with pytest.raises(InputError, match="--column 'place=customer no'"):
        read(stops, capacity=9, matrix=roads)
    assert read(stops, capacity=9, matrix=roads, column="place=customer no").costs[1, 2] == 53
    with pytest.raises(InputError, match="only the numbers of their rows"):
        read(save([["demand"], [0], [1]]), capacity=9, matrix=roads)


@pytest.mark.parametrize("title", ["place", "Location", "Town"])
@pytest.mark.parametrize("as_list", [False, True])
def test_orders_share_a_place(save, title, as_list):
    names, at = NAMINGS["words"], [0, 2, 1, 2, 0]
    stops = save([["id", title, "demand"], *([f"A{k}", names[p], k] for k, p in enumerate(at))])
    links = [[names[i], names[j], FULL[i, j]] for i, j in np.argwhere(FULL)]
    rows = [["from", "to", "km"], *links] if as_list else square(FULL, names, "top left")
    options = {"capacity": 9, "matrix": save(rows, "roads")}
    if title == "Town":
        with pytest.raises(InputError, match="add --column place=Town"):
            read(stops, **options)
        options["column"] = "place=Town"
    instance = read(stops, **options)
    assert (instance.costs == FULL[np.ix_(at, at)]).all()
    assert f"by {title}, 3 of its 4 places, 5 stops at 3 places" in readings(instance)[-1]


TESCOS = [["name", "x", "y", "demand", "town"], ["Yard", 0, 0, 0, "Ely"], ["Tesco", 1, 0, 1, "Ely"]]
TESCOS += [["Inn", 2, 0, 1, "Ely"], ["Tesco", 3, 0, 1, "March"]]


def test_two_stops_share_a_name(save, tmp_path):
    instance = read(save(TESCOS), capacity=9)
    assert instance.ids == ("Yard", "Tesco (Ely)", "Inn", "Tesco (March)")
    assert instance.names == instance.replace(capacity=5).names == ("Yard", "Tesco", "Inn", "Tesco")
    write_solution(tmp_path / "plan.csv", [[3, 2, 1]], 6, instance)
    assert read_solution(tmp_path / "plan.csv", instance)[0] == [[3, 2, 1]]
    plain = [row[:4] for row in [*TESCOS, ["Tesco (1)", 4, 0, 1]]]
    assert read(save(plain), capacity=9).ids[1:] == ("Tesco (2)", "Inn", "Tesco (3)", "Tesco (1)")
    with pytest.raises(InputError, match="line 6: the depot 'Yard' is listed twice"):
        read(save([*TESCOS, TESCOS[1]]), capacity=9)


def test_a_name_in_a_matrix_does_not_put_namesakes_at_one_place(save):
    stops, names = save(TESCOS), [row[0] for row in TESCOS[1:]]
    twice = save(square(FULL, names, "top left"), "roads")
    assert (read(stops, capacity=9, matrix=twice).costs == FULL).all()
    with pytest.raises(InputError, match="duplicate column for 'Tesco'"):
        read(stops, capacity=9, matrix=save(square(FULL, names[::-1], "top left"), "roads"))
    with pytest.raises(InputError, match="add --column place=name"):
        read(stops, capacity=9, matrix=save(square(FULL[:3, :3], names[:3], "top left"), "roads"))


TIMED = [["name", "x", "y", "weight", "service"], ["Yard", 0, 0, 0, 0], ["Inn", 3, 4, 2, 90]]
FLEET = [["vehicle", "weight", "max duration", "speed"], ["van", 5, 8, 30]]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("first", ["", "Unit", "-"])
def test_a_row_of_units_counts_in_both_tables(save, form, first):
    stops = save([TIMED[0], [first, "km", "km", "(kg)", "s"], *TIMED[1:]], form=form)
    fleet = save([FLEET[0], [first, "kg", "[h]", "km/h"], FLEET[1]], "fleet", form)
    instance = read(stops, fleet=fleet)
    assert (instance.ids, instance.service[1]) == (("Yard", "Inn"), 1.5)
    assert [(one.name, one.max_duration) for one in instance.vehicles] == [("van", 480)]


@pytest.mark.parametrize(
    ("of_stops", "of_fleet", "message"),
    [
        (["km", "km", "kg"], ["t", "h", ""], "different units"),
        (["km", "km", "kg"], ["kg", "h", "mph"], "not converted"),
        (["km", "m", "kg"], ["kg", "h", ""], "not converted"),
    ],
)
def test_units_that_disagree_are_refused(save, of_stops, of_fleet, message):
    stops = save([TIMED[0], ["", *of_stops, "min"], *TIMED[1:]])
    with pytest.raises(InputError, match=message):
        read(stops, fleet=save([FLEET[0], ["", *of_fleet], FLEET[1]], "fleet"))


def test_dashes_for_units_and_a_unit_under_the_labels_of_a_matrix(save):
    stops = save([TIMED[0], ["", "-", "-", "-", "min"], *TIMED[1:]])
    times = save(",Yard,Inn\n,s,s\nYard,0,90\nInn,30,0", "times")
    assert read(stops, capacity=9, times=times).times.tolist() == [[0, 1.5], [0.5, 0]]
    assert read(save([TIMED[0], ["", *"----"], *TIMED[1:]]), capacity=9).ids == ("Yard", "Inn")


def test_a_depot_with_empty_cells_is_no_row_of_units(save):
    stops = save([["id", "demand", "size"], ["H", "", "M"], [1, 1, "L"], [2, 1, "S"]])
    assert read(stops, capacity=9, matrix=FULL[:3, :3]).ids == ("H", 1, 2)


@pytest.mark.parametrize(
    "text",
    [
        'name x y demand\n"Top Yard" 0 0 0\nInn 3 4,5 2\n',
        "Stop name   x    y  demand\n---------  --  ---  ------\n"
        "Top Yard    0    0       0\nInn         3  4.5       2\n",
        'Monday\n\n name x  y demand\n km km kg\n "Top Yard" 0 0 0 \n Inn 3   4.5 2',
    ],
)
def test_spaces_separate_columns(save, text):
    instance = read(save(text), capacity=9)
    assert (instance.ids, instance.coordinates[1].tolist()) == (("Top Yard", "Inn"), [3, 4.5])


@pytest.mark.parametrize("align", [str.ljust, str.rjust])
def test_columns_that_line_up_may_have_empty_cells(save, align):
    rows = [
        ["name", "x", "y", "demand", "pickup"],
        ["Top Yard", 0, 0, "", ""],
        ["Inn", 3, 4, "", 2],
    ]
    lines = (" ".join(align(str(cell), 8) for cell in row) for row in rows)
    instance = read(save("\n".join(["Orders for Monday", *lines])), capacity=9)
    assert instance.ids == ("Top Yard", "Inn")
    assert (instance.demands.tolist(), instance.pickups.tolist()) == ([0, 0], [0, 2])


def test_seconds_do_not_pass_for_minutes(save):
    stops = save([["name", "x", "y", "latest"], ["Yard", 0, 0, "18:00"], ["Inn", 3, 4, "9:00"]])
    with pytest.raises(InputError, match="looks like seconds"):
        read(stops, times=save("0,600\n600,0", "times"))
    for unit, minutes in ("s", 10), ("min", 600):
        assert (
            read(stops, times=save(f"time ({unit})\n0,600\n600,0", "times")).times[0, 1] == minutes
        )


@pytest.mark.parametrize(("given", "ids"), [([1.0, 20.0], (1, 20)), ([1.0, 1.1], ("1.0", "1.1"))])
def test_whole_ids_lose_their_decimal(save, given, ids):
    assert read(save(stops_of(given)), capacity=9, matrix=FULL[:2, :2]).ids == ids


def test_spaces_do_not_hide_an_empty_cell(save):
    with pytest.raises(InputError, match="line 3: 4 fields, but the header has 5"):
        read(save("name x y demand pickup\nYard 0 0 0 0\nInn 3 4 2\n"), capacity=9)


ORDERS = [["name", "lat", "lon", "demand"], ["Inn", 53.9, -1.5, 2], ["Pier", 53.8, -1.6, 0]]


@pytest.mark.parametrize(
    "at", ["53.5,-1.25", "53,5; -1,25", "(53.5, -1.25)", np.array([53.5, -1.25])]
)
def test_a_depot_with_no_row(save, at):
    instance = read(save(ORDERS), capacity=9, depot_at=at)
    assert (instance.ids, instance.coordinates[0].tolist()) == (
        ("depot", "Inn", "Pier"),
        [53.5, -1.25],
    )


def test_a_depot_with_no_row_beside_a_matrix_or_another_depot(save):
    options = {"capacity": 9, "depot_at": "53.5,-1.25"}
    assert (read(save(ORDERS), matrix=FULL[:3, :3], **options).costs == FULL[:3, :3]).all()
    roads = save(square(FULL, ["Pier", "Inn", "Far", "HQ"], "top left"), "roads")
    assert read(save(ORDERS), matrix=roads, depot="HQ", **options).costs[0].tolist() == [0, 5, 3]
    assert read(save(ORDERS), depot="Pier", **options).depot_names == ("depot", "Pier")


@pytest.mark.parametrize(
    ("at", "rows", "message"),
    [
        (None, ORDERS, "--depot-at A,B if the depot has no row"),
        ("-1.25,53.5", ORDERS, "the latitude comes first: --depot-at 53.5,-1.25"),
        ("153,1", ORDERS, "^.*--depot-at: the latitude"),
        ("53,5,1", ORDERS, "--depot-at takes"),
        ("nan,1", ORDERS, "--depot-at takes"),
        ("53,-1", [*ORDERS, ["Depot", 53, -1, 0]], "line 4: 'Depot' is a depot already"),
    ],
)
def test_a_doubtful_depot_is_refused(save, at, rows, message):
    with pytest.raises(InputError, match=message):
        read(save(rows), capacity=9, depot_at=at)


def test_the_command_for_missing_roles_can_be_pasted(save):
    rows = [
        ["Wer", "grid x", "grid y", "Kisten", "zip"],
        ["A", 0, 0, 0, 10115],
        ["B", 3, 4, 2, 10117],
    ]
    stops, plan = save(rows, "my stops"), save("route,client\n1,1\n", "plan")
    refused = run("check", stops, plan, "--capacity", 9)
    assert refused.code == 2
    assert "no x or y or demand column among 'Wer', 'grid x', 'grid y', 'Kisten'" in refused.err
    pasted = run(*shlex.split(refused.err.splitlines()[-1])[1:])
    assert pasted.code == 0
    assert f"Stops from {stops}: grid x as x, grid y as y, Kisten as demand" in pasted.out
    assert "Carried: Wer, zip\nDistances: straight lines" in pasted.out


def test_none_closes_a_link():
    rows, closed = [[0, 1, None], [2, 0, 3], [4, 5, None]], [0, 1, math.inf]
    frame = pd.DataFrame({"demand": [0, 1, 1]})
    for given in rows, np.array(rows):
        assert Instance(demands=[0, 1, 1], capacity=9, matrix=given).costs[0].tolist() == closed
        assert from_frame(frame, capacity=9, matrix=given, times=given).travel[0].tolist() == closed
    far = Depot("far", costs_out=[None, 2])
    two = Instance(demands=[0, 1, 1], capacity=9, matrix=rows, depots=[far])
    assert two.driven_by(2).costs[0].tolist() == [0, math.inf, 2]
    with pytest.raises(InputError, match="not a number"):
        Instance(demands=[0, 1], capacity=9, matrix=[[0, math.nan], [None, 0]])
    with pytest.raises(InputError, match="in the order of the 3 stops"):
        from_frame(frame, capacity=9, matrix=FULL)


def test_remarks_in_a_tsplib_file(tmp_path):
    (tmp_path / "a.vrp").write_text(
        "CAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\nEDGE_WEIGHT_UNIT_OF_MEASUREMENT: km\n"
        "NODE_COORD_SECTION\n1 0 0 TOP YARD\n2 30 40 12 Mill Road\nDEMAND_SECTION\n1 0\n2 1\n"
    )
    assert read(tmp_path / "a.vrp").costs[0, 1] == 50
