"""The report's map, moved as a user moves it."""

import math

import pytest

INN, PIER = (f".stop[data-name={name}]" for name in ("Inn", "Pier"))


def apart(page):
    """In pixels, for two stops that lie 40 apart."""
    return math.dist(page.centre(INN).values(), page.centre(PIER).values())


def test_the_wheel_zooms_on_the_pointer_and_marks_keep_their_size(show, day):
    page = show(day)
    place, before = page.hover(INN), apart(page)
    size = page.each(INN, "e.getBoundingClientRect().width")
    page.wheel(INN, -240)
    assert apart(page) == pytest.approx(2 * before, rel=0.01)
    assert page.centre(INN) == pytest.approx(place, abs=2)
    assert page.each(INN, "e.getBoundingClientRect().width") == pytest.approx(size, abs=1.5)


def test_the_scale_is_true_at_every_zoom(show, day):
    page, seen = show(day), []
    for button in ("#zoom-in", "#zoom-in", "#zoom-out", "#zoom-whole"):
        page.click(button)
        bar = page.each("#scale path", "e.getBBox().width * e.getScreenCTM().a")[0]
        assert bar / float(page.each("#scale text")[0]) == pytest.approx(apart(page) / 40, rel=0.01)
        seen.append(apart(page))
    assert [one / seen[-1] for one in seen] == pytest.approx([2, 4, 2, 1], rel=0.01)


def test_a_drag_moves_the_map_and_picks_nothing(show, day):
    page = show(day)
    page.wheel(INN, -240)
    before = page.centre(INN)
    page.drag(INN, 40, -30)
    assert page.centre(INN) == pytest.approx({"x": before["x"] + 40, "y": before["y"] - 30}, abs=1)
    assert page.each(".chosen") == []


def test_fingers_pinch_drag_and_tap(show, day):
    page = show(day, width=380)
    x, y = page.hover("#map").values()
    before = apart(page)
    page.touch(*([(x - half, y), (x + half, y)] for half in (40, 60, 80)))
    assert apart(page) == pytest.approx(2 * before, rel=0.02)
    start = page.centre(PIER)
    page.touch([(x, y)], [(x - 30, y + 20)], [(x - 60, y + 40)])
    assert page.centre(PIER) == pytest.approx({"x": start["x"] - 60, "y": start["y"] + 40}, abs=1)
    page.click("#zoom-whole")
    page.touch([tuple(page.centre(INN).values())])
    assert page.each("#routes .chosen .badge") == ["1"]
    assert page.each("#tip:not([hidden]) strong") == ["Inn"]


def test_a_chosen_route_numbers_its_names(show, day):
    page = show(day)
    assert sorted(page.each("#names text")) == sorted(day.instance.ids)
    page.click("#routes [data-route='1']")
    assert page.each("#names text") == ["Yard", "1. Inn", "2. Pier"]


def test_a_crowded_map_finds_a_stop_and_names_its_neighbours(show, unusual):
    page = show(unusual["large"])
    assert len(page.each("#names text")) <= 1
    page.click("#find")
    page.call("Input.insertText", text="777")
    page.press("Enter")
    assert page.each("#routes .chosen .badge") == ["156"]
    assert page.each("#tip strong")[0].startswith("Client 777")
    page.press("Escape")
    boxes = page.each("#names text", "e.getBoundingClientRect().toJSON()")
    assert len(boxes) > 20
    for at, a in enumerate(boxes):
        for b in boxes[:at]:
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            assert min(across, min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])) < 2
