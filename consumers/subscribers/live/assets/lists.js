// The lists beside the map, and the chosen accident. `element` adds text as text, never as markup.

const STATE_WORDS = { no_queue: "no queue of its own", queued: "queue", cleared: "queue cleared" };

const extra = (minutes) => (minutes == null ? "" : `+${minutes < 10 ? minutes.toFixed(1) : Math.round(minutes)} min`);
const timeOf = (time) => clock(minuteOf(time));

function entry(id, title, minutes, ...facts) {
  const line = [...facts, id].filter(Boolean).join(" · ");
  const link = element("a", "", element("strong", "", title), element("span", "cost", extra(minutes)), element("small", "", line));
  link.href = linkTo({ id });
  link.dataset.id = id;
  return element("li", "", link);
}

/** Keeps the keyboard's place, though the entries are replaced. */
function fill(list, entries, chosen, ifEmpty) {
  const focused = list.contains(document.activeElement) ? document.activeElement.dataset.id : null;
  list.replaceChildren(...(entries.length ? entries : [element("li", "none", ifEmpty)]));
  for (const link of list.querySelectorAll("a")) {
    if (link.dataset.id === chosen) link.setAttribute("aria-current", "true");
    if (link.dataset.id === focused) link.focus({ preventScroll: true });
  }
}

function showLists({ open_accidents: open, recent_results: results }, shown, chosen) {
  const queued = open.filter((accident) => accident.state === "queued").length;
  byId("open-count").textContent = open.length ? `${open.length.toLocaleString("en")}, ${queued.toLocaleString("en")} with a queue` : "";
  byId("more").hidden = open.length <= shown;
  const entries = open.slice(0, shown).map((accident) => {
    const state = [accident.length_m && distance(accident.length_m), STATE_WORDS[accident.state]].filter(Boolean).join(" ");
    const reported = `reported ${timeOf(accident.reported_at)}`;
    return entry(accident.event_id, accident.name ?? accident.segment_id, accident.extra_minutes, state, reported);
  });
  fill(byId("open"), entries, chosen, "None.");
  const finished = results.map((result) => {
    const status = result.status !== "ok" && result.status.replaceAll("_", " ");
    return entry(result.event_id, result.place, result.extra_minutes, status, dateAndTime(minuteOf(result.reported_at)));
  });
  fill(byId("results"), finished, chosen, "None yet. An accident has its result once its window has filled.");
}

function roadRow(road, words, minutes) {
  const name = element("th", "words", road.name ?? road.segment_id, element("small", "", road.name ? road.segment_id : ""));
  const [main, aside = ""] = words;
  return element("tr", "", name, element("td", "words", main, element("small", "", aside)), element("td", "strong", extra(minutes)));
}

function presentRow(road) {
  if (road.state === "reached") return roadRow(road, [`since ${timeOf(road.reached_at)}`], road.extra_minutes);
  const chance = `${Math.round(100 * road.probability)} % likely`;
  return roadRow(road, [chance, `${timeOf(road.earliest_at)} to ${timeOf(road.latest_at)}`], null);
}

function finalRow({ arrival, ...road }) {
  const until = arrival.cleared_at ? ` to ${timeOf(arrival.cleared_at)}` : " on";
  return roadRow(road, [`${timeOf(arrival.reached_at)}${until}`], arrival.extra_minutes);
}

function storySoFar(queue) {
  return [
    `Reported at ${timeOf(queue.reported_at)}.`,
    queue.began_at ? `Its queue began at ${timeOf(queue.began_at)}.` : "No queue has been put down to it.",
    queue.state === "cleared" && "It has cleared.",
    queue.extra_minutes !== null && `Driving through it takes ${extra(queue.extra_minutes)}.`,
  ];
}

/** `history` is null if the server does not know the accident. */
function showDetail(id, history, overview) {
  const { queue, result } = history ?? {};
  const isOpen = queue && !["closed", "withdrawn"].includes(queue.state);
  const final = isOpen ? null : result;
  const told = overview.recent_results.find((listed) => listed.event_id === id)?.story;
  const story = isOpen ? storySoFar(queue) : [final?.accident.description && `“${final.accident.description}”`, told];
  byId("detail-title").textContent = [(final?.accident ?? queue)?.name, id].filter(Boolean).join(" · ");
  byId("detail-story").textContent = history ? story.filter(Boolean).join(" ") : "It is not among the open and the recent accidents.";
  const reached = final?.roads.filter((road) => road.arrival.state === "reached") ?? [];
  const rows = isOpen ? queue.roads.toSorted((a, b) => b.state.localeCompare(a.state)).map(presentRow) : reached.map(finalRow);
  byId("detail-roads").replaceChildren(...rows);
  byId("detail-roads").closest("div").hidden = !rows.length;
}

function showLegend() {
  const swatch = (name, style) => {
    const mark = element("i");
    Object.assign(mark.style, { color: `var(${name})`, borderTopStyle: style });
    return mark;
  };
  const steps = COST_STEPS.map((least, step) => element("li", "", swatch(`--delay-${step}`, "solid"), least ? `${least}+` : "under 1"));
  byId("legend").append(element("li", "", "Extra minutes:"), ...steps.reverse(), element("li", "", swatch("--accent", "dotted"), "forecast"));
}
