"""Logs as JSON lines, each with the id of the request that it belongs to."""

import contextvars
import logging
import sys
import time
from typing import Any

import orjson

request_id: contextvars.ContextVar[str] = contextvars.ContextVar("request_id", default="")
_access = logging.getLogger("proxy.access")


def _line(level: str, message: str, fields: dict[str, Any]) -> str:
    head = {"time": round(time.time(), 3), "level": level, "request_id": request_id.get(), "message": message}
    return orjson.dumps(head | fields, default=str).decode()


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        trace = {"traceback": self.formatException(record.exc_info)} if record.exc_info else {}
        return _line(record.levelname.lower(), record.getMessage().encode(errors="replace").decode(), trace)


def log_access(fields: dict[str, Any]) -> None:
    """Written directly, since the logging module would cost as much as the rest of a cached request."""
    if _access.isEnabledFor(logging.INFO):
        sys.stderr.write(_line("info", "request", fields) + "\n")


def log_as_json(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("proxy").setLevel(level.upper())
