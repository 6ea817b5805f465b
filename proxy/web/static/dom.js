// Strings only ever become text nodes here, so data cannot become markup.
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat(2).filter((child) => child !== false && child !== null && child !== undefined));
  return node;
}

export const setup = JSON.parse(document.getElementById("setup").textContent);

export function grade(score) {
  return score >= 0.8 ? "good" : score >= 0.5 ? "fair" : "poor";
}

// The well-known prefixes, and those that a query declares.
export function prefixesOf(query) {
  const declared = [...query.matchAll(/PREFIX\s+([^\s:]*):\s*<([^<>]*)>/gi)].map(([, prefix, iri]) => [prefix, iri]);
  return { ...setup.prefixes, ...Object.fromEntries(declared) };
}

export function named(text, prefixes) {
  const [prefix, space] = Object.entries(prefixes).findLast(([, iri]) => text.startsWith(iri) && !/[/#\s]/.test(text.slice(iri.length))) ?? [];
  return element("code", { title: text }, space ? `${prefix}:${text.slice(space.length)}` : text);
}
