"""rules.yaml is what runs."""

import pytest
import yaml

from proxy import ConfigError
from tests.support import needs

TARGET = 't:a t:made t:b . t:made rdfs:label "made" . t:b t:full "Ada Byron" .'


@pytest.fixture
def rules_with(tmp_path):
    def write(rule=None, **changes):
        document = yaml.safe_load((needs.ROOT / "rules.yaml").read_text("utf-8"))
        document["prefixes"] = {"my": "http://s.example/", "their": "http://t.example/"}
        if rule:
            document["rules"].append({"id": "X1", "kind": "X", **rule})
            document["orders"]["mine"] = ["X", "E"]
        for key, value in changes.items():
            document[key] |= value
        (path := tmp_path / "rules.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        return {"rules": path, "ruleset": "mine"}

    return write


def test_a_rule_over_a_new_relation(make, rules_with):
    rule = {"replace": "#s s:u #o", "by": "UNION(#o t:v #s)", "when": "s:u opposite t:v"}
    settings = rules_with(rule, relations={"opposite": {"symmetric": ["my:oppositeOf"]}})
    proxy = make("", TARGET, "s:madeBy s:oppositeOf t:made .", **settings)
    assert proxy.in_target("SELECT * { ?x s:madeBy ?y }") == ["t:b t:a"]
    assert proxy.in_target("SELECT * { t:b s:madeBy+ ?y }") == ["t:a"]


def test_a_rule_that_looks_into_the_datasets(make, rules_with):
    rule = {
        "replace": "#s s:u #o",
        "by": "#s t:v #o",
        "when": "SOURCE { s:u rdfs:label #l } . TARGET { t:v rdfs:label #l }",
    }
    proxy = make('s:p rdfs:label "made" .', TARGET, **rules_with(rule))
    assert proxy.in_target("SELECT * { ?x s:p ?y }") == ["t:a t:b"]


def test_a_rule_over_several_patterns(make, rules_with):
    by = '#s their:full ?n BIND(STRBEFORE(?n, " ") AS ?a) BIND(STRAFTER(?n, " ") AS ?b)'
    proxy = make("", TARGET, **rules_with({"replace": "#s my:first ?a . #s my:last ?b", "by": by}))
    assert proxy.in_target("SELECT * { ?x s:last ?l ; s:first ?f }") == ["t:b Byron Ada"]


def test_the_order_decides_which_rule_comes_first(make, rules_with):
    mappings = "s:p owl:equivalentProperty t:made ; rdfs:subPropertyOf t:full ."
    proxy = make("", TARGET, mappings, **rules_with(orders={"mine": ["H", "E"]}))
    assert proxy.in_target("SELECT ?y { ?x s:p ?y }") == ["Ada Byron"]


def test_a_measure_from_an_entry_point(make, rules_with, tmp_path, monkeypatch):
    (tmp_path / "lengths.py").write_text("def ratio(u, v): return len(v.labels[0]) / len(u.labels[0])")
    (package := tmp_path / "lengths-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: lengths\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[sparql_proxy.measures]\nlength = lengths:ratio\n")
    monkeypatch.syspath_prepend(tmp_path)
    rule = {"replace": "#s s:u #o", "by": "#s t:v #o", "when": "s:u eq t:v", "measure": "length"}
    proxy = make("", TARGET, "s:produced owl:equivalentProperty t:made .", **rules_with(rule))
    assert proxy.explain("ASK { ?x s:produced ?y }")["steps"][0]["similarity"] == 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"by": "#s t:w #o"}, "uses t:w, which neither"),
        ({"when": "s:u eqq t:v"}, "Did you mean 'eq'"),
        ({"when": "b:x eq t:v"}, "binds b:x"),
        ({"when": "TARGET { t:v ?p ?o"}, "not closed"),
        ({"measure": "Sx"}, "no measure called 'Sx'"),
        ({"measure": "SO"}, "Did you mean 'So'"),
        ({"replace": "#s s:u"}, "expected"),
        ({"by": "SERVICE <http://127.0.0.1:1/> { #s t:v #o }"}, "cannot hold SERVICE"),
        ({"id": "E2"}, "id is taken"),
        ({"meassure": "S"}, "Did you mean 'measure'"),
    ],
)
def test_a_mistake_is_named_with_its_line(make, rules_with, change, message):
    rule = {"replace": "#s s:u #o", "by": "#s t:v #o", "when": "s:u eq t:v"} | change
    with pytest.raises(ConfigError, match=rf"rules.yaml, line \d+: .*{message}"):
        make("", TARGET, **rules_with(rule))
