"""Running under gunicorn."""

import gc
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from typing import Any

from gunicorn.app.base import BaseApplication

from proxy.config import Config
from proxy.errors import ProxyError
from proxy.mediator import Mediator
from proxy.web.app import Application
from proxy.web.logs import JsonFormatter, log_as_json
from proxy.web.metrics import FOLDER_VARIABLE

log = logging.getLogger(__name__)

# These answer /health and turn requests away while every other thread is taken.
_SPARE_THREADS = 4
# A large answer is a million small objects with no cycles, which the default setting would walk many times over.
_ALLOCATIONS_PER_COLLECTION = 200_000


def process_settings(log_level: str = "info") -> dict[str, Any]:
    """Sets up logging and the workers' shared metrics, and gives the gunicorn settings that go with them."""
    log_as_json(log_level)
    if not os.environ.get(FOLDER_VARIABLE):
        os.environ[FOLDER_VARIABLE] = tempfile.mkdtemp(prefix="sparql-proxy-metrics-")

    def json_logs(_server: Any) -> None:
        for handler in logging.getLogger("gunicorn.error").handlers:
            handler.setFormatter(JsonFormatter())

    def tidy(_server: Any) -> None:
        if "sparql-proxy-metrics-" in os.environ[FOLDER_VARIABLE]:
            shutil.rmtree(os.environ[FOLDER_VARIABLE], ignore_errors=True)

    return {"loglevel": "warning", "on_starting": json_logs, "on_exit": tidy}


def worker_settings(config: Config) -> dict[str, Any]:
    return {
        "worker_class": "gthread",
        "threads": 2 * config.limits.requests + _SPARE_THREADS,
        # Clients send long queries by GET, and gunicorn clamps any other setting to 8,190 bytes.
        "limit_request_line": 0,
        "timeout": int(config.timeout) + 30,
        "graceful_timeout": int(config.timeout) + 5,
        "keepalive": 5,
        "control_socket_disable": True,
    }


class Server(BaseApplication):  # type: ignore[misc]
    """The application is built before the workers fork, so they share its memory and what it has learnt."""

    def __init__(self, build: Callable[[], Mediator], settings: dict[str, Any]) -> None:
        self._build, self._settings = build, settings
        self._application()
        super().__init__()

    def _application(self) -> Application:
        self.application = Application(self._build())
        # The collector would otherwise write to every shared page, and walk the same objects again and again.
        gc.unfreeze()
        gc.collect()
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        return self.application

    def load_config(self) -> None:
        for name, value in {**worker_settings(self.application.config), **self._settings, "preload_app": True}.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Application:
        return self.application

    def reload(self) -> None:
        """On SIGHUP. The old workers finish their requests, and a configuration with a mistake changes nothing."""
        try:
            self.callable = self._application()
        except ProxyError as error:
            log.error("The configuration was not reloaded: %s", error)
        super().reload()
