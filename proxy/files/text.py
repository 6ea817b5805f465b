"""The one place where a file's bytes become text."""

import codecs
import gzip
import hashlib
import logging
import re
import zlib
from pathlib import Path

from proxy.errors import ConfigError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CHUNK = 1 << 20


def read_text(path: Path) -> str:
    return decode(_read(path), str(path))


def decode(data: bytes, name: str) -> str:
    """The text, with Unix line ends."""
    return _as_utf8(data, name).decode().replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_utf8(path: Path) -> bytes:
    """For files too large to hold twice. A file that is UTF-8 already is not copied."""
    return _as_utf8(_read(path), str(path))


def format_suffix(path: Path) -> str:
    """The suffix that names the format: `.ttl` for `Films.TTL.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def fingerprint(path: Path) -> str:
    """A digest of the file's content."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha1").hexdigest()
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None


def write_file(path: Path, data: bytes) -> None:
    """Replace the file whole or not at all, gzipped if its name says so."""
    temporary = path.with_name(f".{path.name}.part")
    try:
        temporary.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
        temporary.replace(path)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be written: {error.strerror}") from None


def _read(path: Path) -> bytes:
    try:
        data = path.read_bytes()
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise ConfigError(f"{path}: the gzip data is damaged or cut short") from None
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None


def _as_utf8(data: bytes, name: str) -> bytes:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ConfigError(f"{name}: this is a workbook or an archive; save it as text (CSV or TSV for a table)")
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    encoding = _wide_encoding(data)
    if encoding is None:
        if (offset := _first_invalid(data)) is None:
            return data
        line = data.count(b"\n", 0, offset) + 1
        if declared := _DECLARED.match(data):
            encoding = declared[1].decode()
        if not encoding or encoding.lower().startswith("utf"):
            if not data[:offset].isascii():
                raise ConfigError(f"{name}, line {line}: UTF-8 is mixed with another encoding; save it as UTF-8")
            encoding = "cp1252"
            log.warning(
                "%s, line %d: not UTF-8, so read as Windows-1252; save it as UTF-8 if that is wrong", name, line
            )
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except LookupError:
        raise ConfigError(f"{name}, line 1: unknown encoding {encoding}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{name}, line {line}: not valid {encoding} or UTF-8; save it as UTF-8") from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head and head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _first_invalid(data: bytes) -> int | None:
    start = 0
    while start < len(data):
        try:
            start += codecs.utf_8_decode(data[start : start + _CHUNK], "strict", start + _CHUNK >= len(data))[1]
        except UnicodeDecodeError as error:
            return start + error.start
    return None
