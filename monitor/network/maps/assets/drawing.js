"use strict";
// Draws the map, the segments and the detectors on a canvas that pans and zooms.

const COLOURS = ["#2457c5", "#0b9a7b", "#9340bf", "#38a8dc", "#6f8f12", "#d65a9e"];
const INK = "#1a2230";
const MOST_LABELS = 250;
const MOST_ARROWS = 3000;

const { roads, segments, detectors } = JSON.parse(document.getElementById("data").textContent);
const canvas = document.querySelector("canvas");
const pen = canvas.getContext("2d");
const view = { x: 0, y: 0, scale: 1 };
let chosen = null;
let frame = 0;

// A packed line as points in Mercator's projection, with its bounding box.
function unpack(packed) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < packed.length; i += 2) {
    x += packed[i];
    y += packed[i + 1];
    points.push([(x * Math.PI) / 180e6, -Math.asinh(Math.tan((y * Math.PI) / 180e6))]);
  }
  return Object.assign(points, { box: boxOf(points) });
}

function boxOf(points) {
  const widen = ([a, b, c, d], [x, y]) => [Math.min(a, x), Math.min(b, y), Math.max(c, x), Math.max(d, y)];
  return points.reduce(widen, [Infinity, Infinity, -Infinity, -Infinity]);
}

function prepare() {
  for (const item of [...roads, ...segments]) item.line = unpack(item.line);
  for (const item of [...segments, ...detectors]) item.point = unpack(item.point)[0];
  const byId = new Map(segments.map((segment) => [segment.id, Object.assign(segment, { downstream: [] })]));
  const byDetector = new Map(segments.flatMap((segment) => segment.detectors.map((id) => [id, segment])));
  for (const detector of detectors) detector.segment = byDetector.get(detector.id);
  for (const segment of segments) {
    segment.branches = segment.branches.map(unpack);
    segment.upstream = segment.upstream.map((id) => byId.get(id));
    for (const other of segment.upstream) other.downstream.push(segment);
  }
  segments.forEach((segment, i) => {
    const taken = [...segment.upstream, ...segment.downstream].map((other) => other.colour);
    const free = COLOURS.filter((colour) => !taken.includes(colour));
    segment.colour = free[i % free.length] ?? COLOURS[0];
  });
}

const onScreen = ([x, y]) => [
  (x - view.x) * view.scale + canvas.clientWidth / 2,
  (y - view.y) * view.scale + canvas.clientHeight / 2,
];

function isVisible([left, top, right, bottom]) {
  const [[a, b], [c, d]] = [onScreen([left, top]), onScreen([right, bottom])];
  return c > -20 && d > -20 && a < canvas.clientWidth + 20 && b < canvas.clientHeight + 20;
}

// A line on the screen, moved to its right so that the two directions of a road lie side by side.
function shifted(line, pixels) {
  const points = line.map(onScreen);
  return points.map(([x, y], i) => {
    const [[a, b], [c, d]] = [points[Math.max(i - 1, 0)], points[Math.min(i + 1, points.length - 1)]];
    const angle = Math.atan2(d - b, c - a);
    return [x - Math.sin(angle) * pixels, y + Math.cos(angle) * pixels];
  });
}

function stroke(lines, colour, width, dashes = []) {
  pen.beginPath();
  for (const line of lines) line.forEach(([x, y], i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.stroke();
}

function dot([x, y], radius, colour) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

function arrow([x, y], angle, size, colour) {
  pen.beginPath();
  for (const turn of [0, 2.4, -2.4]) pen.lineTo(x + Math.cos(angle + turn) * size, y + Math.sin(angle + turn) * size);
  pen.fillStyle = colour;
  pen.fill();
}

// The direction of the step of a line that passes through a point.
function angleAt(line, [x, y]) {
  const away = ([a, b]) => Math.hypot(a - x, b - y);
  let best = { detour: Infinity, angle: 0 };
  for (let i = 1; i < line.length; i++) {
    const [east, south] = [line[i][0] - line[i - 1][0], line[i][1] - line[i - 1][1]];
    const detour = away(line[i - 1]) + away(line[i]) - Math.hypot(east, south);
    if ((east || south) && detour < best.detour) best = { detour, angle: Math.atan2(south, east) };
  }
  return best.angle;
}

function drawRoads() {
  const shown = roads.filter((road) => isVisible(road.line.box));
  stroke(shown.map((road) => road.line.map(onScreen)), segments.length ? "#cfd4dd" : COLOURS[0], 1.2);
  if (segments.length || shown.length > MOST_ARROWS) return;
  for (const { line, twoWay } of shown) {
    for (const end of [line[0], line.at(-1)]) dot(onScreen(end), 2, INK);
    const [a, b] = line.slice((line.length >> 1) - 1).map(onScreen);
    if (!twoWay) arrow([(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], Math.atan2(b[1] - a[1], b[0] - a[0]), 5, COLOURS[0]);
  }
}

function drawSegments() {
  const shown = segments.filter(({ line, branches }) => [line, ...branches].some(({ box }) => isVisible(box)));
  const focus = chosen?.segment;
  const near = focus && [focus, ...focus.upstream, ...focus.downstream];
  const labels = [];
  for (const segment of shown) {
    const { colour, line, point } = segment;
    pen.globalAlpha = !near || near.includes(segment) ? 1 : 0.3;
    stroke([shifted(line, 3)], colour, segment === focus ? 6 : 3);
    stroke(segment.branches.map((branch) => shifted(branch, 3)), colour, 2, [5, 3]);
    if (shown.length > MOST_ARROWS) continue;
    const [[x, y], angle] = [onScreen(point), (segment.angle ??= angleAt(line, point))];
    const beside = (pixels) => [x - Math.sin(angle) * pixels, y + Math.cos(angle) * pixels];
    arrow(beside(3), angle, 8, colour);
    const place = beside(22);
    if (shown.length > MOST_LABELS || labels.some(([a, b]) => Math.abs(a - place[0]) < 40 && Math.abs(b - place[1]) < 13)) continue;
    labels.push(place);
    Object.assign(pen, { font: "12px system-ui", textAlign: "center", textBaseline: "middle" });
    pen.fillText(segment.id, ...place);
  }
  pen.globalAlpha = 1;
}

function drawDetectors() {
  const shown = detectors.filter(({ point }) => isVisible([...point, ...point]));
  const moves = shown.filter(({ segment }) => segment).map(({ point, segment }) => [point, segment.point].map(onScreen));
  stroke(moves, INK, 0.7);
  for (const { point, reason } of shown) if (!reason && shown.length <= MOST_ARROWS) dot(onScreen(point), 2, INK);
  if (chosen) dot(onScreen(chosen.point), 11, "#1a223033");
  for (const { point, reason, leftOut } of shown) if (reason) dot(onScreen(point), 5, leftOut ? "#c92a2a" : "#e8a200");
}

function redraw() {
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(() => {
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    drawRoads();
    drawSegments();
    drawDetectors();
  });
}

function show(points) {
  const [left, top, right, bottom] = boxOf(points);
  const least = 1.5e-4; // under a kilometre
  [view.x, view.y] = [(left + right) / 2, (top + bottom) / 2];
  view.scale = 0.88 * Math.min(canvas.clientWidth / Math.max(right - left, least), canvas.clientHeight / Math.max(bottom - top, least));
  redraw();
}

const showAll = () => show((segments.length ? segments : roads).flatMap(({ line }) => [line.box.slice(0, 2), line.box.slice(2)]));

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  view.x += ((x - canvas.clientWidth / 2) / view.scale) * (1 - 1 / factor);
  view.y += ((y - canvas.clientHeight / 2) / view.scale) * (1 - 1 / factor);
  view.scale *= factor;
  redraw();
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function neighbours(heading, list) {
  const buttons = list.flatMap(({ id, detectors: [first] }) => {
    const button = element("button", id);
    button.dataset.id = first;
    return [" ", button];
  });
  return element("p", heading, ...(list.length ? buttons : [" none"]));
}

function choose(detector) {
  chosen = detector;
  const segment = detector?.segment;
  const lines = detector ? [element("h2", `Detector ${detector.id}`)] : [];
  if (detector?.reason) lines.push(element("p", `${detector.leftOut ? "Left out" : "Doubtful"}: ${detector.reason}`));
  if (segment) {
    lines.push(element("p", [`Segment ${segment.id}`, segment.name, `${segment.metres} m`].filter(Boolean).join(", ")));
    if (segment.detectors.length > 1) lines.push(element("p", `Shared by ${segment.detectors.join(", ")}`));
    lines.push(neighbours("Upstream:", segment.upstream), neighbours("Downstream:", segment.downstream));
  }
  document.getElementById("chosen")?.replaceChildren(...lines);
  redraw();
}

function find(id) {
  const detector = detectors.find((d) => d.id === id) ?? detectors.find((d) => d.segment?.id === id);
  if (!detector) return;
  const { segment } = detector;
  choose(detector);
  show([detector, ...(segment ? [...segment.upstream, ...segment.downstream] : [])].map(({ point }) => point));
}

// The detector whose dot or arrow is under the pointer. Of two at one place, the side decides.
function detectorAt(x, y) {
  const away = (point, angle = 0, pixels = 0) => {
    const [a, b] = onScreen(point);
    return Math.hypot(a - Math.sin(angle) * pixels - x, b + Math.cos(angle) * pixels - y);
  };
  let best = { pixels: 20, detector: null };
  for (const detector of detectors) {
    const { point, segment } = detector;
    const pixels = Math.min(away(point) + 2, segment ? away(segment.point, segment.angle, 3) : Infinity);
    if (pixels < best.pixels) best = { pixels, detector };
  }
  return best.detector;
}

function listen() {
  let dragged = 0;
  canvas.onpointerdown = (event) => {
    dragged = 0;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons) return;
    dragged += Math.hypot(movementX, movementY);
    view.x -= movementX / view.scale;
    view.y -= movementY / view.scale;
    redraw();
  };
  canvas.onclick = ({ offsetX, offsetY }) => dragged < 4 && choose(detectorAt(offsetX, offsetY));
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
  };
  document.getElementById("in").onclick = () => zoom(2);
  document.getElementById("out").onclick = () => zoom(0.5);
  document.getElementById("all").onclick = showAll;
  document.querySelector("aside").onclick = ({ target }) => target.dataset.id && find(target.dataset.id);
  document.getElementById("find")?.addEventListener("input", ({ target }) => find(target.value.trim()));
  addEventListener("resize", redraw);
}

prepare();
listen();
showAll();
