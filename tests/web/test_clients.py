"""Real clients, pointed at the demo under gunicorn."""

import json
import subprocess

import pyoxigraph as ox
import pytest
import rdflib
import SPARQLWrapper
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from tests.support import needs

MOVIE = rdflib.Namespace("http://data.linkedmdb.org/resource/movie/")
TITLE = rdflib.URIRef("http://purl.org/dc/elements/1.1/title")
GRAVITY = rdflib.URIRef("http://dbpedia.org/resource/Gravity_(2013_film)")
PATTERN = f'?film <{TITLE}> "Gravity" ; <{MOVIE.actor}> ?actor . ?actor <{MOVIE.actor_name}> ?name'
CAST = ["George Clooney", "Sandra Bullock"]


@pytest.fixture
def url(demo_server):
    return demo_server.url + "/sparql"


class TestSparqlWrapper:
    def ask(self, url, query, form=None, method=SPARQLWrapper.GET):
        client = SPARQLWrapper.SPARQLWrapper(url, returnFormat=form or SPARQLWrapper.XML)
        client.setMethod(method)
        client.setQuery(query)
        return client.query()

    def test_xml_by_default(self, url):
        result = self.ask(url, f"SELECT ?name {{ {PATTERN} }}")
        assert sorted(node.firstChild.data for node in result.convert().getElementsByTagName("literal")) == CAST
        assert float(result.info()["x-quality-score"]) > 0.8

    @pytest.mark.parametrize("method", [SPARQLWrapper.GET, SPARQLWrapper.POST])
    def test_a_long_query_as_json(self, url, method):
        result = self.ask(url, f"SELECT ?name {{ {PATTERN} }}" + " " * 100_000, SPARQLWrapper.JSON, method)
        assert sorted(row["name"]["value"] for row in result.convert()["results"]["bindings"]) == CAST

    def test_a_graph(self, url):
        graph = self.ask(url, f"CONSTRUCT {{ ?actor <{MOVIE.actor_name}> ?name }} WHERE {{ {PATTERN} }}").convert()
        assert sorted(map(str, graph.objects(None, MOVIE.actor_name))) == CAST


@pytest.mark.parametrize("kind", [rdflib.Graph, rdflib.Dataset])
def test_rdflibs_store(url, kind):
    graph = kind(SPARQLStore(url))
    query = f"SELECT ?name {{ ?film <{MOVIE.actor}> [ <{MOVIE.actor_name}> ?name ] }}"
    assert sorted(str(row.name) for row in graph.query(query, initBindings={"film": GRAVITY})) == CAST
    assert graph.query(f"ASK {{ {PATTERN} }}").askAnswer
    assert len(graph.query(f"CONSTRUCT {{ ?film <{MOVIE.actor}> ?actor }} WHERE {{ {PATTERN} }}").graph) == 2
    assert [str(value) for value in graph.objects(GRAVITY, MOVIE.runtime)] == ["91"]


def test_service_from_oxigraph(url):
    assert (
        sorted(row["name"].value for row in ox.Store().query(f"SELECT ?name {{ SERVICE <{url}> {{ {PATTERN} }} }}"))
        == CAST
    )


def test_service_from_rdflib(url):
    assert (
        sorted(str(row.name) for row in rdflib.Graph().query(f"SELECT ?name {{ SERVICE <{url}> {{ {PATTERN} }} }}"))
        == CAST
    )


def test_comunica_finds_the_endpoint_by_its_description(url):
    program = needs.node_package("@comunica/query-sparql") / "bin" / "query.js"
    command = [
        needs.program("node"),
        program,
        url,
        f"SELECT ?name {{ {PATTERN} }}",
        "-t",
        "application/sparql-results+json",
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    assert sorted(row["name"]["value"] for row in json.loads(output)["results"]["bindings"]) == CAST
