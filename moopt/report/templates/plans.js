// One plan's picture and tables, unpacked when it is asked for.
"use strict";

const MOST_ROWS = 2000;

class Plans {
  constructor({ plans, chunks }) {
    this.plans = plans;
    this.chunks = chunks;
    this.opened = new Map();
  }

  async piece(number) {
    const [first, packed] = this.chunks.findLast(([start]) => start <= number);
    if (!this.opened.has(first)) {
      const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
      const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
      this.opened.set(first, new Response(stream).json());
    }
    return structuredClone((await this.opened.get(first))[number - first]);
  }

  // Null for a plan that did not fit into the page.
  async open(id) {
    const plan = this.plans[id - 1];
    if (!plan) return null;
    const all = (numbers) => Promise.all(numbers.map((number) => this.piece(number)));
    return {
      file: await this.piece(plan.file),
      sheets: new Map(await all(await this.piece(plan.sheets))),
      panels: await Promise.all((plan.panels ?? []).map(all)),
      image: plan.image === undefined ? null : await this.piece(plan.image),
    };
  }
}

function drawPanel(place, [panel, ...layers]) {
  const map = !panel.x_label && !panel.y_label;
  const axis = (title, names, most) => {
    const ticks = (names ?? []).map((_, at) => at).filter((at) => at % Math.ceil(names.length / most) === 0);
    const named = names ? { tickvals: ticks, ticktext: ticks.map((at) => asText(names[at])) } : {};
    return { title: { text: asText(title) }, visible: !map, automargin: true, zeroline: false, ...named };
  };
  const traces = layers.map((layer) => ({
    ...layer,
    name: asText(layer.name ?? ""),
    showlegend: Boolean(layer.name),
    hovertext: layer.hovertext?.map(asText),
    hoverinfo: layer.hovertext ? "text" : map ? "skip" : "y+name",
  }));
  const layout = {
    xaxis: axis(panel.x_label, panel.x_names, 12),
    yaxis: { ...axis(panel.y_label, panel.y_names, 22), ...(map && { scaleanchor: "x" }) },
    barmode: "stack",
    legend: { orientation: "h", y: 1, yanchor: "bottom", traceorder: "normal" },
    margin: { l: 10, r: 10, t: 10, b: 10 },
  };
  if (panel.y_names) layout.yaxis.autorange = "reversed";
  return Plotly.newPlot(place, traces, layout, PLOTLY);
}

function showPicture(place, plan, title, otherwise) {
  place.querySelectorAll(".panel").forEach((panel) => Plotly.purge(panel));
  const panels = (plan?.panels ?? []).map(() => element("div", { className: "panel" }));
  const image = plan?.image && element("img", { alt: title, src: `data:image/png;base64,${plan.image}` });
  const parts = image ? [image] : panels;
  place.replaceChildren(...(parts.length ? [element("h4", {}, title), ...parts] : [otherwise]));
  panels.forEach((panel, at) => drawPanel(panel, plan.panels[at]));
}

// A table of the plan. Beside a pinned plan's, it leads with the rows that only one of them has.
function showSheet(place, rows, pinnedRows, names) {
  const [header, ...body] = rows;
  const parts = [];
  if (pinnedRows) {
    const missing = (from, among, name) => {
      const keys = new Set(among.map((row) => JSON.stringify(row)));
      return from.filter((row) => !keys.has(JSON.stringify(row))).map((row) => [name, ...row]);
    };
    const pinned = pinnedRows.slice(1);
    const changes = [...missing(body, pinned, names[0]), ...missing(pinned, body, names[1])];
    // Rows about the same thing come side by side.
    const order = new Map([...body, ...pinned].map((row, at) => [row[0], at]).reverse());
    changes.sort((a, b) => order.get(a[1]) - order.get(b[1]));
    const kind = (row) => (row[0] === names[0] ? "added" : "removed");
    parts.push(
      changes.length
        ? table(["only in", ...header], changes.slice(0, MOST_ROWS), kind)
        : element("p", {}, "This table is the same in both."),
      element("h4", {}, `All of ${names[0]}`),
    );
  }
  parts.push(body.length ? table(header, body.slice(0, MOST_ROWS)) : element("p", {}, "This table has no rows."));
  if (body.length > MOST_ROWS) parts.push(element("p", {}, `The first ${shown(MOST_ROWS)} of ${shown(body.length)} rows.`));
  place.replaceChildren(...parts);
}
