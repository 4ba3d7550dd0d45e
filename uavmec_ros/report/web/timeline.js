// What each UAV was doing through the run: a row for each, coloured by activity.

const LABELLED_ROW_PX = 9;

class Timeline extends Chart {
  constructor(run, seek) {
    const { activities, rows } = run.timeline;
    const counts = activities.map((activity, code) => ({ ...activity, ...Timeline.count(rows, code) }));
    const lines = counts.filter(({ values }) => values.some(Boolean));
    super(run, { title: "UAVs", lines, otherwise: "No flight state was recorded." }, seek);
  }

  /** How many of the rows have the activity `code`, from each time at which any row changes. */
  static count(rows, code) {
    const times = [...new Set(rows.flatMap((row) => row.times))].sort((a, b) => a - b);
    const values = times.map((time) => rows.filter((row) => row.values[indexAt(row.times, time)] === code).length);
    return { times, values };
  }

  resize() {
    const { canvas, run } = this;
    const { activities, rows } = run.timeline;
    const pen = new Pen(fitCanvas(canvas), run.colours);
    this.width = canvas.clientWidth - MARGIN.left - MARGIN.right;
    this.height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    const pitch = this.height / rows.length;
    const gap = pitch > 4 ? 1 : 0;
    rows.forEach(({ times, values }, uav) => {
      const top = MARGIN.top + uav * pitch;
      values.forEach((code, i) => {
        const [left, right] = [this.x(times[i]), this.x(times[i + 1] ?? run.end_s)];
        pen.paint({ fill: activities[code].colour }, (path) => path.rect(left, top, right - left, pitch - gap));
      });
      if (pitch < LABELLED_ROW_PX) return;
      const style = { fill: pen.colours.muted, font: "9px", align: "right" };
      pen.text(run.uavs[uav].label, MARGIN.left - 4, top + pitch / 2 + 3, style);
    });
    this.drawTimes(pen);
  }
}
