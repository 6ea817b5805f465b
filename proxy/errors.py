"""Every error that the package raises on purpose.

ProxyError
├── ConfigError              a configuration, rules, mapping, data or model file
├── QueryError               a request that cannot be answered as asked
│   ├── QuerySyntaxError
│   ├── UnknownDatasetError
│   ├── FormatError          the answer cannot be written in the format asked for
│   └── LimitError           too long, too deep, or too large once rewritten
└── DatasetError             a dataset gave no usable answer
    ├── DatasetTimeoutError
    └── DatasetBusyError     rate-limited, by itself or by us
"""

import difflib
from collections.abc import Iterable


class ProxyError(Exception):
    """The root of the tree. The message is fit to show to a user."""


class ConfigError(ProxyError):
    """A file or setting is unusable."""


class QueryError(ProxyError):
    """The request is at fault."""


class QuerySyntaxError(QueryError):
    """The text is not a SPARQL query."""

    def __init__(self, problem: str, line: int, column: int) -> None:
        super().__init__(f"Syntax error at line {line}, column {column}: {problem}")
        self.line, self.column = line, column


class UnknownDatasetError(QueryError):
    """The request names a dataset that does not answer queries here."""


class FormatError(QueryError):
    """The answer cannot be written in the format that was asked for."""


class LimitError(QueryError):
    """The request is past one of the stated limits."""


class DatasetError(ProxyError):
    """A dataset could not be reached, refused the query, or sent something unusable."""


class DatasetTimeoutError(DatasetError):
    """Time ran out while waiting for a dataset."""


class DatasetBusyError(DatasetError):
    """A dataset cannot be asked again before `retry_after` seconds have passed."""

    def __init__(self, message: str, retry_after: float) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about an unknown name."""
    names = list(known)
    spelt = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), spelt, n=1)
    return f"Did you mean '{spelt[close[0]]}'?" if close else f"Known: {', '.join(names) or 'none'}."
