"""RDF files. Nothing that a file refers to is ever fetched."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.parsers import expat

import pyoxigraph as ox

from proxy.errors import ConfigError
from proxy.files.text import format_suffix, read_utf8

_BY_SUFFIX = {
    ".nt": ox.RdfFormat.TURTLE,  # A superset, so a mislabelled file still reads.
    ".ttl": ox.RdfFormat.TURTLE,
    ".n3": ox.RdfFormat.N3,
    ".nq": ox.RdfFormat.N_QUADS,
    ".trig": ox.RdfFormat.TRIG,
    ".jsonld": ox.RdfFormat.JSON_LD,
    ".json": ox.RdfFormat.JSON_LD,
}
_XML = re.compile(rb"\s*<(?:\?xml|!DOCTYPE|!--|[\w.-]+(?::[\w.-]+)?\s+[\w:.-]+\s*=)")
_XML_DECLARATION = re.compile(rb"\A\s*<\?xml[^>]*\?>")
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"')


def read_quads(path: Path) -> Iterator[ox.Quad]:
    data = read_utf8(path)
    base = path.resolve().as_uri()
    if _XML.match(data):
        yield from _read_xml(_XML_DECLARATION.sub(b"", data), path, base)
        return
    syntax = ox.RdfFormat.JSON_LD if _JSON.match(data) else _BY_SUFFIX.get(format_suffix(path), ox.RdfFormat.TRIG)
    try:
        # Lenient, because published dumps hold IRIs and language tags that are not quite valid.
        yield from ox.parse(data, syntax, base_iri=base, rename_blank_nodes=True, lenient=True)
    except SyntaxError as error:
        cause = error.msg
        if "LoadDocumentCallback" in cause:
            cause = "it refers to a remote context, which is never fetched; put the context in the file"
        line = f", line {error.lineno}" if error.lineno else ""
        raise ConfigError(f"{path}{line}: not valid {syntax.name}: {cause}") from None


def _read_xml(data: bytes, path: Path, base: str) -> list[ox.Quad]:
    _check_xml(data, path)
    try:
        return list(ox.parse(data, ox.RdfFormat.RDF_XML, base_iri=base, rename_blank_nodes=True, lenient=True))
    except SyntaxError:
        pass
    # Alignment tools write unqualified attributes and entity declarations that only rdflib, the slower, takes.
    import rdflib

    try:
        graph = rdflib.Graph().parse(data=data, format="xml", publicID=base)
        text = graph.serialize(format="nt")
        return list(ox.parse(text, ox.RdfFormat.N_TRIPLES, rename_blank_nodes=True, lenient=True))
    except Exception as error:  # rdflib raises plain Exception among others.
        raise ConfigError(f"{path}: not valid RDF/XML: {error}") from None


def _check_xml(data: bytes, path: Path) -> None:
    """Expat finds the line of a mistake, and stops entities that expand without bound."""
    parser = expat.ParserCreate("utf-8")

    def entity(name: str, _parameter: bool, value: str | None, *_rest: object) -> None:
        if value is None:
            raise ConfigError(f"{path}, line {parser.CurrentLineNumber}: the external entity '{name}' is never fetched")
        sizes[name] = len(value) + sum(sizes.get(inner, 0) for inner in re.findall(r"&([^;]+);", value))
        if sizes[name] > 10_000:
            raise ConfigError(f"{path}, line {parser.CurrentLineNumber}: the entity '{name}' expands too far")

    sizes: dict[str, int] = {}
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise ConfigError(f"{path}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}") from None
