// Starts the page and shows what the address names: `#overview` or `#accident=ID`.

const report = JSON.parse(byId("data").textContent);
report.lines = new Map(Object.entries(report.lines));
const entries = new Map(report.accidents.map((entry) => [entry.id, entry]));
// A queue is listed once: under its leading report, with the figures and the page of the one that found it.
const listed = report.queues.map((queue) => {
  const [reports, related] = [queue.reports, queue.related].map((ids) => ids.map((id) => entries.get(id)));
  for (const entry of reports) entry.queue = { ...queue, reports, related };
  return entries.get(queue.measured);
});
const list = new AccidentList(listed);
const main = document.querySelector("main");

function chosenEntry() {
  if (!location.hash && listed.length === 1) return listed[0];
  return entries.get(new URLSearchParams(location.hash.slice(1)).get("accident"));
}

async function render() {
  const entry = chosenEntry();
  const view = entry && (await unpack(entry));
  for (const chart of document.querySelectorAll(".js-plotly-plot")) Plotly.purge(chart);
  byId("route").onchange = null;
  byId("overview").hidden = Boolean(entry);
  byId("accident").hidden = !entry;
  document.title = entry ? `${entry.id} · Spillback report` : "Spillback report";
  list.mark(entry && entries.get(entry.queue.measured));
  await (view ? showAccident(view, report.lines) : showOverview({ ...report, accidents: listed }));
}

// One rendering at a time, so that a quick second click cannot mix two accidents.
let rendering = Promise.resolve();

function refresh() {
  main.ariaBusy = "true";
  const mine = rendering.then(render).catch(reportError);
  rendering = mine;
  mine.then(() => {
    if (rendering === mine) main.ariaBusy = "false";
  });
}

function useChosenZone() {
  setZone(byId("zone").value);
  list.index();
  refresh();
}

offerZones(byId("zone"));
byId("zone").onchange = useChosenZone;
byId("skip").onclick = () => main.focus();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);
addEventListener("hashchange", () => {
  main.scrollTo(0, 0);
  main.scrollIntoView();
  refresh();
});
useChosenZone();
