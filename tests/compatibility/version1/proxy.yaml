version: 1
datasets:
  source: {files: [source.ttl], namespaces: ["http://s.example/"]}
  target: {files: [target.ttl], literals: {adapt: false}, allow_service: ["http://127.0.0.1:9/sparql"]}
  unused:
    endpoint: http://127.0.0.1:9/sparql
    auth: {username: ada, password: "${NO_SUCH_VARIABLE:-secret}"}
    headers: {X-Key: value}
    default_graphs: ["http://t.example/graph"]
    literals: {language: en}
    timeout: 5
    rate_limit: 2
    concurrency: 4
    row_cap: 1000
    triples: 1000000
source: source
targets: [target]
bridges: []
mappings: [suggested.sssom.tsv]
ruleset: full
rules: rules.yaml
weights: {name: 0.8, description: 0.1, ontology: 0.1, threshold: 0.2}
model: model.json
min_quality: 0.1
timeout: 30
cache: {results_ttl: 0, probes_ttl: 60, memory_mb: 8}
limits: {query_bytes: 10000, response_mb: 1, rows: 100, requests: 4}
alternatives: {count: 3, levels: 2, presets: [rdfs], relations: {subclass: ["http://s.example/under"]}}
token: secret
public_url: https://example.org/proxy
examples: [{title: Makers, query: "SELECT * { ?x <http://s.example/made> ?y }"}]
