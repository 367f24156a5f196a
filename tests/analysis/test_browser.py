from itertools import product

import pytest

from densemine.analysis.report.page import Report
from densemine.cli.summary import _number
from tests.analysis.browser import CHROMIUM, opened, running_browser
from tests.analysis.folders import HOSTILE, write_input, write_result
from tests.analysis.test_report import bicluster_result, editing_result, graph_result, page_of, slices_result

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs a browser: install chromium")


def plain_graph_result(folder):
    edges = write_input(folder / "edges.csv", ["from", "to"], map(tuple, ["ab", "bc", "ac"]), "edges")
    return write_result(folder / "result", ["vertex", "dimension"], [("abc", "")], job="gamer", inputs=[edges])


KINDS = {  # how to make a result, and how many of which shape its first picture has
    "block": (lambda folder: bicluster_result(folder, [("a", "x"), ("b", "y")], [("ab", "xy")]), "rect.hole", 2),
    "slices": (slices_result, "rect.present", 17),
    "graph": (graph_result, ".edge, .profile", 5 + 4),
    "plain graph": (plain_graph_result, ".edge, .profile", 3),
    "large graph": (lambda folder: graph_result(folder, 45), ".profile", 40),
    "editing": (editing_result, "rect.added, rect.deleted", 2),
    "concepts": (lambda folder: write_result(folder / "result", ["a", "b"], [("ab", "x")], job="concepts"), "rect", 2),
    "empty": (lambda folder: write_result(folder / "result", ["a", "b"], []), "rect", 0),
}


@pytest.fixture(scope="module")
def browser():
    with running_browser() as running:
        yield running


def ranks(page):
    return [int(text) for text in page.locator("#clusters tbody td:first-child").all_inner_texts()]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_drawn_and_fits_a_narrow_screen(browser, tmp_path, kind):
    make, shapes, count = KINDS[kind]
    page_of(make(tmp_path))
    with opened(browser, tmp_path / "report.html", width=360) as page:
        assert page.locator("#detail figure").locator(shapes).count() == count
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_search_sort_and_threshold(browser, tmp_path):
    clusters = [(["Ant", "bee"], "uvwxy"), (["cat", "dog", "eel"], "st"), (["mantis", "12"], "q")]
    page_of(write_result(tmp_path / "result", ["animal", "letter"], clusters, [0.8, 0.5, 1]))
    with opened(browser, tmp_path / "report.html") as page:
        assert ranks(page) == [1, 2, 3]
        for column, expected in [
            ("density", [3, 1, 2]),
            ("density", [2, 1, 3]),
            ("size", [1, 2, 3]),
            ("size", [3, 2, 1]),
            ("score", [1, 2, 3]),
        ]:
            page.get_by_role("button", name=column).click()
            assert ranks(page) == expected
        page.locator("#clusters tbody tr").nth(1).click()
        assert page.locator(".members").first.locator("span").all_inner_texts() == ["cat", "dog", "eel"]
        page.fill("#search", "ANT")
        assert ranks(page) == [1, 3]
        assert page.locator("mark").all_inner_texts() == ["Ant"]
        page.fill("#search", "1")
        assert ranks(page) == []
        page.fill("#threshold", "80")
        assert page.inner_text("#kept") == "2 of 3 clusters (66.7%) have density 0.8 or more."
        page.select_option("#measure", "animal count")
        assert page.inner_text("#kept") == "3 of 3 clusters (100%) have animal count 2 or more."


def test_the_slider_names_its_flag_and_the_command_follows(browser, tmp_path):
    source = write_input(tmp_path / "input.csv", ["user", "item"], map(tuple, ["ax", "ay", "bx", "cz"]))
    clusters, parameters = [("ab", "xy"), ("c", "z")], {"min_density": "2/3"}
    page_of(write_result(tmp_path / "result", ["a", "b"], clusters, [0.75, 1], inputs=[source], parameters=parameters))
    with opened(browser, tmp_path / "report.html") as page:
        assert "score is density × mass" in page.inner_text("#meanings")
        for step, option, covered in [("14", "--min-density 0.8 ", "25%"), ("0", "--min-density 2/3 ", "100%")]:
            page.fill("#threshold", step)
            assert option in page.inner_text("#advice") and option in page.text_content("#command")
            assert f"cover {covered}" in page.inner_text("#kept")


def test_numbers_are_rounded_as_on_the_terminal(browser, tmp_path):
    values = [0, 1, 0.5625, 0.9375, 0.99951, 14.0625, 14.45, 2.0005, 999.95, 100, 1000.5, 1234567.5, 0.00001234]
    page_of(write_result(tmp_path / "result", ["a", "b"], [("a", "x")]))
    with opened(browser, tmp_path / "report.html") as page:
        assert page.evaluate("(values) => values.map(number)", values) == list(map(_number, values))


def test_hostile_labels_show_as_text(browser, tmp_path):
    page_of(bicluster_result(tmp_path, product(HOSTILE, HOSTILE), [(HOSTILE, HOSTILE)], modes=HOSTILE[:2]))
    with opened(browser, tmp_path / "report.html") as page:
        assert page.locator(".members span").all_text_contents() == sorted(HOSTILE) * 2
        assert set(HOSTILE) <= set(page.locator("#detail svg title").all_text_contents())
        assert " × ".join(HOSTILE[:2]) in page.locator("dd").all_text_contents()
        page.fill("#search", "</script><img")
        assert page.locator("mark").all_text_contents() == [HOSTILE[1]] * 2
        assert page.evaluate("[window.harmed, document.images.length, document.scripts.length]") == [None, 0, 2]


def test_the_page_works_in_the_frame_that_a_notebook_shows(browser, tmp_path):
    html, _ = page_of(write_result(tmp_path / "result", ["a", "b"], [(HOSTILE, "x"), ("b", "y")], job="concepts"))
    (tmp_path / "notebook.html").write_text(
        f"<meta charset='utf-8'><div hidden>{Report(html, 2, [])._repr_html_()}</div>"
    )
    with opened(browser, tmp_path / "notebook.html") as page:
        page.evaluate("document.querySelector('div').hidden = false")  # as when a cell's output is laid out late
        frame = page.frame_locator("iframe")
        frame.locator("#curve svg").wait_for(timeout=10_000)  # until it is visible, which takes a width
        assert ranks(frame) == [1, 2]
        assert frame.locator("h2").first.inner_text() == "The best clusters"
