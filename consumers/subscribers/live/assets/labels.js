// Pins and words on the map. They are placed anew for each view, the most important first, where there is room.

const LETTER_PIXELS = 6.6;
const LINE_PIXELS = 19;
// A name is repeated along its road at about this distance.
const NAME_SPACING_PIXELS = 320;
// A road without a name shows its id once it is this long on the screen.
const ID_PIXELS = 70;

/** The directions to the right and to the left of a heading on the screen. */
const sidesOf = (angle) => [angle + Math.PI / 2, angle - Math.PI / 2];

class Labels {
  constructor(map) {
    Object.assign(this, { map, layer: L.layerGroup().addTo(map), taken: [] });
  }

  clear() {
    this.layer.clearLayers();
    this.taken = [];
    this.view = L.bounds([0, 0], this.map.getSize());
  }

  pointOf([longitude, latitude]) {
    return this.map.latLngToContainerPoint([latitude, longitude]);
  }

  /** The middle of a line, its direction there in radians, and the distance between its ends. */
  middleOf(line) {
    const [from, to] = [(line.length - 1) >> 1, line.length >> 1].map((index) => this.pointOf(line[index]));
    const [first, last] = [line[0], line.at(-1)].map((position) => this.pointOf(position));
    const angle = Math.atan2(last.y - first.y, last.x - first.x);
    return { point: from.add(to).divideBy(2), angle, pixels: first.distanceTo(last) };
  }

  /** A pin goes where it belongs, room or not. */
  pin(node, point, zIndexOffset) {
    this.put(node, point, L.bounds(point.subtract([10, 10]), point.add([10, 10])), zIndexOffset);
  }

  /** Puts words `gap` pixels from a point, in the first direction that has room. Gives whether one had. */
  beside(node, point, directions, gap, turned = 0) {
    const [wide, high] = [node.textContent.length * LETTER_PIXELS + 10, LINE_PIXELS];
    const [cos, sin] = [Math.cos(turned), Math.sin(turned)].map(Math.abs);
    const half = L.point(wide * cos + high * sin, wide * sin + high * cos).divideBy(2);
    node.style.rotate = `${turned}rad`;
    return directions.some((direction) => {
      const [x, y] = [Math.cos(direction), Math.sin(direction)];
      const centre = point.add(turned ? [x * gap, y * gap] : [x * (gap + half.x), y * (gap + half.y)]);
      const box = L.bounds(centre.subtract(half), centre.add(half));
      const hasRoom = this.view.contains(box) && !this.taken.some((other) => other.overlaps(box));
      if (hasRoom) this.put(node, centre, box, 0);
      return hasRoom;
    });
  }

  /** `roads` has each road's `line`, `name` and `id`. The names with most roads in view come first. */
  nameRoads(roads, gap) {
    const byName = new Map();
    for (const { line, name, id } of roads) {
      const middle = this.middleOf(line);
      if (!this.view.contains(middle.point) || (!name && middle.pixels < ID_PIXELS)) continue;
      byName.set(name ?? id, [...(byName.get(name ?? id) ?? []), middle]);
    }
    for (const [name, middles] of [...byName].sort((a, b) => b[1].length - a[1].length)) {
      const named = [];
      for (const { point, angle } of middles) {
        if (named.some((other) => other.distanceTo(point) < NAME_SPACING_PIXELS)) continue;
        const upright = Math.atan(Math.tan(angle)) || 1e-6;
        const node = element("span", "road-name", shortened(name, 30));
        if (this.beside(node, point, sidesOf(upright).reverse(), gap, upright)) named.push(point);
      }
    }
  }

  put(node, point, box, zIndexOffset) {
    const icon = L.divIcon({ html: node, className: "on-map", iconSize: [0, 0] });
    const options = { icon, zIndexOffset, interactive: false, keyboard: false };
    L.marker(this.map.containerPointToLatLng(point), options).addTo(this.layer);
    this.taken.push(box);
  }
}
