version: 1
datasets:
  linkedmdb: {files: [linkedmdb.ttl]}
  dbpedia: {files: [dbpedia.ttl]}
source: linkedmdb
targets: [dbpedia]
mappings: [mappings.ttl]

examples:
  - title: Who acted in Gravity?
    query: |
      PREFIX dc: <http://purl.org/dc/elements/1.1/>
      PREFIX movie: <http://data.linkedmdb.org/resource/movie/>
      SELECT ?name WHERE {
        ?film dc:title "Gravity" .
        ?film movie:actor ?actor .
        ?actor movie:actor_name ?name
      }
  - title: The shortest films
    query: |
      PREFIX dc: <http://purl.org/dc/elements/1.1/>
      PREFIX movie: <http://data.linkedmdb.org/resource/movie/>
      PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
      SELECT DISTINCT ?title ?minutes WHERE {
        ?film a movie:film ; dc:title ?title ; movie:runtime ?minutes
        FILTER(xsd:integer(?minutes) < 100)
      }
      ORDER BY ?minutes
  - title: A term with no counterpart
    query: |
      PREFIX movie: <http://data.linkedmdb.org/resource/movie/>
      SELECT ?name WHERE {
        ?film movie:director [ movie:director_name "Woody Allen" ] ;
              movie:actor [ movie:actor_name "Sean Penn" ] ;
              movie:film_art_director [ movie:film_art_director_name ?name ]
      }
  - title: A mistake
    query: |
      PREFIX dc: <http://purl.org/dc/elements/1.1/>
      PREFIX movie: <http://data.linkedmdb.org/resource/movie/>
      SELECT ?title WHERE {
        ?director movie:director_name "Clint Eastwood" .
        ?director movie:director ?film .
        ?film dc:title ?title
      }
