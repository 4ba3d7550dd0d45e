// The time: the slider, playing, and the list of events.

const SPEEDS = [0.5, 1, 2, 5, 10, 30, 60, 300, 1800];
const WATCH_S = 40; // at the first speed, the whole run takes at most about this long

class Player {
  constructor(run, changed) {
    Object.assign(this, { run, changed, time: run.opens_s, playedAt: null, current: null });
    this.span = run.end_s - run.start_s;
    this.slider = Object.assign(byId("time"), { min: run.start_s, max: run.end_s });
    this.slider.addEventListener("input", () => this.seek(this.slider.valueAsNumber));
    this.speed = byId("speed");
    this.speed.append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
    this.speed.value = SPEEDS.find((speed) => speed >= Math.max(this.span / WATCH_S, 1)) ?? SPEEDS.at(-1);
    byId("play").addEventListener("click", () => this.toggle());
    byId("end").textContent = formatClock(run.end_s);

    this.eventTimes = run.events.map(({ time_s }) => time_s);
    this.rows = run.events.map((event) => this.list(event));
  }

  list({ time_s, kind, text }) {
    if (kind !== "note") {
      const tick = byId("ticks").appendChild(element("i", kind));
      tick.style.left = `${(100 * (time_s - this.run.start_s)) / this.span}%`;
    }
    const button = element("button", "", element("time", "", formatClock(time_s)), element("i", kind), text);
    button.addEventListener("click", () => this.seek(time_s));
    return byId("events").appendChild(element("li", "", button));
  }

  get playing() {
    return this.playedAt !== null;
  }

  toggle() {
    if (!this.playing && this.time >= this.run.end_s) this.time = this.run.start_s;
    this.playedAt = this.playing ? null : performance.now();
    Object.assign(byId("play"), { ariaPressed: this.playing, ariaLabel: this.playing ? "Pause" : "Play" });
    this.changed();
  }

  seek(time) {
    this.time = clamp(time, this.run.start_s, this.run.end_s);
    this.changed();
  }

  step(share) {
    this.seek(this.time + share * this.span);
  }

  /** To the next event, or to the one before. */
  skip(forward) {
    const index = forward ? indexAt(this.eventTimes, this.time) + 1 : indexAt(this.eventTimes, this.time - 1e-3);
    this.seek(this.eventTimes[index] ?? this.time);
  }

  shift(gears) {
    this.speed.selectedIndex = clamp(this.speed.selectedIndex + gears, 0, SPEEDS.length - 1);
  }

  /** Moves on by the time since the last frame, which counts for little if the page was hidden. */
  advance() {
    if (!this.playing) return;
    const now = performance.now();
    this.seek(this.time + (Math.min(now - this.playedAt, 500) / 1000) * this.speed.value);
    this.playedAt = now;
    if (this.time >= this.run.end_s) this.toggle();
  }

  draw(time) {
    this.slider.value = time;
    this.slider.ariaValueText = byId("clock").textContent = formatClock(time);
    const row = this.rows[indexAt(this.eventTimes, time)];
    if (row === this.current) return;
    this.current?.removeAttribute("aria-current");
    row?.setAttribute("aria-current", "true");
    this.current = row;
    const list = byId("events");
    if (!list.matches(":hover")) list.scrollTop = row ? row.offsetTop - list.clientHeight / 2 : 0;
  }
}
