// The tables of cells, the details of a node or stream, and the sorting of all tables.

const MOST_CELLS_UNASKED = 200;
const MOST_NAMES_IN_A_CELL = 4;

const inOrderOfSlots = (cells) => cells.toSorted((one, other) => one.first - other.first || one.channel - other.channel);

function addLinks(parent, subjects, most = Infinity) {
  subjects.slice(0, most).forEach((subject, place) => {
    if (place) parent.append(", ");
    addLink(parent, subject);
  });
  if (subjects.length > most) parent.append(` and ${subjects.length - most} more`);
}

function addMargin(holder, { db, text, slot }) {
  holder.dataset.value = db;
  add(holder, "a", { href: `#slot=${slot}`, title: `In slot ${slot}` }, text);
}

function addNumber(holder, value, text) {
  holder.dataset.value = value;
  holder.append(text);
}

// Each column has a heading and fills its part of a cell's row. A column that this plan does not need is false.
const CELL_COLUMNS = [
  ["Slot", (td, cell) => addNumber(td, cell.first, add(td, "a", { href: `#slot=${cell.first}` }, slotRange(cell)))],
  plan.slotMs && ["At", (td, cell) => addNumber(td, cell.first, duration(cell.first))],
  plan.shareEdges && ["Share", (td, cell) => td.append(shareOf(cell))],
  plan.periodic && ["Every", (td, cell) => addNumber(td, cell.period, duration(cell.period))],
  ["Sender", (td, cell) => addLink(td, cell.sender)],
  ["Listener", (td, cell) => addLink(td, cell.listener)],
  plan.cells.some((cell) => cell.channel) && ["Channel", (td, cell) => td.append(cell.channel)],
  ["Stream", (td, cell) => {
    addLinks(td, cell.streams, MOST_NAMES_IN_A_CELL);
    if (cell.notes) td.append(" ", add(td, "small", {}, `(${cell.notes})`));
  }],
  ["Power", (td, cell) => addNumber(td, parseFloat(cell.power.replace("\u2212", "-")), cell.power)],
  plan.hasRates && ["MCS", (td, cell) => td.append(cell.mcs)],
  ["Margin", (td, cell) => addMargin(td, cell.data)],
  plan.acks && ["Ack margin", (td, cell) => addMargin(td, cell.ack)],
].filter(Boolean);

// Show `most` of the cells, with a button for the rest, and leave out the columns with the headings `without`.
function addCellTable(parent, cells, { most = Infinity, without = [] } = {}) {
  const columns = CELL_COLUMNS.filter(([heading]) => !without.includes(heading));
  const table = add(parent, "table", { class: "cells" });
  const head = add(add(table, "thead"), "tr");
  for (const [heading] of columns) add(head, "th", {}, heading);
  const body = add(table, "tbody");
  for (const cell of cells.slice(0, most)) {
    const row = add(body, "tr", leastMargin(cell).db < 0 ? { class: "fails" } : {});
    for (const [, fill] of columns) fill(add(row, "td"), cell);
  }
  makeSortable(table);
  if (cells.length <= most) return;
  const more = add(parent, "button", { type: "button" }, `Show all ${grouped(cells.length)} rows`);
  more.addEventListener("click", () => {
    table.remove();
    more.remove();
    addCellTable(parent, cells, { without });
  });
}

// The figures of a node or stream are those of its row in the table of all.
function addDetails(parent, subject) {
  const table = byId(`${subject.kind}s`).querySelector("table");
  const row = [...table.tBodies[0].rows].find((each) => each.cells[0].textContent === subject.name);
  const list = add(parent, "dl", { class: "details" });
  const term = (name, kind = "") => {
    const pair = add(list, "div", { class: kind });
    add(pair, "dt", {}, name);
    return add(pair, "dd");
  };
  const lists = subject.kind === "node" ? nodeLists(subject) : streamLists(subject);
  for (const cell of [...row.cells].slice(1)) {
    const name = table.rows[0].cells[cell.cellIndex].textContent;
    if (cell.textContent !== "\u2013" && !(name in lists)) term(name).append(...cell.cloneNode(true).childNodes);
  }
  for (const [name, subjects] of Object.entries(lists)) {
    if (subjects.length) addLinks(term(`${name} (${subjects.length})`, "long"), subjects);
  }
}

function nodeLists(node) {
  const peers = new Set(node.cells.map((cell) => (cell.sender === node ? cell.listener : cell.sender)));
  return { Peers: [...peers], "Streams cut": node.cut };
}

function streamLists(stream) {
  const others = new Set(stream.cells.flatMap((cell) => cell.streams).filter((each) => each !== stream));
  const destinations = stream.destinations.length > 3 ? stream.destinations.map((number) => plan.nodes[number]) : [];
  return { Destinations: destinations, "Shares retry cells with": [...others] };
}

function showChosen({ node, stream }, most = MOST_CELLS_UNASKED) {
  const subject = node ?? stream;
  const card = byId("chosen");
  const rows = card.querySelector(".rows");
  card.classList.toggle("everything", !subject);
  card.querySelector("h2").textContent = subject ? `${node ? "Node" : "Stream"} ${subject.name}` : "All cells";
  rows.replaceChildren();
  rows.scrollTo(0, 0);
  if (subject) addDetails(rows, subject);
  else add(rows, "p", { class: "note" }, "Choose a node or a stream to see only its cells.");
  const cells = stream?.cells ?? inOrderOfSlots((node ?? plan).cells);
  if (cells.length) addCellTable(rows, cells, { most });
  else add(rows, "p", { class: "note" }, "There are no cells.");
}

function showReceptions({ slot }) {
  const slots = slotsAt(slot);
  const rows = byId("receptions").querySelector(".rows");
  byId("receptions").querySelector("h2").textContent = `In slot${slots.count > 1 ? "s" : ""} ${slotRange(slots)}`;
  rows.replaceChildren();
  const without = ["At", "Share", "Every", slots.count === 1 && "Slot"];
  if (slots.heard.length) addCellTable(rows, slots.heard, { without });
  else add(rows, "p", { class: "note" }, plan.reserved.includes(slot) ? "This slot is reserved." : "Nobody listens.");
}

function showListing() {
  byId("listing").replaceChildren();
  add(byId("listing"), "h2", {}, `All cells, in ${counted(plan.cells.length, "row")}`);
  addCellTable(byId("listing"), inOrderOfSlots(plan.cells));
}

// A true button would be missing from the headings that repeat on printed pages.
function makeSortable(table) {
  for (const heading of table.tHead.rows[0].cells) {
    const button = add(heading, "span", { role: "button", tabindex: 0 });
    button.append(heading.firstChild);
    heading.addEventListener("click", () => sortBy(table, heading));
    button.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      sortBy(table, heading);
    });
  }
}

// Numbers come before texts, such as the dash for no value, in both directions.
function sortBy(table, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const each of heading.parentNode.cells) each.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const { dataset, textContent: text } = row.cells[heading.cellIndex];
    return { row, text, value: Number(dataset.value ?? text.replace(/,(?=\d{3})|%$| ms$/g, "")) };
  });
  keyed.sort((one, other) => {
    const byKind = Number.isNaN(one.value) - Number.isNaN(other.value);
    return byKind || sign * (one.value - other.value || collator.compare(one.text, other.text));
  });
  for (const { row } of keyed) table.tBodies[0].append(row);
}
