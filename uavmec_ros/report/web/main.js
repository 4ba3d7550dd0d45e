// Puts the page together. Nothing is drawn until something has changed.

function showHeading({ title, subtitle, figures, colours }) {
  for (const [name, colour] of Object.entries(colours)) document.body.style.setProperty(`--${name}`, colour);
  document.title = byId("title").textContent = title;
  byId("subtitle").textContent = subtitle;
  for (const { name, value, alert } of figures) {
    byId("figures").append(element("div", alert && "alert", element("dt", "", name), element("dd", "", value)));
  }
}

function bindControls(player, camera) {
  const keys = {
    " ": () => player.toggle(),
    ArrowLeft: ({ shiftKey }) => player.step(shiftKey ? -0.1 : -0.01),
    ArrowRight: ({ shiftKey }) => player.step(shiftKey ? 0.1 : 0.01),
    ArrowUp: () => player.shift(1),
    ArrowDown: () => player.shift(-1),
    Home: () => player.seek(-Infinity),
    End: () => player.seek(Infinity),
    "[": () => player.skip(false),
    "]": () => player.skip(true),
    "+": () => camera.zoom(1.5),
    "=": () => camera.zoom(1.5),
    "-": () => camera.zoom(1 / 1.5),
    0: () => camera.fit(),
  };
  addEventListener("keydown", (event) => {
    const ownKey = event.target.matches(event.key === " " ? "button, select, [type=checkbox]" : "select");
    if (ownKey || event.ctrlKey || event.metaKey || event.altKey || !(event.key in keys)) return;
    event.preventDefault();
    keys[event.key](event);
  });
  // After a click, space should play and pause, not press that control again.
  addEventListener("click", ({ detail }) => {
    if (detail && document.activeElement.matches("button, input")) document.activeElement.blur();
  });
  byId("zoom-in").addEventListener("click", keys["+"]);
  byId("zoom-out").addEventListener("click", keys["-"]);
  byId("zoom-fit").addEventListener("click", keys[0]);
}

function show(run) {
  let due = false;
  const changed = () => {
    if (!due) requestAnimationFrame(draw);
    due = true;
  };
  showHeading(run);
  const player = new Player(run, changed);
  const map = new MapView(run, changed);
  const seek = (time) => player.seek(time);
  const charts = [...run.charts.map((spec) => new Chart(run, spec, seek)), new Timeline(run, seek)];
  bindControls(player, map.camera);
  for (const view of [map, ...charts]) new ResizeObserver(() => view.resize()).observe(view.canvas);

  function draw() {
    due = false;
    player.advance();
    for (const view of [player, map, ...charts]) view.draw(player.time);
    document.body.removeAttribute("aria-busy");
  }
}

readRun().then(show);
