// Nodes by slots. It is a canvas, since a large plan has too many cells for the document.

const AXIS_HEIGHT = 22;

class ScheduleChart {
  constructor(holder, plan) {
    this.plan = plan;
    this.canvas = holder.querySelector("canvas");
    this.cursor = holder.querySelector("#cursor");
    this.total = plan.slots.reduce((sum, slot) => sum + slot.length, 0) || 1;
    this.row = Math.min(22, Math.max(260 / plan.nodes.length, Math.min(13, 640 / plan.nodes.length)));
    this.height = this.row * plan.nodes.length;
    this.cursor.style.height = `${this.height}px`;
  }

  // Cells that do not carry `stream` are faded, unless it is null.
  draw(stream) {
    const pen = this.prepare();
    this.drawAxes(pen);
    const carries = (listener) => stream === null || listener.streams.includes(stream);
    const [send, listen] = ["send", "listen"].map((name) => this.colour(name));
    for (const slot of this.plan.slots) {
      const listening = slot.sends.flatMap((each) => each.listeners);
      for (const each of listening) this.cell(pen, slot, each.node, listen, carries(each));
      for (const { node, listeners } of slot.sends) {
        // With two radios a node may do both, and then each has half of the cell.
        const part = listening.some((each) => each.node === node) ? 0.5 : 1;
        this.cell(pen, slot, node, send, stream === null || listeners.some(carries), part);
      }
    }
  }

  prepare() {
    const [width, sharpness] = [this.canvas.clientWidth, Math.max(2, devicePixelRatio)];
    this.canvas.style.height = `${this.height + AXIS_HEIGHT}px`;
    this.canvas.width = width * sharpness;
    this.canvas.height = (this.height + AXIS_HEIGHT) * sharpness;
    const pen = this.canvas.getContext("2d");
    pen.scale(sharpness, sharpness);
    pen.font = `11px ${getComputedStyle(this.canvas).fontFamily}`;
    this.left = 10 + Math.max(...this.plan.nodes.map((name) => pen.measureText(shorten(name, 16)).width));
    this.unit = (width - this.left - 12) / this.total;
    return pen;
  }

  drawAxes(pen) {
    const every = this.row >= 12 ? 1 : Math.ceil(16 / this.row);
    Object.assign(pen, { textAlign: "right", textBaseline: "middle" });
    for (let node = 0; node < this.plan.nodes.length; node += every) {
      const y = (node + 0.5) * this.row;
      pen.fillStyle = this.colour("faint");
      pen.fillRect(this.left, y - 0.25, this.unit * this.total, 0.5);
      pen.fillStyle = this.colour("ink");
      pen.fillText(shorten(this.plan.nodes[node], 16), this.left - 8, Math.max(y, 6));
    }
    const power = 10 ** Math.floor(Math.log10(this.total / 10));
    const round = power * [1, 2, 5, 10].find((step) => step * power * 12 >= this.total);
    const step = this.plan.inShares ? round : Math.max(1, round);
    // A slot's number stands under its middle, and a share at its own place.
    const [shift, end] = this.plan.inShares ? [0, this.total * 1.001] : [0.5, this.total];
    Object.assign(pen, { textAlign: "center", fillStyle: this.colour("muted") });
    for (let time = 0; time < end; time += step) {
      pen.fillText(Number(time.toPrecision(9)), this.left + (time + shift) * this.unit, this.height + 14);
    }
  }

  cell(pen, slot, node, colour, strong, part = 1) {
    const width = slot.length * this.unit;
    const [across, down] = [width > 4 ? 1 : 0, this.row > 6 ? 2 : 0];
    Object.assign(pen, { fillStyle: colour, globalAlpha: strong ? 1 : 0.15 });
    const [x, y] = [this.left + slot.start * this.unit + across / 2, node * this.row + down / 2];
    pen.fillRect(x, y, Math.max(width - across, 0.75), Math.max(part * (this.row - down), 0.75));
  }

  point(slot) {
    this.cursor.style.left = `${this.left + slot.start * this.unit}px`;
    this.cursor.style.width = `${slot.length * this.unit}px`;
  }

  // The entry and the node under the pointer; -1 and undefined outside the chart.
  under(event) {
    const time = (event.offsetX - this.left) / this.unit;
    const entry = this.plan.slots.findIndex((slot) => slot.start <= time && time < slot.start + slot.length);
    return { entry, name: this.plan.nodes[Math.floor(event.offsetY / this.row)] };
  }

  colour(name) {
    return getComputedStyle(this.canvas).getPropertyValue(`--${name}`);
  }
}
