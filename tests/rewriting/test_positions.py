"""IRIs are rewritten wherever they stand, and nothing else about the query changes."""

import pytest

from proxy import LimitError
from tests.support.data import each, rows_of

TARGET = """
t:a a t:C ; t:p t:b ; t:p2 t:b, t:c ; t:name "A" . t:b t:p t:c ; t:name "B" . t:c t:link t:m1, t:m2 .
GRAPH t:g { t:x t:inside t:y }
"""
MAPPINGS = """
s:p owl:equivalentProperty t:p, t:p2 . s:name owl:equivalentProperty t:name . s:C owl:equivalentClass t:C .
s:a owl:sameAs t:a . s:b owl:sameAs t:b . s:m owl:sameAs t:m1, t:m2 . s:inside owl:equivalentProperty t:inside .
"""
CASES = """
SELECT * { s:a s:p ?o }                                              | t:b, t:c
SELECT (COUNT(*) AS ?n) { ?s s:p ?o }                                | 3
SELECT * { ?s s:p [ s:name "B" ] }                                   | t:a
SELECT (COUNT(DISTINCT *) AS ?n) { ?s s:p [] }                       | 2
SELECT * { s:a s:p/s:name ?n }                                       | B
SELECT * { s:b ^s:p ?s }                                             | t:a
SELECT * { s:b s:p|s:name ?o }                                       | B, t:c
SELECT * { s:a s:p+ ?o }                                             | t:b, t:c
SELECT * { s:b (^s:p)*/s:name ?o }                                   | A, B
SELECT * { s:b !s:p ?o }                                             | B
SELECT * { ?s s:name ?n OPTIONAL { ?s a s:C ; s:p s:b BIND(1 AS ?y) } } | t:a A 1, t:b B -
SELECT ?s { { ?s a s:C } UNION { ?s s:name "B" } }                   | t:a, t:b
SELECT ?s { ?s s:name ?n MINUS { ?s a s:C } }                        | t:b
SELECT ?s { ?s s:name ?n FILTER NOT EXISTS { ?s s:p s:b } }          | t:b
SELECT (EXISTS { s:a a s:C } AS ?e) {}                               | true
SELECT * { { SELECT ?s (COUNT(?o) AS ?n) { ?s s:p ?o } GROUP BY ?s } } | t:a 2, t:b 1
SELECT ?n { VALUES ?s { s:a s:nowhere } ?s s:name ?n }               | A
SELECT ?n { ?s s:name ?n } VALUES ?s { s:b }                         | B
SELECT ?o { VALUES ?p { s:name } s:a ?p ?o }                         | A
SELECT ?s { VALUES ?c { s:C } ?s a ?c }                              | t:a
SELECT ?n { BIND(s:b AS ?s) ?s s:name ?n }                           | B
SELECT ?n { ?s s:name ?n FILTER(?s != s:a) }                         | B
SELECT ?o { t:c ?p ?o FILTER(?o = s:m) }                             | t:m1, t:m2
SELECT ?o { t:c ?p ?o FILTER(?o NOT IN (s:m)) }                      |
SELECT ?o { BIND(s:m AS ?o) t:c ?p ?o }                              | t:m1, t:m2
SELECT ?p { t:c ?p s:m }                                             | t:link
SELECT * { GRAPH ?g { ?s s:inside ?o } }                             | t:g t:x t:y
SELECT ?_1 { ?_1 s:p [ s:name "B" ] }                                | t:a
SELECT ?tag { s:a a s:C BIND(u:marker AS ?tag) }                     | u:marker
"""


@pytest.mark.parametrize("ruleset", ["exact", "classic", "full"])
@pytest.mark.parametrize("line", CASES.strip().split("\n"), ids=lambda line: " ".join(line.split()))
def test_rows(make, line, ruleset):
    query, _, expected = line.rpartition(" |")
    proxy = make("s:x s:y s:z .", TARGET, MAPPINGS, ruleset=ruleset)
    assert proxy.in_target(query) == [row.strip() for row in expected.split(",") if row.strip()]
    assert proxy.explain(query)["untranslated"] == []


def test_a_construct_template_stays_in_the_users_vocabulary(make):
    proxy = make("", TARGET, MAPPINGS)
    query = "CONSTRUCT { ?s s:name ?n ; t:p s:a } WHERE { ?s a s:C ; s:name ?n }"
    assert "?s s:name ?n" in proxy.explain(query)["query"].partition("WHERE")[0]
    assert proxy.in_target(query) == ["t:a s:name A", "t:a t:p s:a"]


def test_describe(make):
    assert make("", TARGET, MAPPINGS).in_target("DESCRIBE s:b") == ["t:b t:name B", "t:b t:p t:c"]


def test_a_service_block_is_left_alone(make, endpoint):
    remote, target = endpoint('t:a s:name "far" .'), endpoint(TARGET)
    query = f"SELECT ?n ?far {{ ?s a s:C ; s:name ?n SERVICE <{remote.url}> {{ ?s s:name ?far }} }}"
    assert make("", target.settings, MAPPINGS).in_target(query) == ["A far"]


def test_a_query_that_needs_no_rewriting_goes_out_as_written_and_scores_1(make, endpoint):
    target = endpoint(TARGET)
    query = "select  ?n {\n t:a t:name ?n # as typed\n}"
    answer = make(None, target.settings).query(query)
    assert target.queries[-1].endswith(query)
    assert (rows_of(answer), answer.similarity, answer.quality) == (["A"], 1, 1)


def test_engine_terms_and_the_label_service_are_not_touched(make, endpoint):
    query = """SELECT ?x ?xLabel { ?x s:name ?n . ?n bif:contains "A" . hint:Query hint:optimizer "None"
               SERVICE wikibase:label { bd:serviceParam wikibase:language "en" } }"""
    explanation = make(None, endpoint(TARGET).settings, MAPPINGS).explain(query)
    assert explanation["untranslated"] == []
    for kept in ("?x ?xLabel", '<bif:contains> "A"', 'hint:optimizer "None"', 'wikibase:language "en"'):
        assert kept in explanation["query"]


def test_growth_past_the_limit_is_refused(make):
    proxy = make("", each(40, "t:a{n} t:p{n} t:b ."), each(40, "s:a owl:sameAs t:a{n} . s:p owl:sameAs t:p{n} ."))
    with pytest.raises(LimitError, match="would grow past"):
        proxy.explain("ASK { " + each(20, "s:a s:p ?o{n} .") + " }")
