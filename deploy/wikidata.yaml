# Ask Wikidata in DBpedia's vocabulary:  sparql-proxy serve --config deploy/wikidata.yaml
# /datasets/wikidata/sparql answers from Wikidata alone, and /sparql from both.
version: 1

datasets:
  dbpedia:
    endpoint: https://dbpedia.org/sparql
    default_graphs: [http://dbpedia.org]
    # Saying whose IRIs are whose, and how large a dataset is, spares it the probes that would find out.
    namespaces: [http://dbpedia.org/resource/, http://dbpedia.org/ontology/, http://dbpedia.org/property/]
    triples: 1000000000
    literals: {language: en}
    # It allows 10,000 rows an answer, and 100 requests a second on 50 connections from one address.
    row_cap: 10000
    rate_limit: 20
    concurrency: 8

  wikidata:
    endpoint: https://query.wikidata.org/sparql
    namespaces: [http://www.wikidata.org/entity/, http://www.wikidata.org/prop/]
    triples: 10000000000
    literals: {language: en}
    # It allows 60 s of query time a minute, and wants a User-Agent that says how to reach you.
    rate_limit: 2
    concurrency: 4
    headers:
      User-Agent: sparql-proxy (${CONTACT:-no contact given})

source: dbpedia
targets: [wikidata]

# DBpedia itself states owl:sameAs and equivalent terms for Wikidata, so no mapping file is needed. Two things help:
# a file that says `rdf:type owl:equivalentProperty wdt:P31`, and the curated output of `sparql-proxy suggest`.
mappings: []

timeout: 90
cache:
  probes_ttl: 86400  # What was learnt about a term is slow to learn again, and changes slowly.
  results_ttl: 600
  memory_mb: 256
alternatives: {presets: [rdfs, wikidata]}

examples:
  - title: Who directed Alien?
    query: |
      PREFIX dbo: <http://dbpedia.org/ontology/>
      SELECT ?director WHERE { <http://dbpedia.org/resource/Alien_(film)> dbo:director ?director }
