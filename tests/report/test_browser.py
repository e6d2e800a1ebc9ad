"""The report in a real browser."""

from pathlib import Path

import networkx as nx
import pytest

import luem_spark as luem

pytestmark = [pytest.mark.browser, pytest.mark.slow]

MARKUP = "</script><img src=x onerror=document.title='ran'>"
# Three stars, whose hubs are 0, 1201 and 1232. As text, 1,200 friends would sort between 9 and 30.
GRAPH = nx.disjoint_union_all([nx.star_graph(1200), nx.star_graph(30), nx.star_graph(9)])
NAMES = {0: "Zoe", 1201: "Émile", 1232: "Adam", 1210: "Inés Müller", 1235: MARKUP}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    people = {"id": list(GRAPH), "name": [NAMES.get(node) for node in GRAPH], "team": ["a" * 80] * len(GRAPH)}
    network = luem.load(GRAPH, engine="local")
    network.select(1, 1, 3, people=people, label="name", segment="team", assign=True, backups=True).save(folder)
    return Path(luem.run("report", folder=folder).to_dict()["report"]).as_uri()


@pytest.fixture
def open_report(browser, report):
    """Opens the report with some settings. It must cause no error, and ask for nothing but itself."""
    complaints, requests = [], set()

    def opened(**settings):
        page = browser.new_page(**settings)
        page.on("pageerror", complaints.append)
        page.on("console", complaints.append)
        page.on("request", lambda request: requests.add(request.url))
        page.goto(report)
        return page

    yield opened
    assert (complaints, requests) == ([], {report})


def names(page):
    return page.locator(".roster .name bdi").all_inner_texts()


def test_seeds_are_sorted_by_number_or_by_name(open_report):
    page = open_report()
    for title, expected in [
        ("friends", ["Zoe", "Émile", "Adam"]),
        ("friends", ["Adam", "Émile", "Zoe"]),
        ("#", ["Zoe", "Émile", "Adam"]),
        ("seed", ["Adam", "Émile", "Zoe"]),
    ]:
        page.get_by_role("button", name=title).click()
        assert names(page) == expected


@pytest.mark.parametrize("scripts", [True, False])
def test_a_seed_opens_to_its_people_with_or_without_scripts(open_report, scripts):
    page = open_report(java_script_enabled=scripts)
    assert page.locator(".people li:visible").count() == 0
    assert page.get_by_role("searchbox").is_visible() == scripts
    page.locator("summary", has_text="Adam").click()
    assert page.locator(".people li:visible").all_inner_texts() == [
        f"{MARKUP} 1235", *(str(node) for node in range(1233, 1242) if node != 1235)
    ]  # fmt: skip


def test_a_search_finds_a_person_and_leads_to_their_seed(open_report):
    page = open_report()
    found = page.locator("#finder li")
    for query, first in [
        ("muller INES", "Inés Müller 1210 is looked after by Émile 1201"),
        ("emile", "Émile 1201 is a seed: Émile 1201"),
        ("120", "120 is looked after by Zoe 0"),
        ("<b>nobody", "Nobody of that name or id is engaged."),
        ("onerror", f"{MARKUP} 1235 is looked after by Adam 1232"),
    ]:
        page.get_by_role("searchbox").fill(query)
        assert found.first.inner_text() == first
    found.get_by_role("link").click()
    assert page.locator(".found:visible").inner_text() == f"{MARKUP} 1235"
    assert page.locator("img").count() == 0 and page.title() != "ran"


def test_it_fits_a_phone_and_paper(open_report):
    page = open_report(viewport={"width": 360, "height": 740})
    page.locator("summary", has_text="Adam").click()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 688, "height": 1000})  # This is A4 without its margins.
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") == 688
    assert names(page) == ["Zoe", "Émile", "Adam"] and not page.get_by_role("searchbox").is_visible()
