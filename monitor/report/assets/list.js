// The searchable list of accidents. Only its first rows are in the page, however many there are.

const ROWS_AT_A_TIME = 100;

/** Without case and accents. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

class AccidentList {
  constructor(accidents) {
    this.accidents = accidents;
    byId("search").oninput = byId("order").onchange = () => this.filter();
    byId("search").onkeydown = (event) => event.key === "Enter" && byId("list").querySelector("a")?.click();
    byId("more").onclick = () => this.extend()[0].firstChild.focus();
  }

  /** The dates that can be searched for depend on the time zone. */
  index() {
    const words = (entry) => `${entry.id} ${entry.place} ${entry.words} ${dateAndTime(entry.minute)}`;
    this.words = this.accidents.map(({ queue }) => folded([...queue.reports.map(words), ...queue.marks].join(" ")));
    this.filter();
  }

  filter() {
    const wanted = folded(byId("search").value).split(/\s+/);
    const order = byId("order").value;
    this.matches = this.accidents.filter((_, index) =>
      wanted.every((word) => this.words[index].includes(word)),
    );
    if (order !== "time") this.matches.sort((a, b) => (b[order] ?? 0) - (a[order] ?? 0));
    const [found, all] = [this.matches.length, this.accidents.length];
    byId("matches").textContent =
      found === all
        ? counted(all, "accident")
        : `${found.toLocaleString("en")} of ${all.toLocaleString("en")}`;
    byId("list").replaceChildren();
    this.extend();
  }

  extend() {
    const shown = byId("list").children.length;
    const rows = this.matches.slice(shown, shown + ROWS_AT_A_TIME).map(listRow);
    byId("list").append(...rows);
    byId("more").hidden = shown + rows.length === this.matches.length;
    this.mark(this.current);
    return rows;
  }

  mark(entry) {
    this.current = entry;
    const target = entry ? linkTo(entry) : "#overview";
    for (const link of document.querySelectorAll("nav a")) {
      if (link.getAttribute("href") === target) link.setAttribute("aria-current", "page");
      else link.removeAttribute("aria-current");
    }
  }
}

function listRow(entry) {
  const [lead] = entry.queue.reports;
  const link = element(
    "a",
    "",
    element("strong", "", entry.place),
    element("small", "", `${dateAndTime(lead.minute)} · ${lead.id}`),
    element("small", entry.reached ? "queued" : "", outcomeOf(entry)),
    marksOf(entry.queue.marks),
  );
  link.href = linkTo(entry);
  link.title = entry.place;
  return element("li", "", link);
}
