// Choosing a plan: bounds on the front, the chosen plan, and a pinned one to compare it with.
"use strict";

const STEPS = 200;

// One objective's bounds, each as a slider and as a number. An empty number is no bound.
class Bound {
  constructor(place, name, values, onChange) {
    [this.least, this.most] = [Math.min, Math.max].map((end) => values.reduce((a, b) => end(a, b)));
    this.sides = ["least", "most"].map((side, at) => {
      const label = `${name} at ${side}`;
      const slider = element("input", { type: "range", max: STEPS, value: at * STEPS, ariaLabel: `Slider for ${side} ${name}` });
      const number = element("input", { type: "number", step: "any", ariaLabel: label, placeholder: Number(this[side].toPrecision(6)) });
      slider.oninput = () => {
        const value = this.least + (slider.value / STEPS) * (this.most - this.least);
        number.value = slider.valueAsNumber === at * STEPS ? "" : Number(value.toPrecision(6));
        onChange();
      };
      number.oninput = () => (this.follow(), onChange());
      return { slider, number };
    });
    const side = (word, { slider, number }) => element("span", { className: "side" }, element("span", {}, word), slider, number);
    place.append(element("div", { className: "bound" }, element("b", {}, name), side("from", this.sides[0]), side("to", this.sides[1])));
  }

  set(...values) {
    this.sides.forEach(({ number }, at) => (number.value = values.length ? Number(values[at].toPrecision(6)) : ""));
    this.follow();
  }

  follow() {
    this.sides.forEach(({ slider, number }, at) => {
      const share = (number.valueAsNumber - this.least) / (this.most - this.least);
      slider.value = STEPS * (Number.isNaN(share) ? at : share);
    });
  }

  holds(value) {
    // An empty input is NaN, with which every comparison is false.
    return !(value < this.sides[0].number.valueAsNumber || value > this.sides[1].number.valueAsNumber);
  }
}

class Explorer {
  constructor(root) {
    const data = (this.data = JSON.parse(root.querySelector("script").textContent));
    this.part = (name) => root.querySelector(`.${name}`);
    this.plans = data.pack && new Plans(data.pack);
    this.chosen = data.rows[data.knee];
    this.pinned = null;
    const onChange = () => this.narrow();
    this.bounds = data.labels.map((_, at) => new Bound(this.part("bounds"), data.columns[at + 1], data.rows.map((row) => row[at + 1]), onChange));
    this.figure = new FrontFigure(this.part("plot"), this.part("axes"), data, this.bounds, { onChoose: (id) => this.choose(id), onChange });
    this.part("previous").onclick = () => this.step(-1);
    this.part("next").onclick = () => this.step(1);
    this.part("pin").onclick = () => this.pin();
    this.part("reset").onclick = () => (this.bounds.forEach((bound) => bound.set()), this.narrow());
    this.part("sheet-menu").onchange = () => this.showSheet();
    this.part("plot").onkeydown = (event) => this.press(event);
    this.narrow();
    this.showChosen();
  }

  narrow() {
    const { rows } = this.data;
    this.within = rows.filter((row) => this.bounds.every((bound, at) => bound.holds(row[at + 1])));
    this.part("count").textContent = `${this.within.length} of ${rows.length} solutions are within the bounds.`;
    this.figure.draw(this.within, { chosen: this.chosen, pinned: this.pinned });
  }

  press(event) {
    const steps = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity };
    if (event.key in steps) this.step(steps[event.key]);
    else if (event.key === "Enter") this.pin();
    else return;
    event.preventDefault();
  }

  step(places) {
    const [id, within] = [this.chosen[0], this.within];
    const others = places > 0 ? within.filter((row) => row[0] > id) : within.filter((row) => row[0] < id).reverse();
    if (others.length) this.choose(others[Math.min(Math.abs(places), others.length) - 1][0]);
  }

  choose(id) {
    this.chosen = this.data.rows[id - 1];
    this.narrow();
    this.showChosen();
  }

  pin() {
    this.pinned = this.pinned ? null : this.chosen;
    this.choose(this.chosen[0]);
  }

  get rival() {
    return this.pinned === this.chosen ? null : this.pinned;
  }

  // "3 more banks, 4,100 more cost, 12 kW less loss"
  difference(row, other) {
    const phrases = this.data.words.map(({ column, noun, unit, counted }) => {
      const change = row[column] - other[column];
      if (!change || Math.abs(change) < 1e-9 * Math.abs(row[column])) return "";
      const word = change > 0 ? "more" : counted ? "fewer" : "less";
      const thing = counted && Math.abs(change) !== 1 ? `${noun}s` : noun;
      return [shown(Math.abs(change), 4), unit, word, thing].filter(Boolean).join(" ");
    });
    return phrases.filter(Boolean).join(", ") || "the same figures";
  }

  showFigures() {
    const { columns, knee, present } = this.data;
    const [row, rival] = [this.chosen, this.rival];
    this.part("title").textContent = `Solution ${row[0]}${row[0] === knee + 1 ? " (best balance)" : ""}`;
    this.part("pin").textContent = this.pinned ? `Unpin ${this.pinned[0]}` : "Pin to compare";
    const sentences = [
      rival && `Against the pinned solution ${rival[0]}: ${this.difference(row, rival)}.`,
      this.pinned === row && "Pinned. Choose another solution to see what differs.",
      present && `Against ${present.name}: ${this.difference(row, columns.map((name, at) => present.values[at - 1] ?? present.details[name]))}.`,
    ];
    this.part("difference").replaceChildren(...sentences.filter(Boolean).map((text) => element("p", {}, text)));
    const plans = rival ? [row, rival] : [row];
    const lines = columns.slice(1).map((name, at) => [name, ...plans.map((plan) => plan[at + 1])]);
    this.part("figures").replaceChildren(table(["", ...plans.map((plan) => `solution ${plan[0]}`)], lines));
  }

  async showChosen() {
    this.showFigures();
    if (!this.plans) return;
    const [row, rival] = [this.chosen, this.rival];
    const opened = await Promise.all([row, rival].map((plan) => plan && this.plans.open(plan[0])));
    if (row !== this.chosen || rival !== this.rival) return;
    const [plan, pinned] = (this.opened = opened);
    const { folder, suffix, pack } = this.data;
    const command = `moopt pick ${folder || "."} --id ${row[0]} --export`;
    this.part("command").textContent = `${command} plan.xlsx`;
    const hint = pack.drawable ? element("p", {}, "For this plan's picture: ", element("code", {}, `${command} plan.png`)) : "";
    showPicture(this.part("picture"), plan, `Solution ${row[0]}`, hint);
    showPicture(this.part("pinned-picture"), pinned, `Solution ${rival?.[0]}, pinned`, "");
    const [link, menu] = [this.part("download"), this.part("sheet-menu")];
    URL.revokeObjectURL(link.href);
    // Solutions too large for the page are in the folder beside it.
    link.href = plan ? URL.createObjectURL(new Blob([plan.file])) : `${folder || "."}/solutions/${row[0]}${suffix}`;
    link.download = `solution-${row[0]}${suffix}`;
    const [titles, open] = [[...(plan?.sheets.keys() ?? [])], menu.value];
    menu.replaceChildren(...titles.map((title) => new Option(title, title, false, title === open)));
    menu.parentElement.hidden = titles.length < 2;
    this.showSheet();
  }

  showSheet() {
    const [rows, pinnedRows] = this.opened.map((plan) => plan?.sheets.get(this.part("sheet-menu").value));
    const names = [this.chosen, this.rival].map((row) => `solution ${row?.[0]}`);
    if (rows) showSheet(this.part("sheet"), rows, pinnedRows, names);
    else this.part("sheet").replaceChildren();
  }
}

// A long page opens at once, since an explorer is made only when it comes near the screen.
const waiting = new IntersectionObserver(
  (entries) =>
    entries.filter((entry) => entry.isIntersecting).forEach(({ target }) => {
      waiting.unobserve(target);
      new Explorer(target);
    }),
  { rootMargin: "2000px" },
);
document.querySelectorAll(".explorer").forEach((root, at) => (at ? waiting.observe(root) : new Explorer(root)));
