// The front's figure: a plane, or parallel coordinates. Each row is [id, ...objectives, ...details].
"use strict";

const MARKS = {
  chosen: { symbol: "circle-open", size: 18, color: "#222", line: { width: 2 } },
  pinned: { symbol: "square-open", size: 18, color: "#D55E00", line: { width: 2 } },
  present: { symbol: "x", size: 12, color: "#222" },
};
const OUTSIDE = "#DDDDDD";

class FrontFigure {
  constructor(place, menus, data, bounds, { onChoose, onChange }) {
    Object.assign(this, { place, data, bounds, onChoose, onChange });
    const count = data.labels.length;
    this.columns = data.labels.map((_, index) => index + 1);
    const menu = (title, texts, selected, offered) => {
      const made = element("select", { onchange: onChange }, ...texts.map((text, at) => new Option(text, at + 1)));
      made.selectedIndex = selected;
      const label = element("label", {}, `${title} `, made);
      if (offered) menus.append(label);
      return made;
    };
    this.view = menu("View", ["two objectives", "parallel coordinates"], Number(count > 3), count > 2);
    this.across = menu("Across", data.labels, 0, count > 2);
    this.up = menu("Up", data.labels, Math.min(1, count - 1), count > 2);
    this.hover = data.rows.map((row) => this.hoverText(`solution ${row[0]}`, row));
  }

  get parallel() {
    return this.view.selectedIndex === 1;
  }

  hoverText(title, row) {
    const lines = this.columns.slice(0, 10).map((c) => `${this.data.columns[c]}: ${shown(row[c])}`);
    return [title, ...lines].map(asText).join("<br>");
  }

  // On parallel coordinates every objective runs from its best at 0 to its worst at 1.
  height(column, value) {
    const { least, most } = this.bounds[column - 1];
    const share = (value - least) / (most - least || 1);
    return this.data.maximize[column - 1] ? 1 - share : share;
  }

  trace(rows, style) {
    const along = this.parallel ? [...this.columns, null] : [0];
    const each = (value) => rows.flatMap((row) => along.map((c) => (c === null ? null : value(row, c))));
    return {
      x: each((row, c) => c || row[this.across.value]),
      y: each((row, c) => (c ? this.height(c, row[c]) : row[this.up.value])),
      customdata: each((row) => row[0]),
      hovertext: each((row) => this.hover[row[0] - 1] ?? this.hoverText(this.data.present.name, row)),
      hoverinfo: "text",
      mode: this.parallel ? "lines" : "markers",
      cliponaxis: false,
      showlegend: false,
      ...style,
    };
  }

  traces(within, marked) {
    const { rows, groups, group_column: grouping, present } = this.data;
    const [inside, size] = [new Set(within), rows.length > 400 ? 6 : 9];
    const look = (color, width = 1) => ({ marker: { color, size }, line: { color, width } });
    const outside = this.trace(rows.filter((row) => !inside.has(row)), { ...look(OUTSIDE), hoverinfo: "skip" });
    const own = groups.map(({ name, colour }) =>
      this.trace(within.filter((row) => grouping === null || String(row[grouping]) === name), {
        ...look(colour),
        name: asText(name.length > 40 ? `${name.slice(0, 39)}…` : name),
        showlegend: grouping !== null,
        opacity: this.parallel && within.length > 40 ? 0.45 : 0.85,
      }),
    );
    const marks = Object.entries(marked).map(([kind, row]) =>
      this.trace(row ? [row] : [], { marker: MARKS[kind], line: { color: MARKS[kind].color, width: 3 }, hoverinfo: "skip" }),
    );
    const today = { marker: MARKS.present, line: { color: "#222", dash: "dot" }, showlegend: true };
    if (present) marks.push(this.trace([[0, ...present.values]], { ...today, name: asText(present.name) }));
    return [outside, ...own, ...marks];
  }

  layout() {
    const { labels, maximize } = this.data;
    const axis = (menu) => ({
      title: { text: asText(labels[menu.value - 1] + (maximize[menu.value - 1] ? ", more is better" : "")) },
      automargin: true,
      zeroline: false,
      exponentformat: "none",
    });
    const layout = {
      xaxis: axis(this.across),
      yaxis: axis(this.up),
      hovermode: "closest",
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      margin: { l: 50, r: 10, t: 10, b: 45 },
    };
    if (!this.parallel) return layout;
    const fixed = { fixedrange: true, automargin: true, zeroline: false };
    const ends = this.columns.length > 12 ? [] : this.bounds.flatMap(({ least, most }, at) =>
      [least, most].map((value) => {
        const y = this.height(at + 1, value);
        return { x: at + 1, y, yshift: y > 0.5 ? 10 : -10, text: shown(value, 4), showarrow: false };
      }),
    );
    return {
      ...layout,
      xaxis: { ...fixed, tickvals: this.columns, ticktext: this.columns.map((c) => asText(this.data.columns[c])), gridcolor: "#888", range: [0.6, labels.length + 0.4] },
      yaxis: { ...fixed, tickvals: [0, 1], ticktext: ["best", "worst"], showgrid: false },
      annotations: ends,
      selections: [],
      dragmode: "select",
      selectdirection: "v",
    };
  }

  async draw(within, marked) {
    for (const menu of [this.across, this.up]) menu.parentElement.hidden = this.parallel;
    await Plotly.react(this.place, this.traces(within, marked), this.layout(), PLOTLY);
    if (this.listening) return;
    this.listening = true;
    this.place.on("plotly_click", ({ points }) => points[0].customdata && this.onChoose(points[0].customdata));
    this.place.addEventListener("pointerdown", (event) => this.startBrush(event), true);
  }

  // Dragging along an axis of the parallel coordinates sets that objective's bounds.
  startBrush(start) {
    if (!this.parallel) return;
    const { xaxis, yaxis } = this.place._fullLayout;
    const box = this.place.getBoundingClientRect();
    const column = Math.round(xaxis.p2d(start.clientX - box.left - xaxis._offset));
    const finish = (end) => {
      const bound = this.bounds[column - 1];
      if (!bound || Math.abs(end.clientY - start.clientY) < 8) return;
      const values = [start, end].map((event) => {
        const height = yaxis.p2d(event.clientY - box.top - yaxis._offset);
        return bound.least + (bound.most - bound.least) * (this.data.maximize[column - 1] ? 1 - height : height);
      });
      bound.set(Math.min(...values), Math.max(...values));
      setTimeout(this.onChange); // after plotly has finished its own drag
    };
    document.addEventListener("pointerup", finish, { once: true, capture: true });
  }
}
