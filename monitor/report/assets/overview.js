// The overview's charts. Its figures and its table are in the page already.

const FEW_ACCIDENTS = 100;
const LABELLED_ACCIDENTS = 12;
const LEGEND_ABOVE = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };

async function showOverview({ accidents, lines, delaysByHop }) {
  if (!accidents.length) return;
  const [first, last] = [accidents[0], accidents.at(-1)].map((entry) => dateAndTime(entry.minute));
  byId("period").textContent = first === last ? first : `${first} to ${last}`;
  const placed = accidents.filter((entry) => entry.position);
  const chart = await (placed.length
    ? drawAccidentMap(placed, accidents.length, lines)
    : drawTimeline(accidents));
  chart.on("plotly_click", ({ points }) => {
    location.hash = points[0].customdata;
  });
  if (byId("delays")) await drawDelays(delaysByHop);
}

function accidentTraces(accidents, pointOf) {
  const longest = largest([1, ...accidents.map((entry) => entry.queueLength ?? 0)]);
  const size = accidents.length > FEW_ACCIDENTS ? 5 : 11;
  const trace = (name, color, some) => ({
    name,
    ...xy(some.map(pointOf)),
    ...hover(
      some.map((entry) => {
        const [lead] = entry.queue.reports;
        const [id, place] = [lead.id, entry.place].map((text) => plain(shortened(text, 60)));
        const outcome = [outcomeOf(entry), ...entry.queue.marks].join(" · ");
        return `<b>${place}</b><br>${id} · ${dateAndTime(lead.minute)}<br>${outcome}`;
      }),
    ),
    customdata: some.map(linkTo),
    mode: accidents.length > LABELLED_ACCIDENTS ? "markers" : "markers+text",
    text: some.map((entry) => plain(shortened(entry.queue.reports[0].id, 16))),
    textposition: "top center",
    textfont: { color: colour("ink") },
    marker: {
      color: colour(color),
      opacity: 0.85,
      symbol: some.map((entry) => (entry.queue.reports[0].isSuspect ? "diamond" : "circle")),
      size: some.map((entry) => size * (1 + Math.sqrt(Math.max(0, entry.queueLength ?? 0) / longest))),
      line: { width: 1, color: colour("surface") },
    },
  });
  return [
    trace(
      "no road reached",
      "quiet",
      accidents.filter((entry) => !entry.reached),
    ),
    trace(
      "queue reached other roads",
      "alarm",
      accidents.filter((entry) => entry.reached),
    ),
  ];
}

function drawAccidentMap(placed, total, lines) {
  const project = projectionAround(placed[0].position);
  const ids = new Set(placed.flatMap((entry) => entry.confirmedSegments));
  const paths = projected([...ids].map((id) => lines.get(id)).filter(Boolean), project);
  const width = placed.length > FEW_ACCIDENTS ? 1.5 : 4;
  const pointOf = (entry) => project(entry.position);
  const frame = mapFrame(
    [...placed.map(pointOf), ...paths.flat()],
    projected(lines.values(), project),
    width,
  );
  const stroke = { color: colour("good"), width: width + 1 };
  frame.shapes.push(linesShape(paths, stroke));
  const legendEntry = linesTrace([[]], stroke, { name: "confirmed roads", showlegend: paths.length > 0 });
  if (placed.length < total) {
    byId("where-title").textContent = `Where they happened (${placed.length} of ${total} have coordinates)`;
  }
  return draw("where", [...accidentTraces(placed, pointOf), legendEntry], { ...frame, showlegend: true });
}

function drawTimeline(accidents) {
  byId("where-title").textContent = "When they happened";
  byId("where-hint").textContent =
    "There is no map, because the data has no coordinates. Select a dot to open its accident.";
  const measured = accidents.some((entry) => entry.queueLength);
  const extent = (entry) => (measured ? (entry.queueLength ?? 0) / 1000 : entry.reached);
  const top = largest([1, ...accidents.map(extent)]);
  return draw(
    "where",
    accidentTraces(accidents, (entry) => [dateAndTime(entry.minute), extent(entry)]),
    {
      showlegend: true,
      legend: LEGEND_ABOVE,
      xaxis: axis("Time of the report", { type: "date" }),
      yaxis: axis(measured ? "Queue length in km" : "Roads reached", {
        range: [-0.05 * top, 1.1 * top],
        dtick: roundStep(Math.max(1, top / 8)),
      }),
    },
  );
}

function drawDelays({ arrival, causal }) {
  const box = (name, color, points) => ({
    type: "box",
    name,
    ...xy(points),
    boxpoints: points.length > FEW_ACCIDENTS ? false : "all",
    pointpos: 0,
    marker: { color: colour(color), size: 5 },
    line: { width: 1.5 },
    hoverinfo: "y",
    yhoverformat: ".1f",
  });
  return draw(
    "delays",
    [box("arrival", "accent", arrival), box("confirmed causal delay", "good", causal)],
    {
      boxmode: "group",
      showlegend: true,
      legend: LEGEND_ABOVE,
      xaxis: axis("Hop", { dtick: 1 }),
      yaxis: axis("Minutes", { rangemode: "tozero" }),
    },
  );
}
