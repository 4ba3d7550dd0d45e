// The map at one moment of the run.

const CROWD = 1500; // with more devices in view, they are plain squares, and only a chosen server has links
const MANY_UAVS = 20;
const TRAIL_S = 600;
const REACH_PX = 12;

class MapView {
  constructor(run, changed) {
    this.run = run;
    this.canvas = byId("map");
    this.camera = new Camera(this.canvas, run.bounds, changed);
    this.layers = Object.fromEntries([...byId("layers").querySelectorAll("input")].map((box) => [box.name, box]));
    byId("layers").addEventListener("change", changed);
    byId("waiting").hidden = !run.mission;
    byId("blocked").hidden = !run.backdrop;
    if (run.backdrop) this.backdrop = Object.assign(new Image(), { onload: changed, src: run.backdrop });
    this.resize();
  }

  resize() {
    this.pen = new Pen(fitCanvas(this.canvas), this.run.colours);
    this.hatching = this.pen.hatching();
    this.camera.fit();
  }

  draw(time) {
    const { camera, layers } = this;
    const scene = new Scene(this.run, camera, time);
    const chosen = camera.pointer && scene.nearest(...camera.pointer, REACH_PX);
    this.pen.context.clearRect(0, 0, camera.width, camera.height);
    this.drawGround();
    if (layers.coverage.checked) this.drawCoverage(scene, chosen);
    if (layers.links.checked) this.drawLinks(scene, chosen);
    this.drawDevices(scene, chosen);
    this.drawPads(scene);
    if (layers.plan.checked) this.drawPlan(scene);
    if (layers.trails.checked) this.drawTrails(scene, time);
    this.drawServers(scene);
    if (layers.labels.checked) this.drawLabels(scene);
    this.drawScale();
    this.explain(scene, chosen);
  }

  drawGround() {
    const { camera, pen, run } = this;
    const outline = (rings) => (path) => {
      for (const ring of rings) {
        ring.forEach(([east, north], i) => path[i ? "lineTo" : "moveTo"](camera.x(east), camera.y(north)));
      }
    };
    pen.paint({ fill: run.colours.ground, stroke: run.colours.faint }, outline(run.area));
    if (this.backdrop?.complete) {
      const [[west, south], [east, north]] = run.bounds;
      const [left, top] = [camera.x(west), camera.y(north)];
      pen.context.drawImage(this.backdrop, left, top, camera.x(east) - left, camera.y(south) - top);
    }
    pen.paint({ fill: this.hatching, stroke: "#e3a19c", alpha: this.backdrop ? 0.6 : 1 }, outline(run.zones));
  }

  drawCoverage({ servers }, chosen) {
    const many = servers.length > MANY_UAVS;
    for (const server of servers.filter(({ radius }) => radius > 0)) {
      const { x, y, radius, colour } = server;
      if (!many || server === chosen) this.pen.circle({ fill: colour, alpha: 0.06 }, x, y, radius);
      this.pen.circle({ stroke: colour, alpha: many && server !== chosen ? 0.25 : 0.55 }, x, y, radius);
    }
  }

  /** A spoke from each device to the server that hears it, or a dotted one to the UAV that is hidden from it. */
  drawLinks({ devices, servers }, chosen) {
    for (const device of devices) {
      const [home, hidden] = [servers[device.home], servers[device.blocked]];
      if (!home && hidden?.known && devices.length <= CROWD) {
        const style = { stroke: this.pen.colours.alert, width: 0.8, dash: [1, 3], alpha: 0.6 };
        this.pen.line(style, [device.x, device.y], [hidden.x, hidden.y]);
      }
      if (!home?.known) continue;
      const picked = chosen === home || chosen === device;
      if (!picked && devices.length > CROWD) continue;
      const bold = picked || this.run.mission;
      const style = { stroke: home.colour, width: bold ? 1.2 : 0.7, alpha: bold ? 0.75 : 0.28 };
      this.pen.line(style, [device.x, device.y], [home.x, home.y]);
    }
  }

  drawDevices({ devices, servers, counts }, chosen) {
    const { pen } = this;
    const { context, colours } = pen;
    const radius = clamp(55 / Math.sqrt(devices.length), 1.5, 4.5);
    const half = Math.max(0.85 * radius, 2.5);
    for (const { x, y, server, waiting } of devices) {
      const colour = servers[server]?.colour ?? (server === LOCAL ? colours.muted : colours.alert);
      const alpha = chosen?.colour && chosen !== servers[server] ? 0.2 : 1;
      const standsOut = !(server >= 0) && server !== LOCAL && counts.unserved < CROWD / 3;
      if (devices.length > CROWD && !standsOut) {
        context.globalAlpha = alpha;
        context.fillStyle = colour;
        context.fillRect(Math.round(x) - 1, Math.round(y) - 1, 3, 3);
      } else if (server >= 0) {
        pen.circle(waiting ? { fill: "white", stroke: colour, width: 1.6, alpha } : { fill: colour, alpha }, x, y, radius);
      } else {
        pen[server === LOCAL ? "square" : "cross"]({ stroke: colour, width: 1.4, alpha }, x, y, half);
      }
    }
    context.globalAlpha = 1;
  }

  drawPads({ uavs }) {
    const { camera, pen, run } = this;
    run.pads.forEach(([east, north], i) => {
      pen.square({ fill: "white", stroke: uavs[i].colour, width: 1.2 }, camera.x(east), camera.y(north), 3);
    });
  }

  /** Where each UAV is to hover, or the path of its mission. */
  drawPlan({ uavs }) {
    const { camera, pen, run } = this;
    for (const { index, colour, known, x, y, site } of uavs) {
      const style = { stroke: colour, width: 1.2, dash: [3, 4], alpha: 0.7 };
      pen.line(style, ...(run.mission?.paths[index] ?? []).map(([east, north]) => [camera.x(east), camera.y(north)]));
      if (!site || Math.hypot(site[0] - x, site[1] - y) < 6) continue;
      if (known) pen.line(style, [x, y], site);
      pen.circle({ fill: "white", stroke: colour, width: 2 }, ...site, uavs.length > MANY_UAVS ? 3 : 5);
    }
  }

  drawTrails({ uavs }, time) {
    const { camera } = this;
    const { times, values, width } = this.run.frames.uavs;
    const [first, last] = [Math.max(indexAt(times, time - TRAIL_S), 0), indexAt(times, time)];
    const many = uavs.length > MANY_UAVS;
    for (let { index, colour, x, y } of uavs) {
      this.pen.paint({ stroke: colour, width: many ? 1 : 2, alpha: many ? 0.4 : 0.7 }, (path) => {
        path.moveTo(x, y);
        for (let i = last * width + 3 * index; i >= first * width; i -= width) {
          const [nextX, nextY] = [camera.x(values[i]), camera.y(values[i + 1])];
          if (Math.abs(nextX - x) + Math.abs(nextY - y) > 3) path.lineTo((x = nextX), (y = nextY));
        }
      });
    }
  }

  drawServers({ servers, uavs }) {
    const { pen } = this;
    const { ink, alert } = pen.colours;
    for (const { colour, x, y } of servers.slice(uavs.length)) pen.station(colour, x, y);
    for (const { colour, x, y, airborne, troubled } of uavs.filter(({ known }) => known)) {
      const style = { fill: airborne ? colour : "white", stroke: airborne ? ink : colour };
      if (uavs.length > MANY_UAVS) pen.circle({ ...style, width: 1.3 }, x, y, airborne ? 5.5 : 3);
      else pen.quadcopter(style, x, y, airborne ? 5 : 3);
      if (troubled) pen.circle({ stroke: alert, width: 2 }, x, y, 15);
    }
  }

  /** Above each server or, if that place is taken, below it; a label with no room is left out. */
  drawLabels({ servers, uavs }) {
    const shown = servers.filter(({ known, airborne, troubled }) => known && (airborne || troubled));
    const [many, taken] = [uavs.length > MANY_UAVS, []];
    for (const { index, label, state, troubled, x, y } of shown) {
      const brief = many && index < uavs.length ? String(index + 1) : label;
      const text = troubled ? `${label} ${state}` : brief;
      const half = 3.6 * text.length;
      const isFree = (row) => taken.every((box) => Math.abs(box.x - x) > box.half + half || Math.abs(box.row - row) > 13);
      const row = (many ? [y - 9, y + 17] : [y - 16, y + 25]).find(isFree);
      if (row === undefined) continue;
      taken.push({ x, row, half });
      this.pen.text(text, x, row, { fill: troubled ? this.pen.colours.alert : undefined, font: many ? "600 10px" : undefined });
    }
  }

  drawScale() {
    const { camera, pen } = this;
    const metres = roundStep(60 / camera.scale);
    const [left, right, y] = [16, 16 + metres * camera.scale, camera.height - 12];
    pen.line({ stroke: pen.colours.muted }, [left, y - 5], [left, y], [right, y], [right, y - 5]);
    const length = metres < 1000 ? formatNumber(metres, "m") : formatNumber(metres / 1000, "km");
    pen.text(`${length} · north is up`, right + 8, y + 1, { fill: pen.colours.muted, font: "11px", align: "left" });
  }

  explain(scene, chosen) {
    for (const [kind, count] of Object.entries(scene.counts)) byId(kind).textContent = formatNumber(count);
    const tooltip = byId("tooltip");
    tooltip.hidden = !chosen;
    if (!chosen) return;
    const { width, height } = this.camera;
    if (!chosen.colour) this.pen.circle({ stroke: this.pen.colours.ink, width: 1.5 }, chosen.x, chosen.y, 7);
    tooltip.replaceChildren(...scene.describe(chosen).map((line) => element("p", "", line)));
    const beside = (at, size, room) => `${Math.max(at + 18 + size < room ? at + 18 : at - 18 - size, 0)}px`;
    tooltip.style.left = beside(chosen.x, tooltip.offsetWidth, width);
    tooltip.style.top = beside(chosen.y, tooltip.offsetHeight, height);
  }
}
