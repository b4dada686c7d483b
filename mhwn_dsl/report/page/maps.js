// The scenes of the two maps: the routes, and one slot.

function addRole(roles, node, role) {
  roles.set(node, `${roles.get(node) ?? ""} ${role}`);
}

function routeScene({ node, stream }) {
  const streams = stream ? [stream] : plan.streams;
  const loads = new Map();
  for (const [tail, head, amount] of streams.flatMap((each) => each.links)) {
    loads.set(`${tail} ${head}`, (loads.get(`${tail} ${head}`) ?? 0) + amount);
  }
  const amounts = [...loads.values()].sort((one, other) => one - other);
  const most = Math.max(amounts.at(-1), 4 * amounts[0]); // equal loads are drawn thin
  const arrows = [...loads].map(([link, amount]) => {
    const ends = link.split(" ");
    const [tail, head] = ends.map((end) => plan.nodes[end]);
    const kind = node && node !== tail && node !== head ? "faded" : "";
    return { tail, head, kind, weight: 1.2 + (2.8 * amount) / most, aside: loads.has(`${ends[1]} ${ends[0]}`) };
  });
  const roles = new Map();
  const mark = (numbers, role) => new Set(numbers).forEach((number) => addRole(roles, plan.nodes[number], role));
  mark(plan.backbone, "wired");
  mark(streams.flatMap((each) => each.destinations), "destination");
  const landmarks = [...roles.keys()];
  mark(streams.map((each) => each.source), "source");
  const onRoute = arrows.filter((arrow) => !arrow.kind).flatMap(({ tail, head }) => [tail, head]);
  const focus = new Set(stream ? [...onRoute, ...roles.keys()] : node ? onRoute : landmarks);
  return { roles, arrows, focus, chosen: node };
}

function slotScene({ node, slot }) {
  const roles = new Map();
  const arrows = [];
  const drawn = new Set();
  for (const heard of slotsAt(slot).heard) {
    const { sender, listener, data, ack } = heard;
    const link = JSON.stringify([sender.name, listener.name]);
    if (drawn.has(link)) continue; // the first of a link's loads has its least margin
    drawn.add(link);
    addRole(roles, sender, "send");
    addRole(roles, listener, "listen");
    const tag = leastMargin(heard).text.replace(" dB", "");
    const kind = data.db < 0 ? "fails" : "send";
    arrows.push({ tail: sender, head: listener, weight: 2.8, kind, tag, beams: plan.beamwidth });
    if (ack) arrows.push({ tail: listener, head: sender, weight: 1, kind: ack.db < 0 ? "fails" : "ack", aside: 4.5 });
  }
  return { roles, arrows, focus: new Set(roles.keys()), chosen: node };
}
