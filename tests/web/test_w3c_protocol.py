"""The query tests of the W3C protocol manifest, against gunicorn."""

import io

import pyoxigraph as ox
import rdflib
from rdflib import RDFS, Namespace

from tests.support import servers
from tests.support.w3c import MF, path_of

HT, CNT = Namespace("http://www.w3.org/2011/http#"), Namespace("http://www.w3.org/2011/content#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")


def send(url, graph, request):
    listed = graph.value(request, HT.headers)
    headers = {
        str(graph.value(h, HT.fieldName)): str(graph.value(h, HT.fieldValue))
        for h in (graph.items(listed) if listed else ())
    }
    content = graph.value(request, HT.body)
    body = content and str(graph.value(content, CNT.chars)).encode(str(graph.value(content, CNT.characterEncoding)))
    return servers.http.request(
        str(graph.value(request, HT.methodName)),
        url + graph.value(request, HT.absolutePath),
        body=body,
        headers=headers,
    )


def test_the_query_tests_pass(w3c_tests, tmp_path):
    tests = [
        (g, t)
        for g, t, kind in w3c_tests
        if kind == "ProtocolTest" and "/protocol/" in t and "quer" in t.rpartition("#")[2]
    ]
    graph, store = tests[0][0], ox.Store()
    for data in graph.objects(None, UT.graphData):
        store.load(path=path_of(graph.value(data, UT.graph)), to_graph=ox.NamedNode(str(graph.value(data, RDFS.label))))
    store.dump(tmp_path / "data.nq", ox.RdfFormat.N_QUADS)
    with servers.proxy(tmp_path, {"datasets": {"data": {"files": ["data.nq"]}}, "targets": ["data"]}) as proxy:
        for _, test in tests:
            for request in graph.items(graph.value(graph.value(test, MF.action), HT.requests)):
                reply, expected = send(proxy.url, graph, request), graph.value(request, HT.resp)
                assert f"{reply.status // 100}xx" in [
                    status[-3:] for status in graph.objects(expected, MF.expectedStatus)
                ], test
                kind, media_type = (
                    str(graph.value(expected, MF.expectedFormat)),
                    reply.headers["Content-Type"].partition(";")[0],
                )
                if kind == "RDF":
                    rdflib.Graph().parse(data=reply.data, format=media_type)
                elif kind in ("boolean", "tabular"):
                    result = rdflib.query.Result.parse(io.BytesIO(reply.data), content_type=media_type)
                    assert (result.type == "ASK") == (kind == "boolean"), test
                    truth = graph.value(expected, MF.expectedBoolean)
                    assert truth is None or result.askAnswer == truth.toPython(), test
    assert len(tests) == 20
