// A front to hover over, filter and pick from. Each row is [id, ...objectives, ...details].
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

function shown(value) {
  if (typeof value !== "number") return value ?? "";
  return value.toLocaleString("en", Math.abs(value) < 1e7 ? { maximumSignificantDigits: 7 } : { maximumFractionDigits: 0 });
}

class Explorer {
  constructor(root) {
    this.data = JSON.parse(root.querySelector("script").textContent);
    this.part = (name) => root.querySelector(`.${name}`);
    this.objectives = this.data.labels.map((_, index) => index + 1);
    this.chosen = this.data.rows[this.data.knee];
    this.hover = this.data.rows.map((row) => this.hoverText(row));
    this.across = this.axisMenu("Across", 0);
    this.up = this.axisMenu("Up", Math.min(1, this.objectives.length - 1));
    this.bounds = this.objectives.map((column) => this.boundInputs(column));
    this.showChosen();
    this.draw().then((plot) => plot.on("plotly_click", (event) => this.choose(event)));
  }

  hoverText(row) {
    const lines = this.objectives.slice(0, 10).map((c) => `${this.data.columns[c]}: ${shown(row[c])}`);
    return [`solution ${row[0]}`, ...lines].map(asText).join("<br>");
  }

  axisMenu(title, selected) {
    const options = this.data.labels.map((label, index) => new Option(label, index + 1));
    const menu = element("select", { onchange: () => this.draw() }, ...options);
    menu.selectedIndex = selected;
    if (options.length > 2) this.part("axes").append(element("label", {}, `${title} `, menu));
    return menu;
  }

  boundInputs(column) {
    const name = this.data.columns[column];
    const values = this.data.rows.map((row) => row[column]);
    const [low, high] = [Math.min, Math.max].map((end, side) =>
      element("input", {
        type: "number",
        step: "any",
        ariaLabel: `${name} at ${side ? "most" : "least"}`,
        placeholder: Number(values.reduce((a, b) => end(a, b)).toPrecision(6)),
        oninput: () => this.draw(),
      }),
    );
    this.part("bounds").append(element("span", {}, `${name} from `, low, " to ", high));
    // An empty input is NaN, with which every comparison is false.
    return (row) => !(row[column] < low.valueAsNumber || row[column] > high.valueAsNumber);
  }

  trace(rows, style) {
    return {
      x: rows.map((row) => row[this.across.value]),
      y: rows.map((row) => row[this.up.value]),
      customdata: rows.map((row) => row[0]),
      hovertext: rows.map((row) => this.hover[row[0] - 1]),
      hoverinfo: "text",
      mode: "markers",
      ...style,
    };
  }

  draw() {
    const { rows, groups, group_column: grouping, labels } = this.data;
    const within = rows.filter((row) => this.bounds.every((holds) => holds(row)));
    const size = rows.length > 400 ? 6 : 9;
    const traces = groups.map(({ name, colour }) => {
      const own = within.filter((row) => grouping === null || String(row[grouping]) === name);
      const label = name.length > 40 ? `${name.slice(0, 39)}…` : name;
      return this.trace(own, { name: asText(label), marker: { color: colour, size, opacity: 0.85 } });
    });
    const ring = { symbol: "circle-open", size: 18, color: "#222", line: { width: 2 } };
    const chosen = within.filter((row) => row === this.chosen);
    traces.push(this.trace(chosen, { marker: ring, hoverinfo: "skip", showlegend: false }));
    const axis = (menu) => ({
      title: { text: asText(labels[menu.value - 1]) },
      automargin: true,
      zeroline: false,
      exponentformat: "none",
    });
    const layout = {
      xaxis: axis(this.across),
      yaxis: axis(this.up),
      hovermode: "closest",
      showlegend: grouping !== null,
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      margin: { l: 50, r: 10, t: 10, b: 45 },
    };
    this.part("count").textContent =
      `${within.length} of ${rows.length} solutions are within the bounds. Click one to see it.`;
    return Plotly.react(this.part("plot"), traces, layout, { responsive: true, displayModeBar: false });
  }

  choose(event) {
    this.chosen = this.data.rows[event.points[0].customdata - 1];
    this.showChosen();
    this.draw();
  }

  showChosen() {
    const { columns, files, suffix, knee, folder } = this.data;
    const id = this.chosen[0];
    const lines = columns.slice(1).map((name, index) =>
      element("tr", {}, element("th", {}, name), element("td", {}, shown(this.chosen[index + 1]))),
    );
    const title = element("h4", {}, `Solution ${id}${id === knee + 1 ? " (best balance)" : ""}`);
    this.part("chosen").replaceChildren(title, element("table", {}, ...lines));
    if (suffix === null) return;
    URL.revokeObjectURL(this.address);
    // Solutions too large for the page are in the folder beside it.
    this.address = files ? URL.createObjectURL(new Blob([files[id - 1]])) : `${folder}${id}${suffix}`;
    const link = { className: "download", href: this.address, download: `solution-${id}${suffix}` };
    title.after(element("a", link, "Download its file"));
  }
}

document.querySelectorAll(".explorer").forEach((root) => new Explorer(root));
