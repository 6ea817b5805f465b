import { alternatives } from "./alternatives.js";
import { element, setup } from "./dom.js";
import { notices, results, scores, summary } from "./results.js";
import { rewritings } from "./rewriting.js";

const [form, editor, doubtful, status, outcome] = ["form", "query", "doubtful", "status", "outcome"].map((id) => document.getElementById(id));
const boxes = [...document.querySelectorAll("[name=dataset]")];
let running;

function parameters() {
  const chosen = boxes.filter((box) => box.checked).map((box) => ["dataset", box.value]);
  return new URLSearchParams([
    ["query", editor.value],
    ...(chosen.length < boxes.length ? chosen : []),
    ...(doubtful.checked ? [["min-quality", "0"]] : []),
  ]);
}

function address(route) {
  return new URL(route, location.origin + location.pathname);
}

async function post(route, body, signal) {
  const response = await fetch(address(route), { method: "POST", body, signal }).catch(() => {
    throw new Error("The proxy cannot be reached.");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

function problem(error) {
  return element("p", { class: "notice failed", role: "alert" }, error.message);
}

async function download(asked, suffix) {
  try {
    const href = URL.createObjectURL(await (await post(`sparql?format=${suffix}`, asked)).blob());
    element("a", { href, download: `results.${suffix}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    outcome.prepend(problem(error));
  }
}

function pointAt(message) {
  const [, line, column] = message.match(/^Syntax error at line (\d+), column (\d+)/) ?? [];
  if (!line) return;
  const offset = editor.value.split("\n").slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, column - 1);
  editor.focus();
  editor.setSelectionRange(offset, offset + 1);
}

async function run() {
  running?.abort();
  const { signal } = (running = new AbortController());
  const asked = parameters();
  const get = async (route) => (await post(route, asked, signal)).json();
  editor.rows = Math.min(20, Math.max(6, editor.value.split("\n").length));
  outcome.replaceChildren();
  outcome.setAttribute("aria-busy", "true");
  status.textContent = "Asking…";
  status.className = "";
  let ending = "";
  try {
    if (!boxes.some((box) => box.checked)) throw new Error("Choose at least one dataset to ask.");
    const answer = await get("preview");
    const showDoubtful = () => {
      doubtful.checked = true;
      submit();
    };
    outcome.append(...notices(answer, showDoubtful), results(answer, (suffix) => download(asked, suffix)), scores(answer));
    ending = summary(answer);
    outcome.append(rewritings(await get("explain"), asked.get("query")));
    if (!answer.total && answer.form !== "ASK") {
      status.textContent = "Looking for nearby queries…";
      document.getElementById("results").after(alternatives(await get("alternatives"), submit));
    }
  } catch (error) {
    if (signal.aborted) return;
    outcome.prepend(problem(error));
    pointAt(error.message);
  }
  status.textContent = ending;
  status.className = "spoken";
  outcome.setAttribute("aria-busy", "false");
}

// The query is kept after the #, where no server limits its length or logs it.
function submit(text) {
  if (text) editor.value = text;
  if (location.hash !== `#${parameters()}`) history.pushState(null, "", `#${parameters()}`);
  if (outcome.contains(document.activeElement)) editor.focus();
  run();
}

function restore() {
  const given = new URLSearchParams(location.hash.slice(1) || location.search);
  editor.value = given.get("query") ?? setup.examples[0]?.query ?? "";
  boxes.forEach((box) => (box.checked = !given.has("dataset") || given.getAll("dataset").includes(box.value)));
  doubtful.checked = given.get("min-quality") === "0";
  if (editor.value) run();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
});
document.getElementById("share").addEventListener("click", async () => {
  history.replaceState(null, "", `#${parameters()}`);
  const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  status.className = "";
  status.textContent = copied ? "The link is copied." : "The address bar now holds the link.";
});
const examples = setup.examples.length ? setup.examples : [{ title: "List some classes", query: "SELECT DISTINCT ?class WHERE { ?s a ?class } LIMIT 20" }];
document.getElementById("examples").append(
  element("span", { class: "quiet" }, "Try"),
  ...examples.map(({ title, query }) => element("button", { type: "button", click: () => submit(query) }, title)));
document.getElementById("endpoint").textContent = address("sparql");
addEventListener("popstate", restore);
restore();
