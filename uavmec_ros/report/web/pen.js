// The map's symbols, in screen pixels. They match those of `uavmec plot`.

class Pen {
  constructor(context, colours) {
    Object.assign(this, { context, colours });
    context.lineJoin = "round";
  }

  /** Paints whatever `trace` adds to a new path. */
  paint({ fill, stroke, width = 1, dash = [], alpha = 1 }, trace) {
    const { context } = this;
    context.beginPath();
    trace(context);
    context.globalAlpha = alpha;
    if (fill) {
      context.fillStyle = fill;
      context.fill("evenodd");
    }
    if (stroke) {
      Object.assign(context, { strokeStyle: stroke, lineWidth: width });
      context.setLineDash(dash);
      context.stroke();
    }
    context.globalAlpha = 1;
  }

  line(style, ...points) {
    this.paint(style, (path) => points.forEach(([x, y]) => path.lineTo(x, y)));
  }

  circle(style, x, y, radius) {
    this.paint(style, (path) => path.arc(x, y, radius, 0, 2 * Math.PI));
  }

  square(style, x, y, half) {
    this.paint(style, (path) => path.rect(x - half, y - half, 2 * half, 2 * half));
  }

  cross(style, x, y, half) {
    this.line(style, [x - half, y - half], [x + half, y + half]);
    this.line(style, [x - half, y + half], [x + half, y - half]);
  }

  station(colour, x, y) {
    const corners = [[x, y - 10], [x + 9, y + 7], [x - 9, y + 7], [x, y - 10]];
    this.line({ fill: colour, stroke: this.colours.ink }, ...corners);
  }

  quadcopter(style, x, y, arm) {
    this.circle({ fill: "white", alpha: 0.85 }, x, y, 2.6 * arm);
    for (const [right, down] of [[1, 1], [1, -1], [-1, 1], [-1, -1], [0, 0]]) {
      this.circle(style, x + right * arm, y + down * arm, (right ? 0.8 : 0.62) * arm);
    }
  }

  text(text, x, y, { fill = this.colours.ink, font = "600 12px", align = "center" } = {}) {
    const { context } = this;
    Object.assign(context, { font: `${font} system-ui, sans-serif`, textAlign: align });
    Object.assign(context, { fillStyle: fill, strokeStyle: "white", lineWidth: 3 });
    context.setLineDash([]);
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }

  hatching() {
    const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
    const pen = new Pen(tile.getContext("2d"));
    pen.square({ fill: "#fbeae8" }, 4, 4, 4);
    for (const shift of [-8, 0, 8]) pen.line({ stroke: "#e3a19c" }, [shift, 8], [shift + 8, 0]);
    return this.context.createPattern(tile, "repeat");
  }
}
