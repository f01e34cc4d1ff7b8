// The lists beside the map, and the legend. `element` adds text as text, never as markup.

const STATE_WORDS = {
  no_queue: "no queue of its own",
  queued: "queue",
  cleared: "queue cleared",
  unknown: "queue unknown",
  unknown_segment: "on no known road",
};
const REASON_WORDS = {
  no_readings: "the detectors give no readings",
  frozen_readings: "the readings are frozen",
  feed_stopped: "the speeds have stopped",
};

const extra = (minutes) => (minutes == null ? "" : `+${minutes < 10 ? minutes.toFixed(1) : Math.round(minutes)} min`);
const timeOf = (time) => clock(minuteOf(time));

/** `listed` is an open accident or a recent result. */
function entry(listed, title, cost, facts, chosen) {
  const line = [...facts, listed.event_id].filter(Boolean).join(" · ");
  const link = element("a", "", element("strong", "", title), cost, element("small", "", line), marksOf(listed.marks));
  link.href = linkTo({ id: listed.event_id });
  link.dataset.id = listed.event_id;
  if (listed.report_ids.includes(chosen)) link.setAttribute("aria-current", "true");
  return element("li", "", link);
}

/** Keeps the keyboard's place, though the entries are replaced. */
function fill(list, entries, ifEmpty) {
  const focused = list.contains(document.activeElement) ? document.activeElement.dataset.id : null;
  list.replaceChildren(...(entries.length ? entries : [element("li", "none", ifEmpty)]));
  [...list.querySelectorAll("a")].find((link) => link.dataset.id === focused)?.focus({ preventScroll: true });
}

function openEntry(accident, chosen) {
  const { state, length_m: length, extra_minutes: minutes } = accident;
  const words = REASON_WORDS[accident.reason] ?? [length && distance(length), STATE_WORDS[state]].filter(Boolean).join(" ");
  const when = `${accident.is_suspected ? "seen" : "reported"} ${timeOf(accident.reported_at)}`;
  const cost = state.startsWith("unknown") ? element("span", "doubt", "unknown") : element("span", "cost", extra(minutes));
  return entry(accident, accident.name || accident.segment_id || "Unknown place", cost, [words, when], chosen);
}

function resultEntry(result, chosen) {
  const facts = [result.status !== "ok" && result.status.replaceAll("_", " "), dateAndTime(minuteOf(result.reported_at))];
  return entry(result, result.place, element("span", "cost", extra(result.extra_minutes)), facts, chosen);
}

function showLists({ open_accidents: open, recent_results: results }, shown, chosen) {
  const count = (test, words) => open.some(test) && `${open.filter(test).length.toLocaleString("en")} ${words}`;
  const counts = [count(({ state }) => state === "queued", "with a queue"), count(({ state }) => state.startsWith("unknown"), "unknown")];
  byId("open-count").textContent = [open.length && `${open.length.toLocaleString("en")} in all`, ...counts].filter(Boolean).join(" · ");
  byId("more").hidden = open.length <= shown;
  fill(byId("open"), open.slice(0, shown).map((accident) => openEntry(accident, chosen)), "None.");
  const finished = results.map((result) => resultEntry(result, chosen));
  fill(byId("results"), finished, "None yet. An accident has its result once its window has filled.");
}

function showLegend() {
  const line = (name, style, words) => {
    const mark = element("i");
    Object.assign(mark.style, { color: `var(${name})`, borderTopStyle: style });
    return element("li", "", mark, words);
  };
  const steps = COST_STEPS.map((least, step) => line(`--delay-${step}`, "solid", least ? `${least}+` : "under 1"));
  byId("legend").append(
    element("li", "", "Extra minutes:"),
    ...steps.reverse(),
    line("--accent", "dashed", "forecast"),
    line("--muted", "dotted", "unknown"),
    element("li", "", pinOf({ state: "queued" }), "reported"),
    element("li", "", pinOf({ state: "queued", is_suspected: true }), "suspected"),
  );
}
