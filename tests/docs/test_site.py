"""The site that scripts/docs builds: it has no dead link, needs no network, and can be searched."""

from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest


class Page(HTMLParser):
    """The anchors of an HTML file, and the addresses that it links to or loads."""

    def __init__(self, path):
        super().__init__()
        self.anchors = {""}
        self.addresses = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        for name, value in attributes:
            if name == "id":
                self.anchors.add(value)
            elif name in ("href", "src"):
                self.addresses.append(urlsplit(value))


@pytest.mark.docs
def test_every_link_within_the_site_leads_somewhere(site):
    pages = {path: Page(path) for path in site.rglob("*.html")}
    assert site / "index.html" in pages and site / "docs" / "how-to" / "budget.html" in pages
    for path, page in pages.items():
        for address in page.addresses:
            if not address.scheme:
                target = (path.parent / unquote(address.path)).resolve() if address.path else path
                assert target.is_file(), (path, address)
                assert target not in pages or address.fragment in pages[target].anchors, (path, address)


@pytest.mark.docs
def test_dead_links_and_unlisted_pages_fail_the_build(manual):
    links = "[page](lost-page.md), [heading](usage.md#lost-heading), [file](../conf/lost-file.toml)"
    (manual.root / "docs" / "unlisted.md").write_text(f"# A page\n\n{links}\n")
    built = manual.build()
    assert built.returncode != 0
    for complaint in ("lost-page", "lost-heading", "lost-file", "isn't included in any toctree"):
        assert complaint in built.stderr


@pytest.mark.browser
def test_the_search_works_from_the_disk_and_nothing_is_fetched(browser, site):
    page = browser.new_page()
    errors, requests = [], []
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))

    page.goto((site / "index.html").as_uri())
    page.get_by_role("textbox", name="Search").fill("ambassadors")
    page.keyboard.press("Enter")
    page.locator("ul.search").get_by_role("link", name="Pick ambassadors from a log").first.click()

    page.wait_for_url("**/ambassadors.html*")
    assert errors == []
    assert [url for url in requests if not url.startswith(site.as_uri())] == []
