// The network from above. It is drawn in the screen's own pixels, so its text has one size at any width and zoom.

const ALWAYS_NAMED = 60; // nodes
const AREA_OF_A_NAME = 4000; // square pixels
const MOST_TAGS = 30;
const MOST_RINGS = 9;
const MOST_ZOOM = 64;
const BEAM_LENGTH = 0.42; // as a share of the link
const FOOT_HEIGHT = 22;
const LEAST_WIDTH = 200; // a hidden page has no width
const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const middleOf = (values) => (Math.min(...values) + Math.max(...values)) / 2;
const centreOf = (nodes) => [0, 1].map((axis) => middleOf(nodes.map((node) => node.place[axis])));
const spanOf = (values) => Math.max(...values) - Math.min(...values);

// A scene has:
//   roles: a Map from each node that takes part to its CSS classes,
//   arrows: objects with a tail, a head, a weight, and perhaps a kind, a shift to the side and a tag,
//   chosen: the chosen node, if there is one,
//   focus: the nodes that the scene is about, if it is not about all.
class NetworkMap {
  constructor(svg, onChoice) {
    Object.assign(this, { svg, onChoice, zoom: 1, centre: centreOf(plan.nodes) });
    for (const button of svg.parentNode.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(Number(button.dataset.zoom)));
    }
    svg.addEventListener("keydown", (event) => this.onKey(event));
    svg.addEventListener("pointerdown", (event) => (this.grip = { event, centre: this.centre, moved: false }));
    svg.addEventListener("pointermove", (event) => this.onDrag(event));
    svg.addEventListener("pointerup", (event) => this.onRelease(event));
  }

  show(scene) {
    const moved = scene.chosen && scene.chosen !== this.scene?.chosen;
    this.scene = scene;
    if (moved && this.zoom > 1 && !this.isVisible(scene.chosen)) this.centre = scene.chosen.place;
    this.draw();
  }

  draw(width = Math.max(this.svg.clientWidth, LEAST_WIDTH)) {
    const { svg, scene } = this;
    this.fit(width);
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${this.height + FOOT_HEIGHT}`);
    svg.classList.toggle("zoomed", this.zoom > 1);
    const links = plan.links.map((ends) => `M${ends.map((end) => this.point(plan.nodes[end])).join("L")}`);
    add(svg, "path", { class: "links", d: links.join(""), "stroke-width": this.radius / 7 });
    for (const arrow of scene.arrows) this.drawArrow(arrow);
    // Idle nodes come first, so that none hides a busy one on the same mast.
    const visible = plan.nodes.filter((node) => this.isVisible(node));
    const rank = (node) => 4 * (node === scene.chosen) + 2 * Boolean(scene.focus?.has(node)) + scene.roles.has(node);
    visible.sort((one, other) => rank(one) - rank(other)).forEach((node) => this.drawNode(node));
    this.drawFoot(this.drawLabels(visible.reverse()));
  }

  fit(width) {
    const [wide, tall] = [0, 1].map((axis) => spanOf(plan.nodes.map((node) => node.place[axis])));
    const whole = wide || tall ? Math.min((width - 64) / wide, 440 / tall) : 1;
    const roomForNames = plan.nodes.length > ALWAYS_NAMED ? 0 : (1.4 * AREA_OF_A_NAME * plan.nodes.length) / width;
    this.width = width;
    this.height = Math.round(clamp(roomForNames, Math.max(tall * whole + 64, 200), 504));
    this.scale = whole * this.zoom;
    this.radius = clamp((width * this.zoom) / 16 / Math.sqrt(plan.nodes.length), 2, 7);
  }

  point({ place: [x, y] }) {
    const [left, down] = [(x - this.centre[0]) * this.scale, (this.centre[1] - y) * this.scale];
    return [this.width / 2 + left, this.height / 2 + down].map((pixels) => Math.round(10 * pixels) / 10);
  }

  isVisible(node) {
    const [x, y] = this.point(node);
    return 0 <= x && x <= this.width && 0 <= y && y <= this.height;
  }

  drawNode(node) {
    const [[x, y], r] = [this.point(node), this.radius];
    const role = this.scene.roles.get(node) ?? "";
    if (node === this.scene.chosen) add(this.svg, "circle", { class: "chosen", cx: x, cy: y, r: r + 7 });
    const square = (kind, half) =>
      add(this.svg, "rect", { class: kind, x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: 2 });
    if (role.includes("wired")) square("wired", r + 3);
    if (role.includes("destination")) square("destination", r + 3);
    add(add(this.svg, "circle", { class: `node ${role}`, cx: x, cy: y, r }), "title", {}, node.name);
  }

  // `aside` moves the arrow to its right, so that the two directions of a link both show.
  drawArrow({ tail, head, weight, kind = "", aside = 0, beams = false }) {
    const [[x, y], [toX, toY]] = [this.point(tail), this.point(head)];
    const [length, half] = [Math.hypot(toX - x, toY - y), (weight * (this.radius + 3)) / 20];
    const tip = Math.max(length - this.radius - 2, length * 0.6);
    const [neck, wing] = [Math.max(tip - this.radius - 2 * half, tip * 0.4), half + this.radius / 2.6];
    const turn = (Math.atan2(toY - y, toX - x) * 180) / Math.PI;
    if (beams) {
      this.drawBeam([x, y], turn, BEAM_LENGTH * length, "send");
      this.drawBeam([toX, toY], turn + 180, BEAM_LENGTH * length, "listen");
    }
    add(this.svg, "path", {
      class: `arrow ${kind}`,
      d: `M0,${-half}H${neck}V${-wing}L${tip},0L${neck},${wing}V${half}H0Z`,
      transform: `translate(${x},${y}) rotate(${turn}) translate(0,${aside * (half + this.radius / 4)})`,
    });
  }

  // Each half is an arc of its own, since one arc cannot close a whole circle.
  drawBeam(point, turn, reach, kind) {
    const angle = (plan.beamwidth * Math.PI) / 360;
    const [x, y] = [reach * Math.cos(angle), reach * Math.sin(angle)];
    const arc = `A${reach},${reach} 0 0 1 `;
    const d = `M0,0L${x},${-y}${arc}${reach},0${arc}${x},${y}Z`;
    add(this.svg, "path", { class: `beam ${kind}`, d, transform: `translate(${point}) rotate(${turn})` });
  }

  // The nodes come with the most important first. Return how many names and margins are not shown.
  drawLabels(nodes) {
    const { arrows, chosen, focus } = this.scene;
    const ends = (arrow) => [this.point(arrow.tail), this.point(arrow.head)];
    const inFocus = nodes.filter((node) => node === chosen || focus?.has(node));
    const room = Math.max(ALWAYS_NAMED, (this.width * this.height) / AREA_OF_A_NAME);
    const named = [nodes, inFocus, nodes.filter((node) => node === chosen)].find(({ length }) => length <= room);
    const lines = arrows.filter((arrow) => arrow.kind !== "faded").map(ends);
    const labels = new Labels(this.svg, this, named.map((node) => this.point(node)), this.radius + 3, lines);
    const unplaced = (some, ring) =>
      some.filter((node) => !labels.name(this.point(node), node.label, ring, node === chosen ? "chosen" : ""));
    // Names have the first pick next to their nodes, since a margin is still plain at the end of a line.
    let waiting = unplaced(named, 0);
    const tagged = arrows.filter((arrow) => arrow.tag && this.isVisible(arrow.head));
    const tags = tagged.slice(0, MOST_TAGS).filter((each) => labels.tag(...ends(each), each.tag, MOST_RINGS, each.kind));
    for (let ring = 1; ring < MOST_RINGS; ring++) waiting = unplaced(waiting, ring);
    return { name: nodes.length - named.length + waiting.length, margin: tagged.length - tags.length };
  }

  drawFoot(hidden) {
    const y = this.height + FOOT_HEIGHT / 2;
    add(this.svg, "rect", { class: "foot", y: this.height, width: this.width, height: FOOT_HEIGHT });
    const missing = Object.entries(hidden).flatMap(([thing, number]) => (number ? counted(number, thing) : []));
    const advice = missing.length ? `Zoom in for ${missing.join(", ")}` : "";
    add(this.svg, "text", { class: "note end", x: this.width, y }, advice);
    if (!plan.inMetres) return add(this.svg, "text", { class: "note", y }, "Not to scale");
    const most = 70 / this.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((step) => step * power <= most * 1.001);
    add(this.svg, "path", { class: "scale", d: `M1,${y - 2}v5h${metres * this.scale}v-5` });
    add(this.svg, "text", { class: "note", x: metres * this.scale + 6, y }, `${Number(metres.toPrecision(1))} m`);
  }

  zoomBy(factor) {
    const { chosen, focus } = this.scene;
    if (this.zoom === 1 && (chosen || focus?.size)) this.centre = centreOf(chosen ? [chosen] : [...focus]);
    this.zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    if (this.zoom === 1) this.centre = centreOf(plan.nodes);
    this.draw();
  }

  // `cost` is given the way from the `origin` to a node, and is Infinity for a node that will not do.
  chooseBest(origin, cost) {
    const costs = plan.nodes.map((node) => cost(...this.point(node).map((at, axis) => at - origin[axis])));
    const least = Math.min(...costs);
    if (least < Infinity) this.onChoice(plan.nodes[costs.indexOf(least)]);
  }

  onKey(event) {
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(factor || event.key in ARROW_KEYS)) return;
    event.preventDefault();
    if (factor) return this.zoomBy(factor);
    if (!this.scene.chosen) return this.chooseBest([this.width / 2, this.height / 2], Math.hypot);
    const [dx, dy] = ARROW_KEYS[event.key];
    const ahead = (x, y) => (x * dx + y * dy > 0 ? x * dx + y * dy + 2 * Math.abs(x * dy - y * dx) : Infinity);
    this.chooseBest(this.point(this.scene.chosen), ahead);
  }

  onDrag(event) {
    if (!this.grip || !event.buttons || this.zoom === 1) return;
    const [dx, dy] = [event.clientX - this.grip.event.clientX, event.clientY - this.grip.event.clientY];
    this.grip.moved ||= Math.hypot(dx, dy) > 4;
    if (!this.grip.moved) return;
    this.svg.setPointerCapture(event.pointerId);
    this.centre = [this.grip.centre[0] - dx / this.scale, this.grip.centre[1] + dy / this.scale];
    this.draw();
  }

  onRelease(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    const within = (x, y) => (Math.hypot(x, y) < 24 ? Math.hypot(x, y) : Infinity); // a finger is wider than a node
    if (this.grip && !this.grip.moved) this.chooseBest([event.clientX - left, event.clientY - top], within);
    this.grip = null;
  }
}
