import pytest

from proxy.alignment.store import Store
from tests.support import needs
from tests.support.alignments import alignment, built, cell, inverse, klass, literal, named, relation, restriction

TARGET = """
t:a a t:A, t:B ; t:p t:b ; t:n 5 . t:b a t:B ; t:p t:c ; t:q t:d ; t:n 20 . t:c a t:C ; t:n "x" .
t:d a t:A ; t:p t:b, t:c ; t:q t:b .
"""
A, B, C, P, Q, N = *map(klass, ("t:A", "t:B", "t:C")), relation("t:p"), relation("t:q"), named("Property", "t:n")
CLASSES = {
    "and": (built("Class", "and", A, B), "a"),
    "or": (built("Class", "or", A, B), "a b d"),
    "not": (built("Class", "and", B, built("Class", "not", A)), "b"),
    "some": (restriction("AttributeDomain", onAttribute=P, exists=C), "b d"),
    "only": (restriction("AttributeDomain", onAttribute=P, all=B), "a"),
    "value": (restriction("AttributeValue", "equals", onAttribute=P, value=named("Instance", "t:b")), "a d"),
    "greater": (restriction("AttributeValue", "greater-than", onAttribute=N, value=literal(9, "xsd:integer")), "b"),
    "occurs": (restriction("AttributeOccurence", "greater-than", onAttribute=P, value=1), "d"),
    "occurs once": (restriction("AttributeOccurence", "equals", onAttribute=P, value=1), "a b"),
}
PROPERTIES = {
    "and": (built("Relation", "and", P, Q), "db"),
    "or": (built("Relation", "or", P, Q), "ab bc bd db dc"),
    "not": (built("Relation", "and", Q, built("Relation", "not", P)), "bd"),
    "inverse": (inverse(Q), "bd db"),
    "compose": (built("Relation", "compose", P, Q), "ad dd"),
    "transitive": (built("Relation", "transitive", P), "ab ac bc db dc"),
    "domain": (built("Relation", "and", P, restriction("RelationDomain", class_=B)), "ab bc"),
    "range": (built("Relation", "and", P, restriction("RelationCoDomain", class_=C)), "bc dc"),
}


@pytest.mark.parametrize("side", [1, -1], ids=["from the left", "from the right"])
class TestExpressions:
    @pytest.mark.parametrize("name", CLASSES)
    def test_a_class(self, make, tmp_path, name, side):
        expression, members = CLASSES[name]
        proxy = make("", TARGET, [alignment(tmp_path, cell(*(klass("s:U"), expression)[::side]))], ruleset="exact")
        assert proxy.in_target("SELECT * { ?x a s:U }") == [f"t:{each}" for each in members.split()]

    @pytest.mark.parametrize("name", PROPERTIES)
    def test_a_property(self, make, tmp_path, name, side):
        expression, pairs = PROPERTIES[name]
        proxy = make("", TARGET, [alignment(tmp_path, cell(*(relation("s:u"), expression)[::side]))], ruleset="exact")
        assert proxy.in_target("SELECT * { ?x s:u ?y }") == [f"t:{x} t:{y}" for x, y in pairs.split()]


def test_a_complex_side_is_recognised_where_a_query_spells_it_out(make, tmp_path):
    accepted = restriction("AttributeDomain", onAttribute=relation("s:decision"), exists=klass("s:Yes"))
    proxy = make("", TARGET, [alignment(tmp_path, cell(accepted, A))], ruleset="exact")
    assert proxy.in_target("SELECT ?x { ?x s:decision [ a s:Yes ] }") == ["t:a", "t:d"]
    assert proxy.explain("SELECT ?x ?d { ?x s:decision ?d . ?d a s:Yes }")["steps"] == []


@pytest.mark.parametrize(("stated", "rule"), [("&lt;", "H10"), ("&gt;", "H13")])
def test_a_subsumption_feeds_the_hierarchy_rules(make, tmp_path, stated, rule):
    proxy = make("", TARGET, [alignment(tmp_path, cell(klass("s:U"), CLASSES["some"][0], stated))], ruleset="classic")
    assert [step["rule"] for step in proxy.explain("SELECT * { ?x a s:U }")["steps"]] == [rule]
    assert proxy.in_target("SELECT * { ?x a s:U }") == ["t:b", "t:d"]


def test_an_unsupported_cell_is_reported(tmp_path):
    (report,) = Store([alignment(tmp_path, cell(klass("s:U"), A, "overlaps"), cell(klass("s:V"), B))]).reports
    assert report.mappings == 1
    assert "'overlaps' is not supported" in report.skipped[0]


@pytest.mark.parametrize(("name", "counts"), [("film-links.xml", (110, 101, 0)), ("geolink.edoal", (100, 0, 11))])
def test_published_alignments_load(name, counts):
    (report,) = Store([needs.shared("samples/alignments") / name]).reports
    assert (report.mappings, report.negative, len(report.skipped)) == counts


def test_every_cell_of_the_samples_is_used_or_reported():
    for path in needs.shared("samples/alignments").iterdir():
        (report,) = Store([path]).reports
        cells = path.read_text("utf-8").count("</Cell>")
        assert report.mappings + report.negative + len(report.skipped) == cells > 0, path
