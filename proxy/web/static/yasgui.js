import { element, grade, setup } from "./dom.js";

function scores(headers) {
  const score = (name, header, meaning) => {
    const value = Number(headers.get(header));
    return element("span", { class: grade(value) }, element("b", {}, `${name} ${value.toFixed(2)}`), ` (${meaning})`);
  };
  const datasets = (headers.get("X-Datasets") ?? "").split(", ").map((member) => {
    const [name, ...parameters] = member.split(";");
    const { status, rows, count } = Object.fromEntries(parameters.map((parameter) => parameter.split("=")));
    return element("span", { class: status === "ok" || count ? "" : "fair" }, count ? `${count} more` : `${name}: ${status}, ${rows} found`);
  });
  return [
    ...(headers.has("X-Partial-Results") ? [element("span", { class: "poor" }, element("b", {}, "Partial answer"))] : []),
    score("Quality", "X-Quality-Score", "predicted F1"),
    score("Similarity", "X-Similarity-Factor", "closeness to your query"),
    ...datasets,
  ];
}

function show(tab, response) {
  const results = tab.getYasr().rootEl;
  results.parentElement.querySelector(".proxy-scores")?.remove();
  if (!response?.headers?.has?.("X-Quality-Score")) return;
  const why = element("a", { href: `./#${new URLSearchParams({ query: tab.getQuery() })}` }, "How it was rewritten");
  results.before(element("div", { class: "proxy-scores", role: "status" }, scores(response.headers), element("span", {}, why)));
}

const container = document.getElementById("yasgui");
if (window.Yasgui) {
  if (setup.examples.length) Yasgui.Yasqe.defaults.value = setup.examples[0].query;
  const endpoint = new URL("sparql", location.origin + location.pathname).href;
  const yasgui = new Yasgui(container, {
    requestConfig: { endpoint },
    endpointCatalogueOptions: { getData: () => [{ endpoint }] },
    // Its completions ask other sites. A stored answer would come back without its scores.
    yasqe: { autocompleters: ["variables"] },
    yasr: { maxPersistentResponseSize: 0 },
  });
  const watched = new WeakSet();
  yasgui.on("query", (_, tab) => {
    show(tab, null);
    if (!watched.has(tab)) tab.getYasqe().on("queryResponse", (_editor, response) => show(tab, response));
    watched.add(tab);
  });
} else {
  container.append(element("p", { role: "alert" },
    "YASGUI could not be loaded. With no network, install the npm package @zazuko/yasgui and name its folder under `yasgui` in the configuration."));
}
