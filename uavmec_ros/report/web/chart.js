// A chart over the whole run. Its lines are drawn once; only its cursor and its readouts follow the time.

const MARGIN = { left: 40, right: 4, top: 10, bottom: 16 };
const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];

class Chart {
  constructor(run, spec, seek) {
    Object.assign(this, { run, spec, canvas: element("canvas"), cursor: element("div", "cursor") });
    const heading = element("div", "heading", element("h2", "", spec.title));
    const plot = element("div", "plot", this.canvas, this.cursor);
    this.values = spec.lines.flatMap(({ values }) => values).filter(Number.isFinite);
    if (!this.values.length) plot.replaceChildren(element("p", "", spec.otherwise));
    const named = spec.lines.filter(({ name }) => name).map((line) => ({ ...line, lines: [line] }));
    const readouts = spec.least ? [{ name: "lowest", lines: spec.lines }] : named;
    if (spec.limit?.value) {
      const lines = [{ times: [-Infinity], values: [spec.limit.value] }];
      readouts.push({ name: spec.limit.name, colour: run.colours.alert, dashed: true, lines });
    }
    this.readouts = (this.values.length ? readouts : []).map(({ name, colour, dashed, lines }) => {
      const [key, output] = [element("i"), element("b")];
      Object.assign(key.style, { borderTopColor: colour, borderTopStyle: dashed ? "dotted" : "solid" });
      heading.append(element("span", "readout", colour ? key : "", name, output));
      return { lines, output };
    });
    byId("charts").append(element("section", "chart card", heading, plot));

    const drag = ({ buttons, offsetX }) => {
      if (buttons) seek(run.start_s + ((offsetX - MARGIN.left) / this.width) * (run.end_s - run.start_s));
    };
    this.canvas.addEventListener("pointermove", drag);
    this.canvas.addEventListener("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      drag(event);
    });
  }

  x(time) {
    const { start_s, end_s } = this.run;
    return MARGIN.left + (this.width * (Math.max(time, start_s) - start_s)) / (end_s - start_s);
  }

  y(value) {
    return MARGIN.top + this.height * (1 - value / this.top);
  }

  resize() {
    const { canvas, spec } = this;
    const pen = new Pen(fitCanvas(canvas), this.run.colours);
    this.width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    this.height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    const most = this.values.reduce((a, b) => Math.max(a, b), spec.limit?.value ?? 0) || 1;
    const step = roundStep(most / clamp(Math.floor(this.height / 16), 1, 5));
    this.top = Math.ceil(most / step - 1e-9) * step;
    this.drawAxes(pen, step);
    for (const line of spec.lines) this.drawLine(pen, line);
    if (spec.limit?.value) {
      const [y, right] = [this.y(spec.limit.value), MARGIN.left + this.width];
      pen.line({ stroke: pen.colours.alert, dash: [2, 3], width: 1.4 }, [MARGIN.left, y], [right, y]);
    }
  }

  drawAxes(pen, step) {
    const small = { fill: pen.colours.muted, font: "10px" };
    for (let value = 0; value < this.top + step / 2; value += step) {
      const y = Math.round(this.y(value)) + 0.5;
      pen.line({ stroke: pen.colours.rule }, [MARGIN.left, y], [MARGIN.left + this.width, y]);
      pen.text(formatNumber(value), MARGIN.left - 6, y + 3, { ...small, align: "right" });
    }
    this.drawTimes(pen);
  }

  drawTimes(pen) {
    const { start_s, end_s } = this.run;
    const small = { fill: pen.colours.muted, font: "10px" };
    const least = ((end_s - start_s) * 60) / Math.max(this.width, 60);
    const every = TIME_STEPS_S.find((each) => each >= least) ?? 86400 * roundStep(least / 86400);
    for (let time = Math.ceil(start_s / every) * every; time < end_s - least / 5; time += every) {
      pen.text(formatClock(time), this.x(time), MARGIN.top + this.height + 13, small);
    }
  }

  /** A `held` value lasts until the next, and null leaves a gap. */
  drawLine(pen, { name, colour, dashed, filled, times, values, held }) {
    const runs = [[]];
    values.forEach((value, i) => {
      if (value === null) return runs.push([]);
      runs.at(-1).push([this.x(times[i]), this.y(value)]);
      if (held) runs.at(-1).push([this.x(times[i + 1] ?? this.run.end_s), this.y(value)]);
    });
    for (const points of runs.filter(({ length }) => length)) {
      const floor = [points.at(-1), points[0]].map(([x]) => [x, this.y(0)]);
      if (filled) pen.line({ fill: colour, alpha: 0.1 }, ...points, ...floor);
      pen.line({ stroke: colour, width: name ? 1.6 : 1, dash: dashed ? [2, 3] : [] }, ...points);
    }
  }

  draw(time) {
    this.cursor.style.transform = `translateX(${this.x(time)}px)`;
    for (const { lines, output } of this.readouts) {
      const now = lines.map(({ times, values }) => values[indexAt(times, time)] ?? Infinity);
      output.textContent = formatNumber(Math.min(...now));
    }
  }
}
