// Where everything is on the screen at one moment, and what there is to say about it.

class Scene {
  constructor(run, camera, time) {
    this.run = run;
    this.uavs = Scene.uavsAt(run, camera, time);
    const stations = run.stations.map(({ east, north, radius_m, ...station }, i) => ({
      ...station,
      index: run.uavs.length + i,
      x: camera.x(east),
      y: camera.y(north),
      radius: radius_m * camera.scale,
      known: true,
      airborne: true,
    }));
    this.servers = [...this.uavs, ...stations];

    const { devices, homes, servers } = run.frames;
    const [xy, home, server] = [devices.between(time), homes.at(time), servers.at(time)];
    const blocked = run.frames.blocked.at(time);
    Object.assign(this, { xy, devices: [], loads: this.servers.map(() => 0) });
    this.counts = { offloaded: 0, local: 0, unserved: 0 };
    for (let index = 0; index < run.devices.length; index++) {
      const [x, y, by] = [camera.x(xy[2 * index]), camera.y(xy[2 * index + 1]), server[index]];
      if (Number.isNaN(x)) continue;
      this.counts[by >= 0 ? "offloaded" : by === LOCAL ? "local" : "unserved"]++;
      if (by >= 0) this.loads[by]++;
      const waiting = run.mission !== null && time < run.mission.done_s[index];
      const device = { index, x, y, home: home[index], server: by, blocked: blocked[index], waiting };
      if (camera.sees(x, y)) this.devices.push(device);
    }
  }

  static uavsAt({ frames, uavs, coverage, states, ground_m }, camera, time) {
    const [xyz, sites] = [frames.uavs.between(time), frames.sites.at(time)];
    const [charges, codes] = [frames.charges.between(time), frames.states.at(time)];
    return uavs.map((uav, index) => {
      const [east, north, height] = xyz.subarray(3 * index, 3 * index + 3);
      const [state, airborne] = [states[codes[index]], height >= ground_m];
      const level = Math.min(Math.round(height / coverage.step_m), coverage.radii_m.length - 1);
      const site = [camera.x(sites[2 * index]), camera.y(sites[2 * index + 1])];
      return {
        ...uav,
        index,
        x: camera.x(east),
        y: camera.y(north),
        known: !Number.isNaN(east),
        height,
        airborne,
        state,
        troubled: state === "lost" || state === "blocked",
        charge: charges[index],
        radius: airborne && state !== "lost" ? coverage.radii_m[level] * camera.scale : 0,
        site: Number.isNaN(site[0]) ? null : site,
      };
    });
  }

  /** The closest server within `reach` pixels or, failing that, the closest device. */
  nearest(x, y, reach) {
    let best = null;
    for (const things of [this.servers, this.devices]) {
      for (const thing of things) {
        const distance = Math.hypot(thing.x - x, thing.y - y);
        if (distance < reach) [best, reach] = [thing, distance];
      }
      if (best) break;
    }
    return best;
  }

  describe(thing) {
    const { index, name, state, height, charge } = thing;
    if (this.servers[index] === thing) {
      const flight = index < this.uavs.length && `${Math.round(height)} m up, battery ${formatNumber(Math.round(100 * charge), "%")}`;
      const load = `${formatNumber(this.loads[index])} device${this.loads[index] === 1 ? "" : "s"}`;
      return [name, state?.replace("_", " "), flight, load].filter(Boolean);
    }
    const [home, server] = [this.servers[thing.home], this.servers[thing.server]];
    const alone = thing.server === LOCAL ? "computes for itself" : "unserved";
    const [east, north] = this.xy.subarray(2 * index, 2 * index + 2).map(Math.round);
    return [
      this.run.devices[index],
      server ? `${thing.waiting ? "to be served" : "served"} by ${server.name}` : alone,
      !home && this.uavs[thing.blocked] && `hidden from ${this.uavs[thing.blocked].name}`,
      home && home !== server && `sending to ${home.name}`,
      `${east} m east, ${north} m north`,
    ].filter(Boolean);
  }
}
