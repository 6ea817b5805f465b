"""One name for each resource, class and property, whichever dataset spoke of it."""

from collections.abc import Collection, Iterable, Mapping

from proxy.alignment.expressions import members
from proxy.alignment.links import Links
from proxy.config import Config
from proxy.datasets.plans import Plan, gather, remembered
from proxy.datasets.solutions import Row
from proxy.rewriting.steps import Rewriting
from proxy.sparql.terms import Iri, is_iri

Names = Mapping[str, str]

_REMEMBERED = 2000


class Identity:
    """The user's IRI where a link leads to one, and otherwise that of the first target that has the resource."""

    def __init__(self, config: Config, links: Links) -> None:
        self._config, self._links = config, links
        self.memory, self.ttl, self.scope = links.memory, links.ttl, "identity"

    def names(self, iris: frozenset[str]) -> Plan[Names]:
        """The IRIs from a target that are to be shown under another name."""
        return self._remembered_names(iris) if len(iris) <= _REMEMBERED else self._names(iris)

    @remembered
    def _remembered_names(self, iris: frozenset[str]) -> Plan[Names]:
        return self._names(iris)

    def _names(self, iris: Collection[str]) -> Plan[Names]:
        config, links = self._config, self._links
        alike = yield from self._alike(iris)
        everything = {other for others in alike.values() for other in others}
        owned = yield from gather(links.belonging(name, everything) for name in config.answering)
        if not config.source:
            # With no source to ask, the user's IRIs are those in the mapping files that no dataset has.
            held = yield from gather(links.belonging(name, everything) for name in config.bridges)
            stated = {Iri(end) for _, end in links.index.pairs(links.relations["eq"], list(alike))}
            owned.insert(0, (stated & everything).difference(*owned, *held))
        names = {}
        for iri, others in alike.items():
            for position, own in enumerate(owned):
                if found := own.intersection(others):
                    name = iri if iri in found and not position and config.source else min(found)
                    if name != iri:
                        names[str(iri)] = str(name)
                    break
        return names

    def _alike(self, iris: Iterable[str]) -> Plan[dict[Iri, tuple[Iri, ...]]]:
        """For each IRI that has a link, itself and what it is linked to, directly or through a third dataset."""
        links, eq = self._links, self._links.relations["eq"]
        linked = yield from links.related(iris, eq)  # type: ignore[arg-type]
        onward = {}
        if len(self._config.answering) + len(self._config.bridges) > 2:
            onward = yield from links.related((end for ends in linked.values() for end in ends), eq)
        return {
            iri: (
                iri,
                *ends,
                *(far for end in ends for far in onward.get(end, ()) if not links.index.forbids(iri, far)),
            )
            for iri, ends in linked.items()
        }

    def known_as(self, iris: Collection[Iri], dataset: str) -> Plan[dict[Iri, list[Iri]]]:
        """What the dataset calls each of the IRIs, where that is something else."""
        alike = yield from self._alike(iris)
        own = yield from self._links.belonging(dataset, (other for others in alike.values() for other in others))
        return {iri: found for iri, others in alike.items() if (found := sorted(own.intersection(others)))}


def chosen_names(rewriting: Rewriting) -> dict[str, str]:
    """The user's term for each of the target's that a rule took to mean the same."""
    return {
        str(member): step.term
        for step in reversed(rewriting.steps)
        if step.expression and step.kind not in ("H", "A") and is_iri(step.term)
        for member in members(step.expression)
        if isinstance(member, Iri)
    }


def iris_in(rows: Iterable[Row]) -> frozenset[str]:
    return frozenset([cell["value"] for row in rows for cell in row.values() if cell["type"] == "uri"])


def renamed(rows: list[Row], names: Names) -> list[Row]:
    """Rows may be shared with a cache, so one that changes is copied."""
    if not names:
        return rows
    cells = {iri: {"type": "uri", "value": name} for iri, name in names.items()}
    changed = []
    for row in rows:
        for variable, cell in row.items():
            if cell["value"] in cells and cell["type"] == "uri":
                row = {**row, variable: cells[cell["value"]]}
        changed.append(row)
    return changed
