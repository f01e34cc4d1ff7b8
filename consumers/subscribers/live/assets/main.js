// Asks the server twice a second what has changed. The browser's cache turns most of that into bare 304s.

const POLL_MS = 500;
const PAGE_OF_ENTRIES = 50;

const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
const map = new QueueMap(byId("map"), loadView, (id) => (location.hash = id === null ? "" : linkTo({ id })));
const chosenId = () => new URLSearchParams(location.hash.slice(1)).get("accident");

let overview = null;
let overviewText = "";
let shown = PAGE_OF_ENTRIES;
// What each part was last loaded for. One that failed is tried again with the next poll.
const loaded = {};

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(5000) });
  if (!response.ok && response.status !== 404) throw new Error(response.status);
  return response;
}

/** `wanted` describes what the part should show. An answer that is no longer wanted is dropped. */
async function load(part, wanted, path, show) {
  if (loaded[part] === wanted) return;
  loaded[part] = wanted;
  try {
    const response = await get(path);
    const answer = response.ok ? await response.json() : null;
    if (loaded[part] === wanted) show(answer);
    map.redraw();
  } catch {
    if (loaded[part] === wanted) loaded[part] = null;
  }
}

function loadView() {
  if (!map.view) return null;
  const box = map.box.join();
  return Promise.all([
    load("queues", `${box} ${overview.queues_etag}`, `v1/queues?bbox=${box}`, (found) => (map.features = found.features)),
    load("roads", box, `page/roads?bbox=${box}`, (found) => (map.roads = found.coordinates)),
  ]);
}

function loadDetail() {
  const id = chosenId();
  map.chosen = id;
  byId("detail").hidden = id === null;
  if (id === null) return null;
  const path = `v1/accidents/${encodeURIComponent(id)}`;
  return load("detail", id + overviewText, path, (history) => showDetail(id, history, overview));
}

function showStaleness(cause) {
  const text = cause ? `This may be out of date. ${cause}` : "";
  if (byId("stale").textContent !== text) byId("stale").textContent = text;
  byId("stale").hidden = !cause;
  document.body.classList.toggle("is-stale", Boolean(cause));
}

function showOverview() {
  byId("simulated").hidden = !overview.simulated;
  byId("as-of").textContent = overview.as_of ? `As of ${dateAndTime(minuteOf(overview.as_of))} (${zone})` : "";
  byId("no-lines").hidden = Boolean(overview.bbox);
  if (!map.view && overview.bbox) map.fit(overview.bbox);
  showLists(overview, shown, chosenId());
}

async function poll() {
  try {
    const text = await (await get("page/overview")).text();
    if (text !== overviewText) {
      [overview, overviewText] = [JSON.parse(text), text];
      showOverview();
    }
    showStaleness(overview.stale);
    await Promise.all([loadView(), loadDetail()]);
  } catch (error) {
    showStaleness(error.message === "503" ? "The server is waiting for Kafka." : "The server does not answer.");
  }
  setTimeout(poll, POLL_MS);
}

addEventListener("hashchange", () => {
  if (!overview) return;
  const box = overview.open_accidents.find((accident) => accident.event_id === chosenId())?.bbox;
  if (box) map.fit(box, 0.03);
  showLists(overview, shown, chosenId());
  loadDetail();
  map.redraw();
  if (chosenId() !== null) byId("detail").scrollIntoView({ block: "nearest" });
});
byId("close").addEventListener("click", () => (location.hash = ""));
byId("zoom-in").addEventListener("click", () => map.zoom(1.5));
byId("zoom-out").addEventListener("click", () => map.zoom(1 / 1.5));
byId("zoom-all").addEventListener("click", () => overview?.bbox && map.fit(overview.bbox));
byId("more").addEventListener("click", () => showLists(overview, (shown += PAGE_OF_ENTRIES), chosenId()));

setZone(zone);
showLegend();
poll();
