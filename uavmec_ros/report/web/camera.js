// What part of the ground the map shows, and the gestures that change it.

class Camera {
  constructor(canvas, bounds, changed) {
    Object.assign(this, { canvas, bounds, changed, pointer: null });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 500), event.offsetX, event.offsetY);
    });
    canvas.addEventListener("dblclick", (event) => this.zoom(2, event.offsetX, event.offsetY));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.point([event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!event.isPrimary) return;
      if (event.buttons && this.pointer) {
        this.left += event.offsetX - this.pointer[0];
        this.top += event.offsetY - this.pointer[1];
      }
      this.point([event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointerleave", () => this.point(null));
  }

  x(east) {
    return this.left + east * this.scale;
  }

  y(north) {
    return this.top - north * this.scale;
  }

  sees(x, y) {
    return x > -10 && y > -10 && x < this.width + 10 && y < this.height + 10;
  }

  point(pointer) {
    this.pointer = pointer;
    this.changed();
  }

  fit() {
    const [[west, south], [east, north]] = this.bounds;
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.scale = this.fitted = 0.9 * Math.min(this.width / (east - west), this.height / (north - south));
    this.left = (this.width - (west + east) * this.scale) / 2;
    this.top = (this.height + (south + north) * this.scale) / 2;
    this.changed();
  }

  /** The place under `x` and `y` stays where it is. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    factor = clamp(this.scale * factor, this.fitted / 8, this.fitted * 200) / this.scale;
    this.scale *= factor;
    this.left = x + (this.left - x) * factor;
    this.top = y + (this.top - y) * factor;
    this.changed();
  }
}
