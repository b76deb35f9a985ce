"""A plan's workbook is read as a planner left it, or the doubt is named."""

import openpyxl
import pandas as pd
import pytest
from command import run
from small_day import COST, FLAGS, ROUTES, VEHICLES, write_day

import cvrp_pyomo as cvrp
from cvrp_pyomo.io.plans.solutions import read_named_plan

VAN, TRUCK = "1 - van", "2 - truck"
FIRST, SECOND, BACK = 7, 8, 9  # rows; the titles are in row 5


@pytest.fixture(autouse=True)
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = write_day()
    result.write("plan.xlsx")
    return result


def edit(*steps):
    book = openpyxl.load_workbook("plan.xlsx")
    for action, *arguments in steps:
        action(book, *arguments)
    book.save("plan.xlsx")


def put(book, title, place, value):
    book[title][place] = value
    if isinstance(value, str):
        book[title][place].data_type = "s"


def insert(book, title, row, *cells):
    book[title].insert_rows(row)
    for letter, value in zip("ABCDEFGHIJKLMNOP", cells, strict=False):
        put(book, title, f"{letter}{row}", value)


def delete(book, title, row, count=1):
    book[title].delete_rows(row, count)


def move(book, title, row, to_title, to_row):
    cells = [cell.value for cell in book[title][row]]
    delete(book, title, row)
    insert(book, to_title, to_row, *cells)


def rename(book, title, new):
    book[title].title = new


def add(book, title, *rows):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)


def shift(book):
    for sheet in book:
        sheet.insert_cols(1, 2)


def drop(book, title):
    del book[title]


def hide(book, title, row=None):
    if row is None:
        book[title].sheet_state = "hidden"
    else:
        book[title].row_dimensions[row].hidden = True


HARMLESS = {
    "renamed": [
        (rename, VAN, "Early shift"),
        (rename, "Left out", "Later"),
        (rename, "Summary", "S"),
    ],
    "notes": [(add, "Notes", ["Fuel first"]), (insert, VAN, 11, "Keys are in the office")],
    "another list": [(add, "Phones", ["Name", "Phone"], ["Office", "x12"])],
    "empty rows": [(insert, VAN, SECOND), (insert, VAN, 1, "Monday")],
    "shifted": [(shift,)],
    "no depot rows": [(delete, VAN, BACK), (delete, VAN, 6)],
    "typed anew": [(delete, VAN, FIRST), (insert, VAN, FIRST, None, " MILL ")],
}
CHANGES = {
    "moved": ([(move, TRUCK, FIRST, VAN, BACK)], [[1, 2, 3], [4]], VEHICLES),
    "below the return": ([(move, TRUCK, FIRST, VAN, BACK + 1)], [[1, 2, 3], [4]], VEHICLES),
    "reordered": ([(move, VAN, SECOND, VAN, FIRST)], [[2, 1], [3, 4]], VEHICLES),
    "renumbered": ([(put, VAN, "A7", "2,5")], [[2, 1], [3, 4]], VEHICLES),
    "deleted": ([(delete, VAN, FIRST)], [[2], [3, 4]], VEHICLES),
    "only a name": ([(insert, VAN, SECOND, None, "café")], [[1, 5, 2], [3, 4]], VEHICLES),
    "only an id": ([(insert, VAN, FIRST, None, "A5")], [[5, 1, 2], [3, 4]], VEHICLES),
    "a taken number": ([(insert, VAN, SECOND, 2, "Café")], [[1, 5, 2], [3, 4]], VEHICLES),
    "served after all": ([(move, "Left out", 4, VAN, BACK)], [[1, 2, 5], [3, 4]], VEHICLES),
    "left out": ([(move, VAN, FIRST, "Left out", 5)], [[2], [3, 4]], VEHICLES),
    "no stops": ([(delete, VAN, FIRST, 2)], [[3, 4]], [2]),
    "emptied": ([(delete, VAN, 1, 20)], [[3, 4]], [2]),
    "dropped": ([(drop, VAN)], [[3, 4]], [2]),
    "another vehicle": ([(put, TRUCK, "B2", "Van")], ROUTES, [1, 1]),
    "a new sheet": ([(add, "van 3", ["Name"], ["Café"])], [*ROUTES, [5]], [1, 2, 1]),
}
DOUBTS = {
    "'1 - van', row 7: .*no stop 'Cafée'; is 'Café' meant": [(insert, VAN, FIRST, None, "Cafée")],
    "several stops; give one of the ids 'A3', 'A4'": [(insert, VAN, FIRST, None, "Tesco")],
    "'Café' is not the stop with the id 'A1'": [(put, VAN, "B7", "Café")],
    "row 7: the stop has no name": [(put, VAN, "B7", None), (put, VAN, "C7", None)],
    "cell A8: put 'Café' under Name": [(insert, VAN, SECOND, "Café")],
    "cell B5: put 'Café' under Name": [(insert, VAN, 5, None, "Café")],
    "row 8: the depot is inside": [(insert, VAN, SECOND, None, "Yard")],
    "disagree": [(move, VAN, SECOND, VAN, FIRST), (insert, VAN, BACK, 3, "Café")],
    "no row of titles": [(delete, VAN, 5)],
    "named after 'truck', but its vehicle is 'van'": [(rename, VAN, "1 - truck")],
    "'1 - van': unknown vehicle 'lorry'": [(put, VAN, "B2", "lorry")],
    "'Extra': this route has no vehicle": [(add, "Extra", ["Name"], ["Café"])],
    "the sheet is hidden": [(hide, VAN)],
    "row 7: the row is hidden": [(hide, VAN, FIRST)],
    "only 1 is read": [(put, "Summary", "B10", 2)],
}


@pytest.mark.parametrize("name", HARMLESS)
def test_an_edit_that_changes_no_route_keeps_the_stated_cost(result, name):
    edit(*HARMLESS[name])
    back = cvrp.read_solution("plan.xlsx", result.instance)
    assert (*back, back.vehicles) == (ROUTES, COST, VEHICLES)


@pytest.mark.parametrize("name", CHANGES)
def test_an_edited_plan_states_no_cost(result, name):
    steps, routes, vehicles = CHANGES[name]
    edit(*steps)
    back = cvrp.read_solution("plan.xlsx", result.instance)
    assert (*back, back.vehicles, back.cost_before_edits) == (routes, None, vehicles, COST)


@pytest.mark.parametrize("words", DOUBTS)
def test_a_doubt_is_named_with_its_place(result, words):
    edit(*DOUBTS[words])
    with pytest.raises(cvrp.InputError, match=words):
        cvrp.read_solution("plan.xlsx", result.instance)


def test_check_prices_an_edit_and_finds_its_faults():
    edit((insert, VAN, BACK, None, "Café"))
    ran = run("check", "day.csv", "plan.xlsx", *FLAGS)
    assert ran.code == 0 and f"cost {COST + 10 - 7}\n" in ran.out and f"cost {COST}\n" in ran.out
    edit((move, VAN, SECOND, VAN, FIRST))
    ran = run("check", "day.csv", "plan.xlsx", *FLAGS)
    assert ran.code == 1 and "after its window closes at 08:00" in ran.out


def test_check_writes_fresh_sheets_only_for_a_plan_that_passes(result, tmp_path):
    def check(copy):
        return run("check", "day.csv", "plan.xlsx", *FLAGS, "-o", copy).code

    edit((insert, VAN, BACK, None, "Café"))
    assert [check(one) for one in ("plan.xlsx", "roads.csv", "new.xlsx")] == [2, 2, 0]
    assert cvrp.read_solution("new.xlsx") == ([[1, 2, 5], [3, 4]], COST + 10 - 7)
    edit((delete, VAN, FIRST))
    assert check("bad.xlsx") == 1 and not (tmp_path / "bad.xlsx").exists()


def test_the_routes_do_without_the_summary(result):
    edit((drop, "Summary"), (drop, "Left out"))
    assert cvrp.read_solution("plan.xlsx", result.instance) == (ROUTES, None)


def test_an_unknown_stop_is_read_by_name():
    edit((insert, VAN, SECOND, None, "New shop"))
    assert read_named_plan("plan.xlsx")[0][:3] == (["A1", "New shop", "A2"], None, "van")


def test_the_csv_plan_may_be_saved_as_a_workbook(result):
    result.write("plan.csv")
    pd.read_csv("plan.csv").to_excel("plan.xlsx")
    back = cvrp.read_solution("plan.xlsx", result.instance)
    assert (back.routes, back.vehicles) == (ROUTES, VEHICLES)


def test_the_orders_are_no_plan(instances):
    with pytest.raises(cvrp.InputError, match="no plan was found"):
        cvrp.read_solution(instances / "day-28.xlsx")
