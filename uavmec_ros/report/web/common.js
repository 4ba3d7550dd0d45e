// Reading the run, and small tools. Text from a run reaches the page only as text nodes or on a canvas.

const LOCAL = -2;
const MISSING = -(2 ** 30);

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** The index of the last of the sorted `times` that is not after `time`, or -1. */
function indexAt(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** A row of numbers for each of some times, as `packing.pack` writes it. NaN stands for no value. */
class Frames {
  static async unpack({ times, width, unit, data }) {
    const bytes = Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
    const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const steps = new Int32Array(await new Response(inflated).arrayBuffer());
    const values = new Float32Array(steps.length);
    for (let i = 0; i < steps.length; i++) {
      if (i >= width) steps[i] += steps[i - width];
      values[i] = steps[i] === MISSING ? NaN : steps[i] * unit;
    }
    return Object.assign(new Frames(), { times, width, values, blank: new Float32Array(width).fill(NaN) });
  }

  row(index) {
    return index < 0 ? this.blank : this.values.subarray(index * this.width, (index + 1) * this.width);
  }

  /** The row in force. */
  at(time) {
    return this.row(indexAt(this.times, time));
  }

  /** Part of the way from the row in force to the next. */
  between(time) {
    const index = indexAt(this.times, time);
    if (index < 0 || index + 1 === this.times.length) return this.row(index);
    const share = (time - this.times[index]) / (this.times[index + 1] - this.times[index]);
    const next = this.row(index + 1);
    return this.row(index).map((value, i) => value + (share * (next[i] - value) || 0));
  }
}

async function readRun() {
  const run = JSON.parse(byId("run").textContent);
  for (const [name, packed] of Object.entries(run.frames)) run.frames[name] = await Frames.unpack(packed);
  return run;
}

/** Gives a canvas the screen's own pixels, and returns a context that measures in CSS pixels. */
function fitCanvas(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** The least of 1, 2 or 5 times a power of ten that is at least `value`. */
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value * (1 - 1e-9));
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

function formatNumber(value, unit = "") {
  if (!Number.isFinite(value)) return "–";
  return `${(Math.abs(value) >= 100 ? WHOLE : THREE_DIGITS).format(value)} ${unit}`.trim();
}

function formatClock(seconds) {
  const whole = Math.floor(seconds + 1e-6);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (value) => String(value).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}
