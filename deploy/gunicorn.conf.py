"""For running under gunicorn yourself. `sparql-proxy serve` applies the same settings.

SPARQL_PROXY_CONFIG=proxy.yaml gunicorn -c deploy/gunicorn.conf.py
"""

import os

from proxy.config import load_config
from proxy.web.server import process_settings, worker_settings

wsgi_app = "proxy.web.app:from_environment()"
bind = "127.0.0.1:8000"
workers = int(os.environ.get("WEB_CONCURRENCY", "2"))

globals().update(process_settings(), **worker_settings(load_config(os.environ.get("SPARQL_PROXY_CONFIG"))))
