// Texts on a map, each where it covers no other text and no node.

const LABEL_HEIGHT = 14;
const DIRECTIONS = [[0, -1], [0, 1], [1, 0], [-1, 0], [0.8, -0.8], [-0.8, -0.8], [0.8, 0.8], [-0.8, 0.8]];
const RING_DISTANCE = 14;

const ruler = document.createElement("canvas").getContext("2d");
const overlap = (one, other) =>
  2 * Math.abs(one.x - other.x) < one.width + other.width && 2 * Math.abs(one.y - other.y) < one.height + other.height;

class Labels {
  // The `nodes` are the points to keep clear within `radius`. Labels also avoid the `lines` if they can.
  constructor(svg, size, nodes, radius, lines) {
    Object.assign(this, { size, nodes, radius, lines });
    this.ties = add(svg, "g");
    this.texts = add(svg, "g");
    this.taken = nodes.map(([x, y]) => ({ x, y, width: 2 * radius, height: 2 * radius }));
    this.taken.push({ x: size.width - 38, y: 18, width: 76, height: 36 }); // the buttons for zooming
    this.font = `12px ${getComputedStyle(svg).fontFamily}`;
  }

  // Look for room so many `ring`s away from the `point`, and return whether there was some.
  // A name that is not next to its own node keeps away from the other nodes, or it would seem to be theirs.
  name(point, text, ring, kind) {
    const box = this.boxFor(text, kind ? "bold" : "", 3);
    const free = this.around(point, box, ring).filter((each) => this.isFree(each));
    const plain = free.filter((each) => !this.isNearOtherNode(each, point));
    const place = plain.find((each) => !this.crossesLine(each)) ?? plain[0] ?? (ring === 0 && free[0]);
    if (!place) return false;
    if (ring > 0) this.tie(point, place);
    this.write(place, text, `name ${kind}`);
    return true;
  }

  // Write on the line between two points, or beside it if the text would hide it. Return whether there was room.
  tag([x, y], [toX, toY], text, rings, kind) {
    const box = this.boxFor(text, "bold", 8);
    const at = (share) => [x + share * (toX - x), y + share * (toY - y)];
    const shares = Math.hypot(toX - x, toY - y) > box.width + 2 * this.radius ? [0.5, 0.38, 0.62] : [];
    const along = shares.map(at).map(([x, y]) => ({ ...box, x, y }));
    const beside = Array.from({ length: rings }, (_, ring) => this.around(at(0.5), box, ring)).flat();
    const place = [...along, ...beside].find((each) => this.isFree(each));
    if (!place) return false;
    if (!along.includes(place)) this.tie(at(0.5), place);
    const { width, height } = place;
    add(this.texts, "rect", { class: "tag", x: place.x - width / 2, y: place.y - height / 2, width, height, rx: 7 });
    this.write(place, text, `margin ${kind}`);
    return true;
  }

  boxFor(text, weight, padding) {
    ruler.font = `${weight} ${this.font}`;
    return { width: ruler.measureText(text).width + padding, height: LABEL_HEIGHT + 1 };
  }

  around([x, y], box, ring) {
    const gap = this.radius + 1 + ring * RING_DISTANCE;
    return DIRECTIONS.map(([dx, dy]) => {
      const [across, down] = [dx * gap + (Math.sign(dx) * box.width) / 2, dy * gap + (Math.sign(dy) * box.height) / 2];
      return { ...box, x: x + across, y: y + down };
    });
  }

  isFree(box) {
    const fits = (middle, length, room) => length / 2 <= middle && middle <= room - length / 2;
    const inside = fits(box.x, box.width, this.size.width) && fits(box.y, box.height, this.size.height);
    return inside && !this.taken.some((other) => overlap(box, other));
  }

  isNearOtherNode(box, own) {
    const size = 2 * this.radius + 10;
    const isOwn = ([x, y]) => x === own[0] && y === own[1];
    return this.nodes.some(([x, y]) => !isOwn([x, y]) && overlap(box, { x, y, width: size, height: size }));
  }

  crossesLine(box) {
    return this.lines.some(([[x, y], [toX, toY]]) => {
      const [dx, dy] = [toX - x, toY - y];
      const bounds = { x: x + dx / 2, y: y + dy / 2, width: Math.abs(dx), height: Math.abs(dy) };
      const offLine = Math.abs(dx * (box.y - y) - dy * (box.x - x));
      return overlap(box, bounds) && 2 * offLine < bounds.width * box.height + bounds.height * box.width;
    });
  }

  tie([x, y], { x: toX, y: toY, width, height }) {
    const end = [clamp(x, toX - width / 2, toX + width / 2), clamp(y, toY - height / 2, toY + height / 2)];
    add(this.ties, "path", { class: "tie", d: `M${x},${y}L${end}` });
  }

  write(place, text, kind) {
    this.taken.push(place);
    add(this.texts, "text", { class: kind, x: place.x, y: place.y }, text);
  }
}
