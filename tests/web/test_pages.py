"""Both pages, in headless Chromium."""

import functools
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from proxy.web.pages import YASGUI_URL
from tests.support import needs, servers
from tests.support.data import PREFIXES, configuration

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    program = needs.program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """A page that can reach loopback only, and that must raise no error."""
    with browser.new_context() as context:
        page, problems = context.new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.route(
            lambda url: not url.startswith("http://127.0.0.1:"),
            lambda route: (problems.append(route.request.url), route.abort()),
        )
        yield page
    assert problems == []


def settled(page):
    expect(page.locator("#outcome")).to_have_attribute("aria-busy", "false")


def open_query(page, server, query):
    page.goto(f"{server.url}/#{urlencode({'query': query})}")
    settled(page)


def test_the_first_screen_shows_an_answer_its_scores_and_its_rewriting(page, demo_server):
    page.goto(demo_server.url)
    expect(page.locator("tbody tr")).to_have_count(2)
    expect(page.locator("tbody tr", has_text="Sandra Bullock")).to_contain_text("dbpedia")
    expect(page.locator("#quality")).to_contain_text("predicted F1")
    expect(page.locator("mark.old", has_text="movie:actor_name")).to_be_visible()
    expect(page.locator("mark.new", has_text="dbo:starring")).to_be_visible()
    expect(page.locator(".steps li", has_text="→ dbo:starring")).to_contain_text("agrees on 11 of 11")
    expect(page.locator("mark", has_text="?film")).to_have_count(0)


def test_an_empty_answer_shows_its_cause_and_an_alternative_that_runs(page, demo_server):
    page.goto(demo_server.url)
    page.get_by_role("button", name="A mistake").click()
    expect(page.locator("#alternatives pre")).to_contain_text("?director movie:director ?film")
    page.get_by_role("button", name="subject and object swapped").click()
    expect(page.locator("tbody")).to_contain_text("Unforgiven")
    page.go_back()
    expect(page.locator("#alternatives")).to_be_visible()


def test_by_keyboard_with_a_choice_of_datasets_and_a_link_that_can_be_shared(page, demo_server):
    page.goto(demo_server.url)
    settled(page)
    page.locator("#query").fill('SELECT ?f { ?f dc:title "Speed" }')
    for key in ("Tab", "Tab", "Space", "Control+Enter"):
        page.keyboard.press(key)
    expect(page.locator("td.origin")).to_have_text(["dbpedia"])
    other = page.context.new_page()
    other.goto(page.url)
    expect(other.get_by_label("linkedmdb")).not_to_be_checked()
    expect(other.locator("tbody a")).to_have_text(["http://data.linkedmdb.org/resource/film/107"])


@pytest.mark.parametrize(
    ("query", "marks"),
    [
        (
            'SELECT ?f { ?f dc:title "Speed" }',
            {"CSV": "f\r\nhttp", "TSV": "?f\n<http", "JSON": '"bindings"', "XML": "<sparql"},
        ),
        (
            'CONSTRUCT WHERE { ?f dc:title "Speed" }',
            {"Turtle": "> <", "N-Triples": "> <", "RDF/XML": "<rdf:RDF", "JSON-LD": '"@id"'},
        ),
    ],
)
def test_downloads(page, demo_server, query, marks):
    open_query(page, demo_server, query)
    for name, mark in marks.items():
        with page.expect_download() as download:
            page.get_by_role("button", name=name, exact=True).click()
        text = download.value.path().read_bytes().decode()
        assert mark in text and "film/107" in text


def test_a_syntax_error_is_shown_and_pointed_at(page, demo_server):
    open_query(page, demo_server, "SELECT * {\n ?s ?p }")
    expect(page.get_by_role("alert")).to_contain_text("line 2, column 8")
    assert page.evaluate("() => { const e = document.activeElement; return e.value[e.selectionStart] }") == "}"


def test_a_narrow_screen_needs_no_sideways_scrolling(page, demo_server):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(demo_server.url)
    for example in page.locator("#examples button").all():
        example.click()
        settled(page)
        assert page.evaluate("() => document.documentElement.scrollWidth") <= 360


def test_partial_and_withheld_answers_and_text_that_looks_like_markup(page, tmp_path, endpoint):
    markup = "</script><img src=x onerror=alert(1)>"
    down = endpoint("")
    down.fault = lambda exchange: exchange.send(500, b"<b:b>broken", "text/plain")
    source = f's:a s:director "{markup}", <javascript:alert(1)>, s:b .'
    settings = {"other": down.settings, "min_quality": 0.7, "examples": [{"title": markup, "query": markup}]}
    with servers.proxy(tmp_path, configuration(tmp_path, source, "t:x t:director t:y .", **settings)) as server:
        open_query(page, server, PREFIXES + "SELECT ?o { ?s s:director ?o }")
        expect(page.locator(".notice.failed")).to_contain_text("Partial answer. other failed")
        expect(page.locator(".notice.withheld")).to_contain_text("target was withheld")
        expect(page.locator("tbody")).to_contain_text(markup)
        expect(page.locator("img")).to_have_count(0)
        expect(page.locator("tbody a")).to_have_text(["http://s.example/b"])
        page.get_by_role("button", name="Show them anyway").click()
        expect(page.locator("tbody tr")).to_have_count(4)


class TestYasgui:
    @pytest.fixture
    def package(self):
        return needs.node_package("@zazuko/yasgui")

    def run(self, page):
        page.locator(".yasqe_queryButton").click()
        expect(page.locator(".yasr_results")).to_contain_text("Sandra Bullock")

    def test_the_pinned_files_have_the_stated_hashes_and_the_scores_are_shown(self, page, demo_server, package):
        def from_npm(route):
            route.fulfill(
                path=package / "build" / route.request.url.removeprefix(YASGUI_URL),
                headers={"Access-Control-Allow-Origin": "*"},
            )

        page.route(YASGUI_URL + "*", from_npm)
        page.goto(demo_server.url + "/yasgui")
        expect(page.locator("[integrity]")).to_have_count(2)
        self.run(page)
        expect(page.locator(".proxy-scores")).to_contain_text("dbpedia: ok, 2 found")
        expect(page.locator(".proxy-scores .good", has_text="Quality")).to_be_visible()

    def test_with_no_network_it_says_what_to_do(self, page, demo_server):
        page.route(YASGUI_URL + "*", lambda route: route.abort())
        page.goto(demo_server.url + "/yasgui")
        expect(page.get_by_role("alert")).to_contain_text("name its folder")

    def test_from_a_folder(self, page, tmp_path, package):
        examples = [{"title": "", "query": "SELECT ?o { ?s ?p ?o }"}]
        with servers.proxy(
            tmp_path, configuration(tmp_path, None, 't:a t:p "Sandra Bullock" .', yasgui=package, examples=examples)
        ) as server:
            page.goto(server.url + "/yasgui")
            self.run(page)
            expect(page.locator(".proxy-scores")).to_contain_text("Quality 1.00")

    def test_stock_yasgui_on_another_origin(self, page, demo_server, package, tmp_path):
        (tmp_path / "build").symlink_to(package / "build")
        (tmp_path / "index.html").write_text(
            '<meta charset="utf-8"><link rel="stylesheet" href="build/yasgui.min.css">'
            '<script src="build/yasgui.min.js"></script><div></div><script>'
            f'const y = new Yasgui(document.querySelector("div"), {{yasqe: {{autocompleters: []}},'
            f' requestConfig: {{endpoint: "{demo_server.url}/sparql", headers: {{"X-Own": "1"}}}}}})</script>'
        )
        with ThreadingHTTPServer(
            ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
        ) as site:
            threading.Thread(target=site.serve_forever, daemon=True).start()
            page.goto(f"http://127.0.0.1:{site.server_port}/")
            page.evaluate(
                "text => { y.getTab().setQuery(text) }",
                "SELECT * { ?a <http://data.linkedmdb.org/resource/movie/actor_name> ?n }",
            )
            self.run(page)
            page.evaluate("() => { y.getTab().setQuery('DROP ALL') }")
            page.locator(".yasqe_queryButton").click()
            expect(page.locator(".yasr_results")).to_contain_text("Updates are refused")
            site.shutdown()
