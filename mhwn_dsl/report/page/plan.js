// The plan's data, and the words for it. Names reach the page only as text content, never as markup.

const SVG = "http://www.w3.org/2000/svg";

const byId = (id) => document.getElementById(id);
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));
const grouped = (number) => number.toLocaleString("en", { maximumSignificantDigits: 10 });
const counted = (number, thing) => `${grouped(number)} ${thing}${number === 1 ? "" : "s"}`;
const plan = JSON.parse(byId("plan").textContent);

for (const stream of plan.streams) Object.assign(stream, { kind: "stream", cells: [] });
for (const node of plan.nodes) {
  Object.assign(node, { kind: "node", cells: [], cut: node.cut.map((number) => plan.streams[number]) });
}
for (const cell of plan.cells) {
  cell.sender = plan.nodes[cell.sender];
  cell.listener = plan.nodes[cell.listener];
  cell.streams = cell.streams.map((number) => plan.streams[number]);
  for (const owner of new Set([cell.sender, cell.listener, ...cell.streams])) owner.cells.push(cell);
}
// A periodic cell meets other senders in each repetition, so a cell keeps the least of its margins.
for (const slots of plan.slots) {
  slots.heard = slots.heard.map(([number, db, text, ackDb, ackText]) => {
    const cell = plan.cells[number];
    const first = plan.periodic ? slots.first : cell.first;
    const data = { db, text, slot: first };
    const ack = ackText && { db: ackDb, text: ackText, slot: first };
    if (!cell.data || db < cell.data.db) cell.data = data;
    if (!cell.ack || ackDb < cell.ack.db) cell.ack = ack;
    return { ...cell, first, data, ack };
  });
}

function add(parent, tag, attributes = {}, text = undefined) {
  const element = document.createElementNS(tag === "svg" ? SVG : parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// The subject is a node or a stream.
function addLink(parent, subject, text = subject.name) {
  return add(parent, "a", { href: `#${new URLSearchParams({ [subject.kind]: subject.name })}` }, text);
}

// The equal slots that include this one. The data leaves out the idle slots of a periodic plan.
function slotsAt(slot) {
  const found = plan.slots.find(({ first, count }) => first <= slot && slot < first + count);
  return found ?? { first: slot, count: 1, heard: [] };
}

// Where a slot begins on the time axis, which counts slots or shares of the cycle.
function timeOf(slot) {
  return plan.shareEdges?.[slot] ?? slot;
}

function duration(slots) {
  return plan.slotMs ? `${grouped(slots * plan.slotMs)} ms` : counted(slots, "slot");
}

function slotRange({ first, count }) {
  return count > 1 ? `${first} to ${first + count - 1}` : `${first}`;
}

function shareOf({ first }) {
  return `${(100 * (timeOf(first + 1) - timeOf(first))).toFixed(1)}%`;
}

function slotName(slots) {
  const name = `Slot${slots.count > 1 ? "s" : ""} ${slotRange(slots)}`;
  if (plan.shareEdges && plan.slotCount) return `${name}, ${shareOf(slots)} of the cycle`;
  return plan.slotMs ? `${name}, at ${duration(slots.first)}` : name;
}

function leastMargin({ data, ack }) {
  return ack && ack.db < data.db ? ack : data;
}
