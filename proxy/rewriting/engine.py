"""Applies an order of rules to a query."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from proxy.alignment.expressions import Compound, write_expression
from proxy.datasets.plans import Plan, checked, first, gather
from proxy.datasets.usage import Role
from proxy.errors import LimitError
from proxy.rewriting.folding import Folding
from proxy.rewriting.literals import Adapter
from proxy.rewriting.loose import Loose, Swaps, can_replace, loose_iris, variable_roles
from proxy.rewriting.narrowing import without
from proxy.rewriting.outcomes import Judge, Outcome
from proxy.rewriting.places import place_of
from proxy.rewriting.rules import DROP_ALL, DROP_IF_NARROW, LITERALS, Rule, Stage
from proxy.rewriting.scene import Scene
from proxy.rewriting.slots import Draft, Slot, can_match
from proxy.rewriting.steps import DROP, Rewriting, Step
from proxy.rewriting.templates import Bindings, Filling, match, matches, roles
from proxy.sparql.prefixes import ENGINE_NAMESPACES, WELL_KNOWN
from proxy.sparql.terms import TYPE, Iri, Literal, Var
from proxy.sparql.tree import Call, Graph, Group, Path, Query, Service, Triple, Values
from proxy.sparql.walk import children, find, fresh_variables
from proxy.sparql.writer import write_inline

MAX_PATTERNS = 20_000
_MAX_PASSES = 64
_NO_RULE = "no rule found a counterpart"


class Rewriter:
    """Rewrites for one dataset. `tolerant` leaves an IRI that the dataset does not use to match nothing, unremarked."""

    def __init__(self, scene: Scene, rules: Sequence[Rule], order: Sequence[Stage], tolerant: bool = False) -> None:
        self.scene, self.order, self.tolerant = scene, order, tolerant
        self.judge = Judge(scene, rules)
        self.folding = Folding(scene.index)

    def rewrite(self, query: Query, keep: bool = False) -> Plan[Rewriting]:
        """A query that needs no change comes back as the same object. With `keep`, no pattern is ever dropped."""
        rewriting, answered = yield from checked(_Run(self, query).result(keep))
        doubtful = rewriting.untranslated or any(step.kind not in "CE" for step in rewriting.steps)
        return replace(rewriting, degraded=True) if not answered and doubtful else rewriting


class _Match(NamedTuple):
    rule: Rule
    bindings: Bindings
    slots: tuple[Slot, ...]
    triples: tuple[Triple, ...]
    role: Role


class _Run:
    def __init__(self, rewriter: Rewriter, query: Query) -> None:
        self.rewriter, self.scene, self.query = rewriter, rewriter.scene, query
        self.adequacy: dict[tuple[Iri, Role], bool] = {}
        self.steps: dict[tuple[str, str, str], Step] = {}
        self.refused: dict[tuple[Iri, Role], str] = {}
        self.dropped: dict[Iri, str] = {}
        self.swapped: dict[Loose, Any] = {}
        self.loose: dict[Slot, Loose] = {}
        self.variables: dict[tuple[int, Any, Var], Var] = {}
        self.adapter = Adapter(self.scene)
        self.fresh = fresh_variables(query, "_")
        self.growth = 0
        self.brought: list[tuple[Slot, Triple, set[Any]]] = []
        self.left_alone: set[tuple[Slot, Triple]] = set()
        self.prefixes = {**query.prefixes, **WELL_KNOWN, **query.prefixes}

    def result(self, keep: bool) -> Plan[Rewriting]:
        query = self.query
        triples = find(query, Triple, skip=(Service, Triple))
        variables = variable_roles(triples, find(query, Graph, skip=(Service, Triple)))
        loose = loose_iris(query, variables)
        yield from self._learn([*(use for t in triples for use in _uses(t)), *((iri, role) for iri, role, _ in loose)])
        if not self._adequate(TYPE, Role.PREDICATE) and any(each.role == Role.CLASS for each in loose):
            # A dataset with no rdf:type has classes only as the objects of some property of its own.
            variables = {name: Role.RESOURCE if role == Role.CLASS else role for name, role in variables.items()}
            loose = loose_iris(query, variables)
            yield from self._learn((iri, role) for iri, role, _ in loose)
        inadequate = len({iri for (iri, _), adequate in self.adequacy.items() if not adequate})
        draft = self.draft = Draft(query, self.fresh, self._needs_split)
        yield from self._learn(use for slot in draft.slots for use in _uses(slot.origin))
        self._add_loose(loose)
        order = [stage for stage in self.rewriter.order if not (keep and stage in (DROP_ALL, DROP_IF_NARROW))]
        for stage in order:
            if stage == LITERALS:
                yield from self.adapter.adapt(self._literal_places())
            elif stage in (DROP_ALL, DROP_IF_NARROW):
                yield from self._drop(stage == DROP_IF_NARROW)
            elif not isinstance(stage, str):
                yield from self._apply(stage)
        untranslated = yield from self._untranslated()
        blocked = bool(untranslated) and not can_match(draft.tree, self._is_dead)
        if self.dropped and not any(slot.items for slot in draft.slots):
            blocked = True
        swaps = Swaps(self.swapped, variables)
        for slot in draft.slots if self.swapped else ():
            for triple in slot.triples():
                slot.put(
                    triple,
                    [triple._replace(predicate=swaps.path(triple.predicate))]
                    if isinstance(triple.predicate, Path)
                    else [triple],
                )
        rewritten: Query | None = query
        if blocked and any(stage in (DROP_ALL, DROP_IF_NARROW) for stage in order):
            rewritten = None
        elif self.steps or self.adapter.styles or self.adapter.adaptations:
            rewritten = draft.assemble(lambda node: self.adapter.node(swaps.node(node)))
            rewritten = replace(rewritten, prefixes=self.prefixes) if self.steps or self.adapter.adaptations else query
        steps, adaptations = tuple(self.steps.values()), tuple(self.adapter.adaptations)
        return Rewriting(rewritten, steps, untranslated, adaptations, inadequate, blocked)

    def _learn(self, uses: Iterable[tuple[Iri, Role]]) -> Plan[None]:
        new: dict[Role, list[Iri]] = {}
        for iri, role in uses:
            if (iri, role) not in self.adequacy:
                self.adequacy[iri, role] = True
                if not iri.startswith(ENGINE_NAMESPACES):
                    new.setdefault(role, []).append(iri)
        if new:
            found = yield from gather(self.scene.usage.used(self.scene.target, r, iris) for r, iris in new.items())
            for (role, iris), used in zip(new.items(), found, strict=True):
                self.adequacy |= {(iri, role): iri in used for iri in iris}

    def _adequate(self, iri: Iri, role: Role) -> bool:
        return self.adequacy.get((iri, role), True)

    def _inadequate(self, triple: Triple) -> list[tuple[Iri, Role]]:
        return [use for use in _uses(triple) if not self.adequacy[use]]

    def _is_dead(self, slot: Slot) -> bool:
        return any(map(self._inadequate, slot.triples()))

    def _needs_split(self, path: Path) -> bool:
        return not all(self._adequate(iri, Role.PREDICATE) for iri in find(path, Iri))

    def _add_loose(self, loose: Sequence[Loose]) -> None:
        """Each loose IRI gets a pattern of its own for the rules to work on, which never enters the query."""
        paths = {
            iri for slot in self.draft.slots if isinstance(p := slot.origin.predicate, Path) for iri in find(p, Iri)
        }
        for each in loose:
            if not self._adequate(each.iri, each.role) and (not each.in_path or each.iri in paths):
                x, y = Var("x"), Var("y")
                shapes = {Role.PREDICATE: [Triple(x, each.iri, y)], Role.CLASS: [Triple(x, TYPE, each.iri)]}
                shapes[Role.RESOURCE] = [Triple(each.iri, y, x)]
                for triple in shapes.get(each.role) or [*shapes[Role.RESOURCE], *shapes[Role.PREDICATE]]:
                    self.adequacy |= {use: use[0] != each.iri for use in _uses(triple) if use not in self.adequacy}
                    self.loose[Slot(triple, [triple], [], [], counted=False, required=False)] = each

    def _apply(self, rules: Sequence[Rule]) -> Plan[None]:
        """What a stage brings in is left to later stages, or F would go on describing its own descriptions."""
        waiting = [*self.draft.slots, *self.loose]
        self.left_alone.clear()
        for _ in range(_MAX_PASSES):
            options = [found for slot in waiting for found in self._options(slot, rules) if found]
            decided = yield from gather(first(map(self._decide, matched)) for matched in options)
            changed = [slot for pair in decided if pair for slot in self._fire(*pair)]
            if not changed:
                return
            yield from self._learn(use for slot in changed for triple in slot.triples() for use in _uses(triple))
            while self.brought:
                slot, triple, before = self.brought.pop()
                if any(iri not in before for iri, _ in self._inadequate(triple)):
                    self.left_alone.add((slot, triple))
            joint = any(len(rule.replace) > 1 for rule in rules)
            waiting = list(
                dict.fromkeys(other for slot in changed for other in (slot.block if joint else []) or [slot])
            )
        raise LimitError(f"The rules still apply after {_MAX_PASSES} passes; one of them may match its own result")

    def _options(self, slot: Slot, rules: Sequence[Rule]) -> Iterator[Iterator[_Match]]:
        """For each of the slot's triples that needs a rule, the matches in order of precedence."""
        if self.loose.get(slot) not in self.swapped:
            for triple in slot.triples():
                if any(use not in self.refused for use in self._inadequate(triple)) and (slot, triple) not in self.left_alone:
                    yield self._matches(slot, triple, rules)

    def _matches(self, slot: Slot, triple: Triple, rules: Sequence[Rule]) -> Iterator[_Match]:
        whole = [other for other in slot.block if len(other.items) == 1 and isinstance(other.items[0], Triple)]
        # A cell that spans several patterns says more than any rule about one of them.
        for rule in rules if slot in whole and self.scene.index.equal else ():
            if rule.spelled_out:
                yield from self._folded(rule, slot, whole)
        for rule in rules:
            if slot in self.loose and not rule.swap:
                continue
            if len(rule.replace) == 1:
                if (bindings := match(rule.replace[0], triple, self._adequate, {})) is not None:
                    yield from self._match(rule, bindings, (slot,), (triple,))
            elif slot in whole:
                triples = [other.triples()[0] for other in whole]
                for bindings, positions in matches(rule.replace, triples, self._adequate, {}):
                    slots = tuple(whole[position] for position in positions)
                    if slot in slots:
                        yield from self._match(rule, bindings, slots, tuple(triples[p] for p in positions))

    def _match(
        self, rule: Rule, bindings: Bindings, slots: tuple[Slot, ...], triples: tuple[Triple, ...]
    ) -> Iterator[_Match]:
        role = next(
            (
                r
                for t, own in zip(rule.replace, triples, strict=True)
                for n, r in zip(t, roles(own), strict=True)
                if n == rule.term
            ),
            Role.ANY,
        )
        term, loose = bindings.get(rule.term), self.loose.get(slots[0])
        if (term, role) not in self.refused and (loose is None or loose.iri == term):
            yield _Match(rule, bindings, slots, triples, role)

    def _folded(self, rule: Rule, slot: Slot, whole: list[Slot]) -> Iterator[_Match]:
        triples = [other.triples()[0] for other in whole]
        for fold in self.rewriter.folding.folds(triples, self._is_private):
            slots = tuple(whole[position] for position in fold.positions)
            template: Any = rule.replace[0]
            index = 2 if isinstance(fold.triple.object, Compound) else 1
            if slot in slots and len(slots) > 1 and template[index] == rule.term:
                bindings = {
                    name: term for name, term in zip(template, fold.triple, strict=True) if isinstance(name, Var)
                }
                spanned = tuple(triples[position] for position in fold.positions)
                yield _Match(rule, bindings, slots, spanned, roles(fold.triple)[index])

    @functools.cached_property
    def _mentions(self) -> Counter[Var]:
        """How often the query uses each variable."""
        inside = (term for slot in self.draft.slots for term in slot.origin if isinstance(term, Var))
        return Counter([*find(self.draft.tree, Var), *find(Group(self.query.template), Var), *inside])

    def _is_private(self, variable: Var, triples: Sequence[Triple]) -> bool:
        return self._mentions[variable] <= sum(triple.count(variable) for triple in triples)

    def _decide(self, found: _Match) -> Plan[tuple[_Match, Outcome] | None]:
        rule, bindings = found.rule, found.bindings
        place = place_of(found.slots[0], bindings.get(rule.term), found.role, rule.needs, self._adequate)
        outcome = yield from self.rewriter.judge.outcome(rule.number, tuple(bindings[n] for n in rule.inputs), place)
        loose = self.loose.get(found.slots[0])
        if outcome is None or (loose and outcome.expression and not can_replace(loose, outcome.expression)):
            return None
        return found, outcome

    def _fire(self, found: _Match, outcome: Outcome) -> Sequence[Slot]:
        """Returns the slots to look at again."""
        rule, bindings, slots, triples, role = found
        term = bindings.get(rule.term)
        if not outcome.solutions:
            self.refused[bindings[rule.term], role] = outcome.evidence
            return slots
        if any(triple not in slot.triples() for slot, triple in zip(slots, triples, strict=True)):
            return slots  # A rule that spans several slots got to one of them first.
        head = slots[0]

        def variable(name: Var) -> Var:
            # A variable that stands for a resource is the same wherever the block names that resource.
            key = (id(head.block), term if role == Role.RESOURCE else (head, triples), name)
            return self.variables.get(key) or self.variables.setdefault(key, next(self.fresh))

        try:
            patterns = Filling(bindings, variable, self.fresh).patterns(rule.by, outcome.solutions)
        except ValueError as error:
            self.refused[bindings[rule.term], role] = str(error)
            return slots
        if head in self.loose:
            self.swapped.setdefault(self.loose[head], outcome.expression)
        else:
            head.put(triples[0], patterns)
            before = {part for triple in triples for part in triple} - {term}
            new = find(Group(tuple(patterns)), Triple, skip=Triple)
            self.brought += [(head, triple, before) for triple in new]
            self._grow(len(new))
        for other in slots[1:]:
            head.shown, other.items = list(dict.fromkeys([*head.shown, *other.shown])), []
        name = str(term) if isinstance(term, Iri) else write_expression(term) if term else write_inline(Group(triples))
        simple = isinstance(outcome.expression, Iri)
        replacement = str(outcome.expression) if simple else write_inline(Group(tuple(patterns)), self.prefixes)
        step = Step(rule.id, rule.kind, name, replacement, outcome.similarity, outcome.evidence, role, *outcome[3:])
        self.steps.setdefault((rule.id, name, repr(outcome.solutions)), step)
        return () if head in self.loose else (head,)

    def _grow(self, patterns: int) -> None:
        self.growth += patterns
        if self.growth > MAX_PATTERNS:
            raise LimitError(f"The query would grow past {MAX_PATTERNS} triple patterns when rewritten")

    def _literal_places(self) -> list[tuple[Slot, Triple]]:
        """The triples whose object is a literal, or a variable that the query compares with one."""
        compared: set[Any] = set()
        for node in find(self.query, (Call, Values), skip=(Service, Triple)):
            if any(isinstance(child, Literal) for child in children(node)):
                compared.update(find(node, Var))
        return [
            (slot, triple)
            for slot in self.draft.slots
            for triple in slot.triples()
            if (isinstance(triple.object, Literal) or triple.object in compared)
            and not isinstance(triple.predicate, Path)
            and not triple.predicate.startswith(ENGINE_NAMESPACES)
            and all(role != Role.PREDICATE for _, role in self._inadequate(triple))
        ]

    def _drop(self, only_if_narrow: bool) -> Plan[None]:
        dead = [slot for slot in self.draft.slots if self._is_dead(slot) and (slot.required or not only_if_narrow)]
        verdicts = yield from gather(self._can_spare(slot, dead) for slot in dead if only_if_narrow)
        if not all(verdicts):
            return
        for slot, verdict in zip(dead, verdicts or [None] * len(dead), strict=True):
            for triple in slot.triples():
                if uses := self._inadequate(triple):
                    slot.put(triple, [])
                    self.dropped |= {iri: self.refused.get((iri, role), _NO_RULE) for iri, role in uses}
                    evidence, support = verdict[1:] if verdict else (_NO_RULE, None)
                    step = Step(
                        DROP, DROP, str(uses[0][0]), "", 0.0, f"its pattern is dropped: {evidence}", support=support
                    )
                    self.steps[DROP, step.term, write_inline(triple)] = step
            if not slot.triples():
                slot.items = []

    def _can_spare(self, slot: Slot, dead: Sequence[Slot]) -> Plan[Any]:
        others = [other for other in slot.block if other not in dead and other.items]
        doomed = [other.origin for other in slot.block if other in dead]
        return without(self.scene, slot, others, [name for name in slot.shown if not self._is_private(name, doomed)])

    def _untranslated(self) -> Plan[dict[Iri, str]]:
        if self.rewriter.tolerant:
            return {}
        left = [use for slot in self.draft.slots for triple in slot.triples() for use in self._inadequate(triple)]
        loose = [each for each in dict.fromkeys(self.loose.values()) if each not in self.swapped]
        # An IRI that no pattern can bind is the user's own marker, unless their vocabulary has it.
        known = yield from gather(self._matters(each) for each in loose)
        left += [(each.iri, each.role) for each, matters in zip(loose, known, strict=True) if matters]
        return self.dropped | {iri: self.refused.get((iri, role), _NO_RULE) for iri, role in left}

    def _matters(self, loose: Loose) -> Plan[bool]:
        if loose.role == Role.ANY and self.scene.source is None:
            return self.scene.index.mentions(loose.iri)
        return loose.in_path or (yield from self.scene.knows(loose.iri))


def _uses(triple: Triple) -> list[tuple[Iri, Role]]:
    if isinstance(triple.predicate, Iri) and triple.predicate.startswith(ENGINE_NAMESPACES):
        return []
    return [(term, role) for term, role in zip(triple, roles(triple), strict=True) if isinstance(term, Iri)]
