"""Speed and memory, each as a ratio to something measured in the same run. Needs Linux, wrk and the test clients.

python -m benchmarks.speed [repeated new large scaling links]
"""

import contextlib
import gc
import http.client
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pyoxigraph as ox
from rdflib.plugins.sparql.parser import parseQuery

from benchmarks import films
from proxy import Mediator
from tests.support import needs, servers
from tests.support.data import PREFIXES
from tests.support.endpoints import Endpoint

FORM = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/sparql-results+json"}


def report(what, ours, theirs, unit):
    print(f"{what:64}{ours:10.2f} /{theirs:9.2f} {unit:9} = {ours / theirs:5.2f}", flush=True)


def medians(rounds, *tasks):
    """Milliseconds for each task. They take turns, so that a change in the machine's load touches them all."""
    times = [[] for _ in tasks]
    for _ in range(rounds):
        for task, own in zip(tasks, times, strict=True):
            start = time.perf_counter()
            task()
            own.append((time.perf_counter() - start) * 1000)
    return [statistics.median(own) for own in times]


def asker(url, query):
    parts, body = urlsplit(url), urlencode({"query": query})
    connection = http.client.HTTPConnection(parts.netloc)

    def ask():
        connection.request("POST", parts.path, body, FORM)
        reply = connection.getresponse()
        data = reply.read()
        assert reply.status == 200 and not reply.getheader("X-Partial-Results"), data
        return data

    return ask


def rows_in(data):
    return len(json.loads(data)["results"]["bindings"])


def configuration(folder, source, target, links):
    datasets = {"source": {"endpoint": source.url}, "target": {"endpoint": target.url}}
    cache = {"results_ttl": 0, "folder": folder / "cache"}
    return {
        "datasets": datasets,
        "source": "source",
        "targets": ["target"],
        "mappings": [films.links(folder, links)],
        "cache": cache,
    }


@contextlib.contextmanager
def endpoints(folder, count):
    with (
        servers.oxigraph(folder, films.source(count), "ttl") as source,
        servers.oxigraph(folder, films.target(count), "ttl") as target,
    ):
        yield source, target


def throughput(folder, url, queries):
    """Sixteen connections take turns among the queries, so that few requests in flight are identical."""
    paths = ", ".join(f'"{urlsplit(url).path}?{urlencode({"query": query})}"' for query in queries)
    in_turn = 'request = function() n = n + 1; return wrk.format("GET", paths[n % #paths + 1]) end'
    (folder / "queries.lua").write_text(f"local paths, n = {{{paths}}}, 0\n{in_turn}")
    command = [
        needs.program("wrk"),
        "-t1",
        "-c16",
        "-d4s",
        "-H",
        f"Accept: {FORM['Accept']}",
        "-s",
        folder / "queries.lua",
        url,
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Non-2xx" not in output, output
    return float(re.search(r"Requests/sec:\s*([\d.]+)", output)[1])


def repeated(folder):
    with endpoints(folder, 3000) as (source, target), contextlib.ExitStack() as stack:
        config, ports = configuration(folder, source, target, 3000), [servers.free_port() for _ in range(2)]
        flask = [
            sys.executable,
            "-m",
            "gunicorn",
            "--threads",
            "16",
            "-b",
            f"127.0.0.1:{ports[0]}",
            "benchmarks.passthrough:app",
        ]
        node = [
            needs.program("node"),
            needs.node_package("express").parents[1] / "plain-proxy.mjs",
            ports[1],
            target.url,
        ]
        environment = {"ENDPOINT": target.url, "PYTHONPATH": str(needs.ROOT)}
        bare, plain = (
            stack.enter_context(servers.Server(c, p, folder, "/sparql", environment))
            for c, p in zip((flask, node), ports, strict=True)
        )
        proxy = stack.enter_context(servers.proxy(folder, config))
        ours = proxy.url + "/datasets/target/sparql"
        queries = [films.query(f"s:f{3 * n}") for n in range(32)]
        rewritten = [
            servers.post(proxy.url + "/explain", query).json()["datasets"]["target"]["query"] for query in queries
        ]
        tasks = asker(ours, queries[0]), asker(proxy.url + "/sparql", queries[0]), asker(bare.url, rewritten[0])
        assert all(rows_in(task()) >= 1 for task in tasks)
        alone, merged, passed = medians(1500, *tasks)
        report("Repeated query: median latency, against bare Flask", alone, passed, "ms")
        report("  with the source asked and merged too", merged, passed, "ms")
        several = stack.enter_context(servers.proxy(folder, config, "--workers", os.cpu_count()))
        runs = [
            (ours, queries),
            (plain.url, rewritten),
            (bare.url, rewritten),
            (several.url + "/datasets/target/sparql", queries),
        ]
        rates = [
            statistics.median(each)
            for each in zip(*([throughput(folder, *run) for run in runs] for _ in range(5)), strict=True)
        ]
        report("16 connections: throughput, against @zazuko/sparql-proxy", rates[0], rates[1], "a second")
        report("  with a worker for each core", rates[3], rates[1], "a second")
        report("  bare Flask, against the same", rates[2], rates[1], "a second")


def new(folder):
    with endpoints(folder, 3000) as pair:
        mediator, numbers = Mediator(configuration(folder, *pair, 3000)), iter(range(10**6))
        assert len(mediator.explain(films.query())["datasets"]["target"]["steps"]) == 6
        times = medians(
            400,
            lambda: mediator.explain(films.query(tag=next(numbers)), datasets=["target"]),
            lambda: parseQuery(films.query()),
        )
        report("New query, known terms: parse, rewrite and score, against rdflib", *times, "ms")


def large(folder):
    with (
        endpoints(folder, 100_000) as (source, target),
        servers.proxy(folder, configuration(folder, source, target, 100_000)) as proxy,
    ):
        ours = asker(proxy.url + "/datasets/target/sparql", PREFIXES + "SELECT * { ?film s:director ?director }")
        direct = asker(target.url, PREFIXES + "SELECT * { ?film t:P0 ?director }")
        assert rows_in(ours()) == rows_in(direct()) == 100_000
        report(
            "100,000 rows, against fetching and parsing them directly",
            *medians(7, lambda: rows_in(ours()), lambda: rows_in(direct())),
            "ms",
        )


def cost(config, query, counted):
    """Milliseconds, peak megabytes of Python's heap, and probe requests, from starting up to the first answer."""

    def run():
        answer = Mediator(config | {"cache": {"folder": tempfile.mkdtemp(dir=config["cache"]["folder"].parent)}}).query(
            query, datasets=["target"]
        )
        assert answer.rows and not answer.partial
        return answer.serialize("json")

    (milliseconds,) = medians(3, run)
    for endpoint in counted:
        endpoint.exchanges.clear()
    gc.collect()
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return milliseconds, peak, sum(len(endpoint.exchanges) for endpoint in counted) - 1


def scaling(folder):
    def pair(count):
        stores = ox.Store(), ox.Store()
        for store, data in zip(stores, (films.source(count), films.target(count)), strict=True):
            store.load(data, ox.RdfFormat.TURTLE)
        return [Endpoint(store) for store in stores]

    small, big, one = pair(6000), pair(60_000), films.query("s:f3")
    rows = PREFIXES + "SELECT * { ?film s:director ?director } LIMIT "
    cases = {
        "data": ((small, 3000, one), (big, 3000, one)),
        "links": ((big, 3000, one), (big, 30_000, one)),
        "rows": ((big, 3000, rows + "4800"), (big, 3000, rows + "48000")),
        "query's size": ((small, 3000, films.query("s:f3", copies=2)), (small, 3000, films.query("s:f3", copies=20))),
    }
    for name, sizes in cases.items():
        before, after = (cost(configuration(folder, *ends, links), query, ends) for ends, links, query in sizes)
        for what, unit, old, grown in zip(
            ("time", "memory", "probes"), ("ms", "MB", "requests"), before, after, strict=True
        ):
            report(f"Ten times the {name}: {what}", grown, old, unit)


def links(folder):
    with endpoints(folder, 3000) as pair:
        config = configuration(folder, *pair, 1_000_000)
        for start in ("first start", "restart"):
            began = time.perf_counter()
            with servers.proxy(folder, config, "--workers", "4") as proxy:
                servers.wait_until(
                    lambda: servers.http.request("GET", proxy.url + "/health").status == 200, "the proxy"
                )
                ready = time.perf_counter() - began
                for n in range(400):
                    assert rows_in(
                        servers.post(proxy.url + "/sparql", films.query(f"s:f{3 * n}"), {"Connection": "close"}).data
                    )
                pid = proxy.process.pid
                pids = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
                kilobytes = [
                    int(re.search(r"^Pss:\s*(\d+)", Path(f"/proc/{p}/smaps_rollup").read_text(), re.M)[1]) for p in pids
                ]
                memory = f"{sum(kilobytes) / 1024:.0f} MB in {len(pids)} processes"
                print(f"A million links, {start}: ready in {ready:.1f} s; {memory}", flush=True)


if __name__ == "__main__":
    for case in (repeated, new, large, scaling, links):
        if case.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                case(Path(scratch))
