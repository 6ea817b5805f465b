import pytest

SOURCE = 's:a s:title "Alien" ; s:year 1979 ; s:note "x"@en ; s:day "1979-05-25" .'
TARGET = """
t:a t:title "Alien"@en, "Alien, le huitième passager"@fr ;
  t:year "1979" ; t:note "scary" ; t:day "1979-05-25"^^xsd:date .
t:b t:title "Brazil"@en ; t:year "1985" ; t:day "1985-02-20"^^xsd:date .
"""
MAPPINGS = "".join(f"s:{name} owl:equivalentProperty t:{name} ." for name in ("title", "year", "note", "day"))


@pytest.mark.parametrize("ruleset", ["classic", "full"])
@pytest.mark.parametrize(
    ("pattern", "rows"),
    [
        ('?x s:title "Alien"', "a"),
        ('?x s:title "Alien"^^xsd:string', "a"),
        ("?x s:year 1985", "b"),
        ('?x s:note "scary"@en', "a"),
        ('?x s:day "1985-02-20"', "b"),
        ('?x s:title ?t FILTER(?t = "Brazil")', "b"),
        ('?x s:title ?t FILTER(?t IN ("Brazil", "Alien"))', "ab"),
        ('VALUES ?t { "Brazil" } ?x s:title ?t', "b"),
        ("?x s:year ?y FILTER(?y > 1980)", "b"),
        ('?x s:day ?d FILTER("1980-01-01" > ?d)', "a"),
        ('?x s:note ?n FILTER(LANG(?n) = "en")', "a"),
        ('?x s:note ?n FILTER(langMatches(LANG(?n), "en"))', "a"),
        ('?x s:title "Alien"@fr', ""),
    ],
)
def test_a_literal_is_written_as_the_target_writes_it(make, pattern, rows, ruleset):
    proxy = make(SOURCE, TARGET, MAPPINGS, ruleset=ruleset)
    assert proxy.in_target(f"SELECT ?x {{ {pattern} }}") == [f"t:{name}" for name in rows]


def test_exact_adapts_nothing(make):
    assert make(SOURCE, TARGET, MAPPINGS, ruleset="exact").in_target('SELECT ?x { ?x s:title "Alien" }') == []


@pytest.mark.parametrize(("policy", "written"), [({"language": "de"}, '"Alien"@de'), ({"adapt": False}, '"Alien" ')])
def test_a_configured_policy_wins(make, endpoint, policy, written):
    proxy = make(SOURCE, endpoint(TARGET).settings | {"literals": policy}, MAPPINGS)
    assert written in proxy.explain('SELECT ?x { ?x s:title "Alien" }')["query"]
