"""Writing EDOAL documents."""

from tests.support.data import NAMESPACES

EDOAL = "http://ns.inria.org/edoal/1.0/#"


def full(name):
    prefix, _, local = name.partition(":")
    return NAMESPACES[prefix] + local


def alignment(folder, *cells):
    path = folder / "alignment.edoal"
    path.write_text(
        f'<rdf:RDF xmlns="http://knowledgeweb.semanticweb.org/heterogeneity/alignment#" xmlns:edoal="{EDOAL}" '
        f'xmlns:rdf="{NAMESPACES["rdf"]}"><Alignment>{"".join(cells)}</Alignment></rdf:RDF>'
    )
    return path


def cell(left, right, stated="="):
    return f"<map><Cell><entity1>{left}</entity1><entity2>{right}</entity2><relation>{stated}</relation></Cell></map>"


def named(kind, name):
    return f'<edoal:{kind} rdf:about="{full(name)}"/>'


def klass(name):
    return named("Class", name)


def relation(name):
    return named("Relation", name)


def built(kind, operator, *parts):
    listed = ' rdf:parseType="Collection"' * (operator in ("and", "or", "compose"))
    return f"<edoal:{kind}><edoal:{operator}{listed}>{''.join(parts)}</edoal:{operator}></edoal:{kind}>"


def inverse(part):
    return built("Relation", "inverse", part)


def restriction(kind, comparator=None, **parts):
    inner = "".join(
        f"<edoal:{name}>{part}</edoal:{name}>" for name, part in {k.rstrip("_"): v for k, v in parts.items()}.items()
    )
    compared = f'<edoal:comparator rdf:resource="{EDOAL}{comparator}"/>' if comparator else ""
    return f"<edoal:{kind}Restriction>{inner}{compared}</edoal:{kind}Restriction>"


def literal(value, datatype=None):
    typed = f' edoal:type="{full(datatype)}"' if datatype else ""
    return f'<edoal:Literal edoal:string="{value}"{typed}/>'
