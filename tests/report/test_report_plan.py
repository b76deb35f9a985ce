"""What the report tells the planner and the drivers."""

from dataclasses import replace

import pytest

import cvrp_pyomo as cvrp
from cvrp_pyomo.solving.explanation import Explanation, Remedy
from cvrp_pyomo.views.report.verdict import verdict

WORDS = "e.textContent.trim().replace(/\\s+/g, ' ')"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"status": "optimal"}, "costs 277, and no plan is cheaper"),
        ({"status": "optimal", "routes": []}, "Serving no stop costs 277"),
        ({}, "no plan costs less than 250, so a longer search could save at most 27 (9.75%)"),
        ({"lower_bound": 276.999}, "(under 0.01%)"),
        ({"lower_bound": None}, "Nothing is proved yet"),
        ({"status": "infeasible"}, "a longer search would not help"),
        ({"status": "unknown"}, "If there is a plan, it costs at least 250"),
    ],
)
def test_the_verdict_claims_what_is_proved(day, changes, words):
    _, headline, meaning = verdict(replace(day, **changes))
    assert words in " ".join([headline, *meaning])


def test_figures_loads_and_omissions(show, day):
    page = show(day, width=380)
    assert page.value("document.documentElement.scrollWidth") <= 380
    assert page.each("#figures dd") == [
        *("277", "30 fixed + 240 for distance + 7 in penalties"),
        *("2", "van: 1 of 2, truck: 1 of 1", "3", "1 left out", "240"),
        *("5 h 10", "in all, 08:00 to 11:00"),
    ]
    assert page.each("#loads td", WORDS) == [
        *("95 of 10095%", "0.3 of 0.3100%", "3 h of 6 h 4045%"),
        *("399 of 40099%", "1 of 425%", "no limit"),
    ]
    assert page.each("#left-out tbody tr", WORDS) == ["Farm5 Moor Demand weight 5, volume 1 7"]
    assert page.each("#ignored li") == ["<i>Rank"]


def test_the_timeline_puts_service_and_windows_at_their_times(show, day):
    page = show(day)
    ticks = page.each(".axis span", "[e.textContent, e.getBoundingClientRect().toJSON()]")
    x = {text: (box["left"] + box["right"]) / 2 for text, box in ticks}
    ends = "(({left, right}) => [left, right])(e.getBoundingClientRect())"
    for selector, first, last in [
        ("[data-name=Inn] .window", x["08:00"], x["08:30"]),
        ("[data-name=Pier] .window", x["10:00"], x["11:00"]),
        ("[data-name=Pier] .wait", (x["09:00"] + 2 * x["09:30"]) / 3, x["10:00"]),
        ("[data-name=Pier] .service", x["10:00"], (2 * x["10:00"] + x["10:30"]) / 3),
    ]:
        assert page.each(selector, ends) == [pytest.approx([first, last], abs=2)]


def test_a_driver_has_times_loads_and_addresses(show, day):
    rows = show(day).each("[data-sheet='1'] tbody tr", f"[...e.cells].map(e => {WORDS}).join('|')")
    assert rows == [
        "From|Yard1 Quay|08:00-18:00|||08:00|08:00|||weight 75volume 0.3||",
        "1|Inn2 <b>High</b> St|08:00-08:30|08:30||08:30|08:40"
        "|weight 30volume 0.1|weight 50|weight 95volume 0.2|30|",
        "2|Pier3 Shore|10:00-11:00|09:20|40 min|10:00|10:10"
        "|weight 45volume 0.2||weight 50volume 0|40|",
        "Back|Yard1 Quay|08:00-18:00|11:00||||||weight 50volume 0|50|",
    ]


def test_each_driver_gets_one_printed_page(show, day):
    page = show(day)
    page.value("window.print = () => {}")  # a headless browser has no dialogue
    whole = page.printed_pages()
    page.click("[data-print=all]")
    assert page.printed_pages() == 2
    page.click("[data-print=one]")
    assert page.printed_pages() == 1
    assert page.printed_pages() == whole > 2


def test_a_long_route_still_fits_its_page(show):
    instance = cvrp.generate(100).replace(capacity=10**6)
    routes = [list(range(1, 51)), list(range(51, 65)), list(range(65, 101))]
    page = show(cvrp.Result(instance=instance, status="feasible", cost=1, routes=routes))
    page.value("window.print = () => {}")
    page.click("[data-print=all]")
    assert page.printed_pages() == 3


def test_an_infeasible_day_shows_its_conflict_and_remedies(show, day):
    remedy = Remedy("One more <van>", "count", True, day.instance, [], [])
    explanation = Explanation(("Inn is <early>", "One van"), stops=(1,), changes=(remedy,))
    result = cvrp.Result(instance=day.instance, status="infeasible", explanation=explanation)
    assert "<li>One more &lt;van&gt;</li>" in result._repr_html_()
    page = show(result)
    assert page.each("#conflict li") == ["Inn is <early>", "One van"]
    assert page.each("#remedies li") == ["One more <van>"]
    assert page.each(".conflicting .stop", "e.dataset.name") == ["Inn"]
    assert page.each("#figures, #left-out, #drivers, #timeline") == []


def test_an_alternative_that_was_not_chosen_is_not_left_out(show):
    data = {"matrix": [[0, 1, 2], [1, 0, 2], [2, 2, 0]], "demands": [0, 1, 1], "capacity": 2}
    instance = cvrp.Instance(**data, ids=["Yard", "Home", "Work"], alternatives=[None, "a", "a"])
    page = show(cvrp.Result(instance=instance, status="optimal", cost=2, routes=[[1]]))
    assert page.each("#not-chosen strong") == ["Work"]
    assert page.each("#left-out, #caveats, .sketch") == []
    assert page.each("#scale text")[0].startswith("about ")


def test_a_table_with_ids_and_names_is_shown_by_name(show, tmp_path):
    rows = "id,name,x,y,demand\n10,Hub,0,0,0\n11,Tesco,5,5,3\n12,Tesco,5,5,3\n"
    (tmp_path / "stops.csv").write_text(rows)
    instance = cvrp.read(tmp_path / "stops.csv", capacity=6)
    page = show(cvrp.Result(instance=instance, status="optimal", cost=14, routes=[[1, 2]]))
    assert page.each("#names text") == ["Hub", "Tesco", "Tesco"]
    assert page.each(".sheet tbody th", WORDS)[1:3] == ["Tescoid: 11", "Tescoid: 12"]
    page.hover(".stop")
    assert page.each("#tip span")[0].endswith("also here: Tesco")
