"""An Oxigraph endpoint in this process that records what it is asked, and misbehaves on request."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pyoxigraph as ox

from tests.support.data import store_of

JSON = "application/sparql-results+json"


class Endpoint(ThreadingHTTPServer):
    """`fault` is called with each exchange. If it returns something true, it has dealt with the request."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, data):
        super().__init__(("127.0.0.1", 0), Exchange)
        self.store = store_of(data) if isinstance(data, str) else data
        self.url = f"http://127.0.0.1:{self.server_port}/sparql"
        self.settings = {"endpoint": self.url}
        self.exchanges, self.fault, self.released = [], None, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def queries(self):
        return [exchange.query for exchange in self.exchanges]

    def stop(self):
        self.released.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that gave up has closed its socket."""


class Exchange(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        direct = "sparql-query" in self.headers.get("Content-Type", "")
        self.fields = parse_qs(urlsplit(self.path).query) | ({"query": [body]} if direct else parse_qs(body))
        self.query = self.fields.get("query", [""])[0]
        self.server.exchanges.append(self)
        if not (self.server.fault and self.server.fault(self)):
            self.send(*self.result())

    do_GET = do_POST

    def result(self):
        try:
            result = self.server.store.query(self.query)
        except SyntaxError as error:
            return 400, str(error).encode(), "text/plain"
        if isinstance(result, ox.QueryTriples):
            return 200, result.serialize(format=ox.RdfFormat.N_TRIPLES), "application/n-triples"
        return 200, result.serialize(format=ox.QueryResultsFormat.JSON), JSON

    def send(self, status, body=b"", media_type=JSON, headers=None):
        self.send_response(status)
        for name, value in {"Content-Type": media_type, "Content-Length": len(body), **(headers or {})}.items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        with contextlib.suppress(OSError):
            self.wfile.write(body)
        return True

    def send_capped(self, cap, stated=True):
        status, body, media_type = self.result()
        document = json.loads(body) if media_type == JSON else {}
        rows = document.get("results", {}).get("bindings", [])
        if len(rows) < cap:
            return self.send(status, body, media_type)
        del rows[cap:]
        return self.send(200, json.dumps(document).encode(), headers={"X-SPARQL-MaxRows": cap if stated else None})

    def hang(self):
        self.server.released.wait(60)
        return True

    def log_message(self, *_):
        pass
