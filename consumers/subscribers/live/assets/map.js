// The map: the network in grey, and on it the queues. A canvas stays quick with tens of thousands of roads.

// The least extra minutes on a road for each colour, from the darkest down.
const COST_STEPS = [10, 5, 2, 1, 0];
const LABELS_DRAWN = 12;
const PICK_PIXELS = 16;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const stepOf = (minutes) => COST_STEPS.findIndex((least) => (minutes ?? 0) >= least);

class QueueMap {
  /** `onMove` is called once the view has come to rest, and `onPick` with an event id or null. */
  constructor(canvas, onMove, onPick) {
    Object.assign(this, { canvas, onMove, onPick, roads: [], features: [], chosen: null, view: null });
    new ResizeObserver(() => this.moved()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw());
    this.listen();
  }

  /** A view has a centre in degrees, and pixels for a degree of latitude. */
  fit([west, south, east, north], leastDegrees = 0.01) {
    const [x, y] = [(west + east) / 2, (south + north) / 2];
    const wide = Math.max((east - west) * Math.cos((y * Math.PI) / 180), leastDegrees);
    const high = Math.max(north - south, leastDegrees);
    this.view = { x, y, scale: 0.82 * Math.min(this.canvas.clientWidth / wide, this.canvas.clientHeight / high) };
    this.moved();
  }

  get scales() {
    return [this.view.scale * Math.cos((this.view.y * Math.PI) / 180), this.view.scale];
  }

  /** With a margin, so that a short drag shows no bare edge. */
  get box() {
    const [across, up] = this.scales;
    const [wide, high] = [(0.7 * this.canvas.clientWidth) / across, (0.7 * this.canvas.clientHeight) / up];
    return [this.view.x - wide, this.view.y - high, this.view.x + wide, this.view.y + high].map((d) => d.toFixed(5));
  }

  projection() {
    const [across, up] = this.scales;
    const [left, top] = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2];
    const { x, y } = this.view;
    return (point) => [left + (point[0] - x) * across, top - (point[1] - y) * up];
  }

  pan(right, down) {
    if (!this.view) return;
    const [across, up] = this.scales;
    this.view.x -= right / across;
    this.view.y = Math.max(-85, Math.min(85, this.view.y + down / up));
    this.moved();
  }

  /** The place at this distance from the centre stays where it is. */
  zoom(factor, right = 0, down = 0) {
    if (!this.view) return;
    this.pan(-right, -down);
    this.view.scale = Math.max(2, Math.min(1e6, this.view.scale * factor));
    this.pan(right, down);
  }

  moved() {
    if (!this.view) return;
    this.redraw();
    clearTimeout(this.resting);
    this.resting = setTimeout(this.onMove, 150);
  }

  listen() {
    const pointers = new Map();
    const spread = () => {
      const [a, b] = [...pointers.values()];
      return b ? Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) : null;
    };
    let dragged = 0;
    const on = (type, listener) => this.canvas.addEventListener(type, listener, { passive: false });
    on("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
      dragged = 0;
    });
    on("pointermove", (event) => {
      const [last, before] = [pointers.get(event.pointerId), spread()];
      if (!last) return;
      pointers.set(event.pointerId, event);
      const [right, down] = [event.clientX - last.clientX, event.clientY - last.clientY];
      dragged += Math.hypot(right, down);
      this.pan(right / pointers.size, down / pointers.size);
      if (before) this.zoom(spread() / before);
    });
    for (const type of ["pointerup", "pointercancel"]) on(type, (event) => pointers.delete(event.pointerId));
    on("click", (event) => dragged < 6 && this.view && this.onPick(this.eventAt(event.offsetX, event.offsetY)));
    on("wheel", (event) => {
      event.preventDefault();
      const { clientWidth, clientHeight } = this.canvas;
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX - clientWidth / 2, event.offsetY - clientHeight / 2);
    });
    on("keydown", (event) => {
      const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
      if (step) this.pan(...step);
      if (factor) this.zoom(factor);
      if (step || factor) event.preventDefault();
    });
  }

  eventAt(x, y) {
    const project = this.projection();
    let [nearest, found] = [PICK_PIXELS, null];
    for (const { geometry, properties } of this.features) {
      const points = geometry.coordinates.map(project);
      points.slice(1).forEach(([x1, y1], index) => {
        const [x0, y0] = points[index];
        const along = ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1);
        const share = Math.max(0, Math.min(1, along));
        const away = Math.hypot(x0 + share * (x1 - x0) - x, y0 + share * (y1 - y0) - y);
        if (away < nearest) [nearest, found] = [away, properties.event_id];
      });
    }
    return found;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      if (this.view) this.draw();
    });
  }

  draw() {
    const { canvas } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map((size) => size * devicePixelRatio);
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "round";
    const project = this.projection();
    const width = Math.max(2, Math.min(6, this.view.scale / 2500));
    // Each direction is drawn on its own right, so that both sides of a road show.
    const stroke = (lines, style, lineWidth, dashes = []) => {
      Object.assign(pen, { strokeStyle: colour(style), lineWidth });
      pen.setLineDash(dashes);
      pen.beginPath();
      for (const line of lines) {
        const points = line.map(project);
        points.forEach(([x, y], index) => {
          const [[x0, y0], [x1, y1]] = [points[Math.max(index - 1, 0)], points[index + 1] ?? [x, y]];
          const shift = (0.6 * width) / (Math.hypot(x1 - x0, y1 - y0) || 1);
          pen[index ? "lineTo" : "moveTo"](x - (y1 - y0) * shift, y + (x1 - x0) * shift);
        });
      }
      pen.stroke();
    };
    const linesOf = (test) => this.features.filter((f) => test(f.properties)).map((f) => f.geometry.coordinates);

    pen.globalAlpha = 0.4;
    stroke(this.roads, "--quiet", width / 2);
    pen.globalAlpha = 0.15;
    stroke(linesOf((road) => road.event_id === this.chosen), "--accent", width + 12);
    for (const [least, alpha] of [[0, 0.4], [0.5, 1]]) {
      pen.globalAlpha = alpha;
      stroke(linesOf((road) => road.state === "forecast" && road.probability >= least), "--accent", width * 0.7, [6, 5]);
    }
    for (let step = COST_STEPS.length - 1; step >= 0; step--) {
      stroke(linesOf((road) => road.state === "reached" && stepOf(road.extra_minutes) === step), `--delay-${step}`, width);
    }
    this.drawHeads(pen, project, width);
  }

  /** A dot at the head of each queue. The costliest that have room say what they cost. */
  drawHeads(pen, project, width) {
    const heads = this.features
      .filter(({ properties }) => properties.hop === 0)
      .map(({ geometry, properties }) => [properties.queue_extra_minutes, ...project(geometry.coordinates.at(-1))])
      .sort((a, b) => b[0] - a[0]);
    // What is drawn, for those who cannot see a canvas.
    this.canvas.dataset.worst = heads[0]?.[0] ?? "";
    this.canvas.textContent = `${counted(heads.length, "queue")} on the map`;
    Object.assign(pen, { strokeStyle: colour("--surface"), fillStyle: colour("--alarm"), lineWidth: 1.5 });
    pen.setLineDash([]);
    pen.beginPath();
    for (const [, x, y] of heads) {
      pen.moveTo(x + width + 1, y);
      pen.arc(x, y, width + 1, 0, 2 * Math.PI);
    }
    pen.fill();
    pen.stroke();
    const font = `700 13px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(pen, { fillStyle: colour("--ink"), lineWidth: 4, textAlign: "center", font });
    const labelled = [];
    for (const [minutes, x, y] of heads) {
      const isInView = x > 0 && y > 0 && x < this.canvas.clientWidth && y < this.canvas.clientHeight;
      const isCrowded = labelled.some(([left, top]) => Math.abs(left - x) < 64 && Math.abs(top - y) < 20);
      if (minutes === null || !isInView || isCrowded || labelled.length === LABELS_DRAWN) continue;
      labelled.push([x, y]);
      pen.strokeText(extra(minutes), x, y - width - 7);
      pen.fillText(extra(minutes), x, y - width - 7);
    }
  }
}
