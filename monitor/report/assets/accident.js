// The page of one accident.

const HALF_ROW_PIXELS = 480;

async function showAccident(view, lines) {
  const { entry, result, roads } = view;
  const { category, description, source } = result.accident;
  const revision = result.revision > 1 && `revision ${result.revision}`;
  byId("place").textContent = entry.place;
  byId("meta").textContent = [
    entry.id,
    `${entry.isSuspect ? "suspected" : "reported"} ${dateAndTime(entry.minute)}`,
    revision,
    category,
    description,
    source,
  ]
    .filter(Boolean)
    .join(" · ");
  byId("story").textContent = view.story;
  showReports(entry);
  byId("settings").textContent = Object.entries(result.settings)
    .map((pair) => pair.join(" = "))
    .join(", ");

  const hasSpeeds = roads.some((road) => road.speeds?.some((speed) => speed !== null));
  const estimated = roads.filter((road) => road.causal);
  byId("network-card").hidden = byId("roads-card").hidden = roads.length < 2;
  byId("space-time-card").hidden = byId("speeds-card").hidden = !hasSpeeds;
  byId("lags-card").hidden = !estimated.length;
  byId("no-speeds").hidden = hasSpeeds || !roads.length;
  byId("no-speeds").textContent = view.speeds
    ? "The speed files have no reading for these roads in this accident's window."
    : "This report was made without speeds. Add --speeds to see them.";

  fillRoadTable(view);
  if (roads.length > 1) await showNetwork(view, lines);
  if (hasSpeeds) await Promise.all([showSpaceTime(view), drawSpeeds(view)]);
  if (estimated.length) await drawLags(estimated);
}

/** The reports of the entry's queue, and the crashes that are linked to it. */
function showReports(entry) {
  const { reports, related, story } = entry.queue;
  const others = [...new Set([...reports, ...related])];
  const rows = others.map((other) => reportItem(other, [other.description], other === entry));
  byId("links-card").hidden = !story && others.length < 2;
  byId("links-story").textContent = story || `This queue has ${counted(reports.length, "report")}.`;
  byId("links").replaceChildren(...(rows.length > 1 ? rows : []));
}

function showNetwork(view, lines) {
  const mappable = canBeMapped(view, lines);
  byId("layout").hidden = !mappable;
  const redraw = () => {
    const mapped = mappable && byId("layout").value === "map";
    const layout = mapped ? geographicLayout(view, lines) : schematicLayout(view);
    const { width = 0, height = 0 } = layout.pixels ?? {};
    byId("pictures").classList.toggle("stacked", width > HALF_ROW_PIXELS);
    Object.assign(byId("network").style, { minWidth: `${width}px`, minHeight: `${height}px` });
    byId("network").parentElement.scrollLeft = width; // to the accident
    return drawNetwork(layout, byId("estimate").value);
  };
  byId("estimate").onchange = redraw;
  // A wide schematic takes the whole row, which changes the width of the diagram beside it.
  byId("layout").onchange = () => redraw().then(byId("route").onchange);
  return redraw();
}

function showSpaceTime(view) {
  const select = byId("route");
  select.replaceChildren(...view.routes.map((route) => new Option(`From ${route.at(-1).segment_id}`)));
  select.hidden = view.routes.length < 2;
  select.onchange = () =>
    drawSpaceTime(view, view.routes[select.selectedIndex], byId("unit").value === "share");
  byId("unit").onchange = select.onchange;
  return select.onchange();
}

function fillRoadTable({ roads, trueDelays }) {
  const cell = (text, className) => element("td", className, text);
  const time = (value) => cell(value ? clock(minuteOf(value)) : "–");
  const rows = roads.slice(1).map((road) => {
    const { causal, arrival } = road;
    const name = road.name && road.name !== road.segment_id ? [" ", element("small", "", road.name)] : [];
    const heading = element("th", "words", road.segment_id, ...name);
    heading.scope = "row";
    const lag = causal
      ? `${causal.delay_minutes.toFixed(1)} ± ${Math.sqrt(causal.variance).toFixed(1)}`
      : "–";
    const verdict = road.confirmed ? "good" : "faint";
    return element(
      "tr",
      "",
      heading,
      cell(road.hop),
      cell(road.arrivalText, road.reached ? "strong" : "faint"),
      ...(trueDelays ? [cell(road.trueDelay ?? "–")] : []),
      time(arrival.reached_at),
      time(arrival.cleared_at),
      cell(arrival.extra_minutes?.toFixed(1) ?? "–"),
      cell(lag, verdict),
      cell(road.confirmation, `words ${verdict}`),
      cell(`${Math.round(road.coverage * 100)} %`),
    );
  });
  byId("true-heading").hidden = !trueDelays;
  byId("roads").tBodies[0].replaceChildren(...rows);
}
