"use strict";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Plotly reads a little HTML and LaTeX in its labels.
function asText(value) {
  return String(value).replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function shown(value, digits = 7) {
  if (typeof value !== "number") return String(value ?? "");
  if (value && Math.abs(value) < 1e-4) return value.toExponential(Math.min(digits, 3) - 1);
  const large = Math.abs(value) >= 10 ** digits;
  return value.toLocaleString("en", large ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

function table(header, rows, rowClass = () => "") {
  const cell = (tag, value) => element(tag, { className: typeof value === "number" ? "number" : "" }, shown(value));
  const heads = header.map((name, at) => {
    const head = cell("th", name);
    if (typeof rows[0]?.[at] === "number") head.className = "number";
    return head;
  });
  const body = rows.map((row) => element("tr", { className: rowClass(row) }, ...row.map((value) => cell("td", value))));
  return element("table", {}, element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...body));
}

const PLOTLY = { responsive: true, displayModeBar: false };
