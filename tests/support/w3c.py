"""The W3C SPARQL test suite's manifests."""

from pathlib import Path

import rdflib

MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")


def entries(folder):
    """Each listed test as (manifest graph, test node, kind)."""
    for manifest in sorted(folder.glob("*/*/manifest.ttl")):
        graph = rdflib.Graph().parse(manifest)
        for listed in graph.objects(None, MF.entries):
            for test in graph.items(listed):
                yield graph, test, str(graph.value(test, rdflib.RDF.type)).rpartition("#")[2]


def path_of(iri):
    return Path(str(iri).removeprefix("file://"))
