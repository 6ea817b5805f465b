import { element, grade, named, prefixesOf } from "./dom.js";

const TOKEN = /(<[^<>\s]*>|"(?:[^"\\\n]|\\.)*"(?:@[\w-]+)?|#[^\n]*|[?$]\w+|[\p{L}\w-]*:(?:[\p{L}\w.%-]*[\p{L}\w%-])?)/u;

// The query's pieces, each with the IRI or literal that it stands for, if any.
function pieces(text) {
  const prefixes = prefixesOf(text);
  const spaces = new Set(Object.values(prefixes));
  return text.split(TOKEN).map((piece, index) => {
    if (index % 2 === 0 || /^[#?$]/.test(piece)) return { piece };
    if (piece.startsWith('"')) return { piece, term: piece };
    const colon = piece.indexOf(":");
    const term = piece.startsWith("<") ? piece.slice(1, -1) : (prefixes[piece.slice(0, colon)] ?? "") + piece.slice(colon + 1);
    return { piece, term: spaces.has(term) ? undefined : term };
  });
}

function marked(title, parts, kindOf) {
  const nodes = parts.map(({ piece, term }) => (term && kindOf(term) ? element("mark", { class: kindOf(term) }, piece) : piece));
  return element("div", {}, element("h4", {}, title), element("pre", { tabindex: 0 }, nodes));
}

function steps(rewriting, prefixes) {
  const row = (rule, from, to, evidence, score) =>
    element("li", {},
      element("span", { class: "tag" }, rule),
      element("div", {},
        named(from, prefixes), " → ", named(to, prefixes),
        element("p", { class: "quiet" }, evidence)),
      score !== undefined && element("span", { class: "quiet", title: "This step's similarity" }, score.toFixed(2)));
  return element("ul", { class: "steps" },
    rewriting.steps.map((step) => row(step.rule, step.term, step.replacement || "nothing", step.evidence, step.similarity)),
    rewriting.literals.map((each) => row("literal", each.literal, each.replacement, "written as this dataset writes it")),
    rewriting.untranslated.map((iri) => row("none", iri, "no counterpart", rewriting.reasons[iri])));
}

function one(name, rewriting, query) {
  const heading = element("h3", {}, name, " ", !rewriting.error &&
    element("span", { class: `tag ${grade(rewriting.quality)}` }, `quality ${rewriting.quality.toFixed(2)}`));
  if (rewriting.error) return element("article", {}, heading, element("p", {}, `It failed: ${rewriting.error}`));
  if (!rewriting.steps.length && !rewriting.untranslated.length && !rewriting.literals.length) {
    return element("article", { class: "unchanged" }, heading, element("p", { class: "quiet" }, "Asked as written."));
  }
  const before = pieces(query);
  const original = new Set(before.map(({ term }) => term));
  const changed = new Set([...rewriting.steps.map((step) => step.term), ...rewriting.literals.map((each) => each.literal)]);
  return element("article", {}, heading,
    element("div", { class: "pair" },
      marked("Your query", before, (term) => (rewriting.untranslated.includes(term) ? "lost" : changed.has(term) && "old")),
      marked(`Rewritten for ${name}`, pieces(rewriting.query ?? "# Nothing: a term that it needs has no counterpart."),
        (term) => !original.has(term) && "new")),
    steps(rewriting, prefixesOf(query)));
}

export function rewritings(explanation, query) {
  return element("section", { id: "rewritings" },
    element("h2", {}, "How it was rewritten"),
    Object.entries(explanation.datasets).map(([name, rewriting]) => one(name, rewriting, query)));
}
