import runpy
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "docs" / "_site" / "settings_tables.py"


def test_the_configuration_page_is_up_to_date():
    script = runpy.run_path(str(SCRIPT))
    page = script["PAGE"].read_text("utf-8")
    assert page.count("<!-- generated: ") == 6
    assert page == script["refreshed"](page), "run: python docs/_site/settings_tables.py"
