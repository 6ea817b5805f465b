"""Generated films in two vocabularies, of any size, with opaque names in the target."""

from tests.support.data import PREFIXES, S, T, each

PROPERTIES = ("director", "writer", "producer", "editor")


def source(films):
    credits = " ; ".join(f"s:{name} s:p{{third}}x{n}" for n, name in enumerate(PROPERTIES))
    return (PREFIXES + each(films, 's:f{n} a s:Film ; s:title "Film no. {n}" ; ' + credits + " .")).encode()


def target(films):
    credits = " ; ".join(f"t:P{n} t:p{{third}}x{n}" for n in range(len(PROPERTIES)))
    return (PREFIXES + each(films, 't:f{n} a t:Q1 ; t:P9 "Film no. {n}"@en ; ' + credits + " .")).encode()


def links(folder, count):
    """A third of them between films, and the rest between people."""
    names = [f"f{n}" for n in range(0, 3 * (count // 3), 3)]
    names += [f"p{n // 2}x{n % 4}" for n in range(count - len(names))]
    path = folder / f"links-{count}.nt"
    path.write_text("".join(f"<{S}{name}> <http://www.w3.org/2002/07/owl#sameAs> <{T}{name}> .\n" for name in names))
    return path


def query(subject="?film", tag="", copies=1):
    """Six patterns, `copies` times over."""
    patterns = ["a s:Film", "s:title ?title{0}", *(f"s:{name} ?{name}{{0}}" for name in PROPERTIES)]
    body = " ".join(f"{subject} {pattern.format(f'{tag}_{n}')} ." for n in range(copies) for pattern in patterns)
    return f"PREFIX s: <{S}> SELECT * WHERE {{ {body} }}"
