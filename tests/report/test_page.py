"""The report, in a real browser."""

import re
from dataclasses import replace

import pytest

import cvrp_pyomo as cvrp


def chosen(page):
    return page.each("#routes [aria-pressed=true] .badge")


def test_hover_names_a_stop(show, solved):
    page, client = show(solved), solved.routes[1][0]
    assert page.each("#tip", "e.hidden") == [True]
    page.hover("[data-route='2'] .stop")
    assert page.each("#tip", "e.hidden") == [False]
    name, detail = page.each("#tip *")
    assert name == f"Client {client} (id {client + 1})"
    assert detail.startswith(f"Demand {solved.instance.demands[client]} · route 2, stop 1")


def test_a_click_singles_out_a_route(show, solved):
    page = show(solved)
    page.click("[data-route='2'] .stop")
    assert chosen(page) == ["2"]
    faded = page.each(".line", "getComputedStyle(e).strokeOpacity < 1")
    assert faded == [number != 2 for number in range(1, len(solved.routes) + 1)]
    assert page.each(".sheet.shown h3") == ["Route 2"]
    page.click("tr[data-route='3']")
    assert chosen(page) == ["3"]
    page.click("tr[data-route='3']")
    assert chosen(page) == []


def test_the_keyboard_does_the_same(show, solved):
    page = show(solved)
    page.value("document.getElementById('zoom-whole').focus()")
    for key in ("Tab", "ArrowRight", "ArrowRight", "Enter"):
        page.press(key)
    assert "route 1, stop 1" in page.each("#tip")[0]
    assert chosen(page) == ["1"]
    page.press("Escape")
    assert chosen(page) == []
    for key in ("Tab", "Tab", "Enter"):
        page.press(key)
    assert chosen(page) == ["2"]


def test_names_stay_text(show, hostile):
    page = show(hostile)
    assert page.each("h1") == [hostile.instance.name]
    assert page.each("script, img", "e.tagName") == ["SCRIPT"]
    for number, names in enumerate(hostile.route_ids, 1):
        assert page.each(f"[data-route='{number}'] .itinerary") == [" → ".join(names)]
        assert page.each(f"[data-sheet='{number}'] strong") == [hostile.instance.ids[0], *names]
        page.hover(f"[data-route='{number}'] .stop")
        assert page.each("#tip strong") == names[:1]
    assert page.each(".line", "e.points.length") == [len(route) + 1 for route in hostile.routes]


def test_settings_are_shown_without_secrets(show, solved):
    settings = cvrp.Settings.load(seed=7, solver_options={"WLSSecret": "swordfish"})
    page = show(replace(solved, _settings=settings))
    assert page.each(".changed") == ["seed7", "solver_options.WLSSecret(hidden)"]


def test_an_edited_model_is_announced(show, solved):
    assert show(solved).each(".status, #variables") == ["Proved optimal"]
    page = show(replace(solved, edited=True, variables={"hired": 2.0, "y[<b>]": 0.0}))
    assert page.each(".status") == ["Proved optimal for the edited model"]
    assert "The model was edited" in page.each("#verdict")[0]
    assert page.each("#variables div") == ["hired2", "y[<b>]0"]
    assert len(page.each("#convergence svg, #tree")) == 2


def test_the_tree_has_a_dot_for_each_node(show, unusual):
    page = show(unusual["large"])
    assert page.each("#tree", "e.checkVisibility()") == [False]
    page.click("#search summary")
    assert len(page.each("#tree circle", "1")) == 2000
    assert page.each(".branch", "e.getAttribute('d').split('L').length") == [2000]
    assert page.each(".branch", "Math.round(e.getBBox().height)") == [270]


def test_the_theme_follows_the_system(show, solved):
    colour = "getComputedStyle(e).backgroundColor"
    assert show(solved).each("body", colour) != show(solved, scheme="dark").each("body", colour)


@pytest.mark.parametrize(
    "case", ["one", "none", "infeasible", "unknown", "idle", "together", "large"]
)
def test_unusual_results_fit_a_phone(show, unusual, case):
    result = unusual[case]
    page = show(result, width=380)
    assert len(page.each(".stop")) == result.instance.n
    assert page.each("#reason") == ([f"Reason: {result.reason}"] if result.reason else [])
    assert page.value("document.documentElement.scrollWidth") <= 380
    assert not re.search(r"\b(nan|NaN|None|Infinity)\b", page.each("main", "e.innerHTML")[0])
