import { element, grade, setup } from "./dom.js";

const TABLE_FORMATS = { CSV: "csv", TSV: "tsv", JSON: "json", XML: "xml" };
const GRAPH_FORMATS = { Turtle: "ttl", "N-Triples": "nt", "RDF/XML": "rdf", "JSON-LD": "jsonld" };
const NOTICES = {
  failed: "failed, so its rows are missing",
  partial: "gave only part of its answer",
  withheld: "was withheld, because its rows would probably be wrong",
  untranslatable: "could not be asked",
};

export function scores(answer) {
  const score = (name, value, meaning) =>
    element("div", { class: `score ${grade(value)}`, id: name.toLowerCase() },
      element("b", {}, value.toFixed(2)),
      element("span", {}, element("strong", {}, name), element("br"), meaning));
  return element("div", { class: "scores" },
    score("Quality", answer.quality, "How much of the answer is likely to be right and complete (predicted F1)."),
    score("Similarity", answer.similarity, "How close the rewritten query stays to yours. 1 means equivalent terms only."));
}

export function notices(answer, showDoubtful) {
  return answer.datasets.filter((each) => each.status !== "ok").map((each) =>
    element("p", { class: `notice ${each.status}` },
      ["failed", "partial"].includes(each.status) && element("strong", {}, "Partial answer. "),
      element("b", {}, each.name), ` ${NOTICES[each.status]}: ${each.reason}`,
      each.status === "withheld" && [` of ${setup.minQuality}. `, element("button", { click: showDoubtful }, "Show them anyway")]));
}

function term(cell) {
  if (!cell) return null;
  if (cell.type === "bnode") return `_:${cell.value}`;
  if (cell.type === "uri") {
    return /^https?:\/\//i.test(cell.value) ? element("a", { href: cell.value, rel: "noreferrer" }, cell.value) : cell.value;
  }
  const note = cell["xml:lang"] ? `@${cell["xml:lang"]}` : cell.datatype?.split(/[#/]/).pop();
  return [element("bdi", {}, cell.value), note ? element("small", {}, ` ${note}`) : null];
}

export function results(answer, download) {
  const isGraph = ["CONSTRUCT", "DESCRIBE"].includes(answer.form);
  const downloads = Object.entries(isGraph ? GRAPH_FORMATS : TABLE_FORMATS).map(([name, suffix]) =>
    element("button", { click: () => download(suffix) }, name));
  const heading = element("div", { class: "bar" },
    element("h2", {}, summary(answer)),
    element("div", { role: "group", "aria-label": "Download" }, element("span", { class: "quiet" }, "Download"), downloads));
  const head = [...answer.variables, "from"].map((name) => element("th", { scope: "col" }, name));
  const rows = answer.rows.map((row, index) =>
    element("tr", {},
      answer.variables.map((name) => element("td", {}, term(Object.hasOwn(row, name) && row[name]))),
      element("td", { class: "origin" }, answer.origins[index].map((name) => element("span", { class: "tag" }, name)))));
  const table = element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, rows));
  return element("section", { id: "results" },
    heading,
    answer.form !== "ASK" && rows.length > 0 && element("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": "Rows" }, table),
    answer.total > rows.length && element("p", { class: "quiet" }, `The first ${rows.length} are shown. A download has them all.`));
}

export function summary(answer) {
  if (answer.form === "ASK") return answer.total ? "Yes" : "No";
  const noun = answer.form === "SELECT" ? "row" : "triple";
  return `${answer.total || "No"} ${noun}${answer.total === 1 ? "" : "s"}`;
}
