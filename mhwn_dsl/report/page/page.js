// The choice is a slot, and a node or a stream. It is kept in the address, and every control and picture follows it.

const STEP_MILLISECONDS = 700;
const MOST_FOUND = 12;
const PRINT_WIDTH = 680; // pixels

const [subjectMenu, slider, slotNumber, search] = ["subject", "slider", "number", "search"].map(byId);
const subjects = [...plan.streams, ...plan.nodes];
const chooseNode = (node) => choose({ node, stream: undefined });
const routes = new NetworkMap(byId("routes"), chooseNode);
const air = new NetworkMap(byId("air"), chooseNode);
const schedule = new Schedule(byId("schedule"), (slot) => choose({ slot }));
let choice = null;
let playing = null;
let rewriting = null;

// What an address names. Whatever this plan does not have is left out.
function choiceIn(hash) {
  const named = new URLSearchParams(hash.slice(1));
  const node = plan.nodes.find(({ name }) => name === named.get("node"));
  const stream = node ? undefined : plan.streams.find(({ name }) => name === named.get("stream"));
  const slot = /^\d+$/.test(named.get("slot")) ? Number(named.get("slot")) : Infinity;
  return { ...((node || stream) && { node, stream }), ...(slot < plan.slotCount && { slot }) };
}

function address() {
  const subject = choice.node ?? choice.stream;
  return `#${new URLSearchParams({ ...(subject && { [subject.kind]: subject.name }), slot: choice.slot })}`;
}

function rewriteAddress() {
  clearTimeout(rewriting);
  rewriting = null;
  history.replaceState(null, "", address());
}

// Make a choice that Back undoes.
function choose(change) {
  setPlaying(false);
  if (rewriting) rewriteAddress();
  show({ ...choice, ...change });
  if (location.hash !== address()) history.pushState(null, "", address());
}

// Make one of many small changes. The address follows after a pause, since browsers refuse many changes a second.
function step(change) {
  show({ ...choice, ...change });
  clearTimeout(rewriting);
  rewriting = setTimeout(rewriteAddress, 150);
}

function followAddress() {
  setPlaying(false);
  clearTimeout(rewriting);
  rewriting = null;
  show({ slot: plan.slots[0]?.first ?? 0, ...choiceIn(location.hash) });
}

function show(next) {
  const before = choice;
  choice = next;
  const { node, stream, slot } = choice;
  if (!before || stream !== before.stream) schedule.draw(stream);
  if (!before || stream !== before.stream || node !== before.node) {
    routes.show(routeScene(choice));
    showChosen(choice);
  }
  air.show(slotScene(choice));
  showReceptions(choice);
  schedule.mark(choice, true);
  byId("now").textContent = slotName(slotsAt(slot));
  subjectMenu.value = node || stream ? subjects.indexOf(node ?? stream) : "";
  slotNumber.value = slot;
  slider.value = plan.slots.findLastIndex(({ first }) => first <= slot);
  slider.setAttribute("aria-valuetext", slotName(slotsAt(slot)));
}

// Go to the next or the previous slot in which something else is on the air. After the last comes the first.
function stepSlot(direction) {
  const now = slotsAt(choice.slot).first;
  const next = plan.slots.find(({ first }) => first > now) ?? plan.slots[0];
  const previous = plan.slots.findLast(({ first }) => first < now) ?? plan.slots.at(-1);
  if (next) step({ slot: (direction > 0 ? next : previous).first });
}

function setPlaying(on) {
  clearInterval(playing);
  playing = on ? setInterval(() => stepSlot(1), STEP_MILLISECONDS) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function goTo(section) {
  section.scrollIntoView();
  section.focus({ preventScroll: true });
}

function onLink(event) {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (!link.hash.includes("=")) return goTo(byId(link.hash.slice(1)));
  const change = choiceIn(link.hash);
  choose(change);
  search.value = "";
  showFound();
  goTo(byId("slot" in change ? "player" : "chosen"));
}

// An exact match comes first, and nodes come before streams.
function showFound() {
  const words = search.value.trim().toLowerCase();
  const found = [...plan.nodes, ...plan.streams]
    .filter(({ name, address }) => words && `${name}\n${address ?? ""}`.toLowerCase().includes(words))
    .sort((one, other) => (other.name.toLowerCase() === words) - (one.name.toLowerCase() === words));
  const list = byId("found");
  list.replaceChildren();
  for (const subject of found.slice(0, MOST_FOUND)) add(addLink(list, subject), "small", {}, ` ${subject.kind}`);
  if (found.length > MOST_FOUND) add(list, "p", {}, `and ${grouped(found.length - MOST_FOUND)} more`);
  if (words && !found.length) add(list, "p", {}, "No node or stream has that name.");
}

function onScheduleKey(event) {
  if (!(event.key in ARROW_KEYS) || event.altKey || event.metaKey) return;
  event.preventDefault();
  setPlaying(false);
  const [across, down] = ARROW_KEYS[event.key];
  if (across) stepSlot(across);
  else step({ node: schedule.neighbour(choice.node, down), stream: undefined });
}

// Without a `width`, each picture takes the room that it has on the screen.
function redraw(width) {
  routes.draw(width);
  air.draw(width);
  schedule.drawAxis(width);
}

function beforePrint() {
  setPlaying(false);
  for (const details of document.querySelectorAll("details")) details.open = true;
  if (choice.node || choice.stream) showChosen(choice, Infinity);
  showListing();
  redraw(PRINT_WIDTH);
}

for (const [label, group] of [["Streams", plan.streams], ["Nodes", plan.nodes]]) {
  const options = add(subjectMenu, "optgroup", { label });
  for (const each of group) add(options, "option", { value: subjects.indexOf(each) }, `${each.kind} ${each.name}`);
}
document.querySelectorAll(".sortable").forEach(makeSortable);

subjectMenu.addEventListener("change", () => {
  const subject = subjects[subjectMenu.value];
  choose({ node: undefined, stream: undefined, ...(subject && { [subject.kind]: subject }) });
});
slider.addEventListener("input", () => {
  setPlaying(false);
  step({ slot: plan.slots[slider.value]?.first ?? 0 });
});
slotNumber.addEventListener("change", () => {
  choose({ slot: clamp(Math.round(slotNumber.value), 0, plan.slotCount - 1) });
});
for (const [id, direction] of [["previous", -1], ["next", 1]]) {
  byId(id).addEventListener("click", () => {
    setPlaying(false);
    stepSlot(direction);
  });
}
byId("play").addEventListener("click", () => setPlaying(playing === null));
byId("clear").addEventListener("click", () => chooseNode(undefined));
search.addEventListener("input", showFound);
search.addEventListener("keydown", (event) => event.key === "Enter" && byId("found").querySelector("a")?.click());
schedule.window.addEventListener("keydown", onScheduleKey);
document.addEventListener("click", onLink);
window.addEventListener("popstate", followAddress);
window.addEventListener("resize", () => matchMedia("print").matches || redraw());
window.addEventListener("beforeprint", beforePrint);
window.addEventListener("afterprint", () => redraw());
followAddress();
