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

// The last two parts of an IRI, which is usually enough to recognise it.
export function shortened(text) {
  return /^https?:\/\/\S+$/.test(text) ? (text.match(/[^/#]+[/#][^/#]+\/?$/)?.[0] ?? text) : text;
}
