// Nodes by slots. Each node is a row of a table, so that every row has a name and a printed page can end at any.

const TICK_DISTANCE = 90; // pixels
const WIDEST_SLOT = 24;

function inOrderOfTravel({ source, cells }) {
  const nodes = new Set([plan.nodes[source]]);
  for (const node of nodes) for (const cell of cells) if (cell.sender === node) nodes.add(cell.listener);
  return [...new Set([...nodes, ...cells.flatMap((cell) => [cell.sender, cell.listener])])];
}

class Schedule {
  constructor(card, onChoice) {
    Object.assign(this, { card, onChoice, zoom: 1, total: timeOf(plan.slotCount) || 1, rows: new Map() });
    this.window = card.querySelector(".rows");
    this.table = card.querySelector("table");
    for (const button of card.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(Number(button.dataset.zoom)));
    }
    this.table.addEventListener("click", (event) => this.onClick(event));
  }

  // With a `stream`, only its nodes have rows, and their other cells are grey.
  draw(stream) {
    const nodes = stream ? inOrderOfTravel(stream) : plan.nodes;
    const title = stream ? `Schedule of the ${counted(nodes.length, "node")} of stream ${stream.name}` : "Schedule";
    this.card.querySelector("h2").textContent = title;
    this.card.querySelector(".key .other").hidden = !stream;
    this.table.replaceChildren();
    const head = add(add(this.table, "thead"), "tr");
    add(head, "th", {}, plan.shareEdges ? "Share" : "Slot");
    this.axis = add(head, "th", { class: plan.slotMs ? "axis tall" : "axis" });
    const body = add(this.table, "tbody");
    if (plan.reserved.length) {
      const reserved = plan.reserved.map((first) => this.box({ first, count: 1 }, 1)).join("");
      this.addRow(body, { reserved }).cells[0].textContent = "(reserved)";
    }
    const shapes = this.shapes(nodes, stream);
    this.rows = new Map(nodes.map((node) => [node, this.addRow(body, shapes.get(node))]));
    for (const [node, row] of this.rows) {
      Object.assign(addLink(row.cells[0], node, node.label), { title: node.name, tabIndex: -1 });
    }
    this.drawAxis();
  }

  // For each node, the outline of its cells by their CSS classes.
  shapes(nodes, stream) {
    const kinds = ["other", "listen retry", "send retry", "listen", "send"];
    const shapes = new Map(nodes.map((node) => [node, Object.fromEntries(kinds.map((kind) => [kind, ""]))]));
    for (const { heard } of plan.slots) {
      const listening = new Set(heard.map((cell) => cell.listener));
      for (const cell of heard) {
        for (const [node, role] of [[cell.listener, "listen"], [cell.sender, "send"]]) {
          const kind = stream && !cell.streams.includes(stream) ? "other" : role + (cell.retry ? " retry" : "");
          // With two radios a node may do both, and then each has half of the cell.
          const height = role === "send" && listening.has(node) ? 0.5 : 1;
          if (shapes.has(node)) shapes.get(node)[kind] += this.box(cell, height);
        }
      }
    }
    return shapes;
  }

  box({ first, count }, height) {
    return `M${timeOf(first)},0H${timeOf(first + count)}V${height}H${timeOf(first)}Z`;
  }

  addRow(body, shapes) {
    const row = add(body, "tr");
    add(row, "th");
    const track = add(add(row, "td"), "svg", { viewBox: `0 0 ${this.total} 1`, preserveAspectRatio: "none" });
    for (const [kind, d] of Object.entries(shapes)) if (d) add(track, "path", { class: kind, d });
    return row;
  }

  drawAxis(width = this.axis.clientWidth) {
    const least = (this.total * TICK_DISTANCE) / Math.max(width, TICK_DISTANCE);
    const power = 10 ** Math.floor(Math.log10(least));
    const round = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
    const step = plan.shareEdges ? round : Math.max(1, round);
    this.table.classList.toggle("dense", width < 5 * plan.slotCount);
    this.axis.replaceChildren();
    // A slot's number stands at its left edge. The last number needs room at its right.
    for (let tick = 0; tick * step < this.total - least / 3; tick++) {
      const time = Number((tick * step).toPrecision(9));
      const text = plan.slotMs ? `${time}\n${duration(time)}` : time;
      add(this.axis, "span", { style: `left: ${(100 * time) / this.total}%` }, text);
    }
  }

  // The mark is placed in percent, so that it stays on its slot at the width of a printed page.
  mark({ node, slot }, reveal) {
    const { first, count } = slotsAt(slot);
    const [start, end] = [first, first + count].map((each) => (timeOf(each) || 0) / this.total);
    this.table.style.setProperty("--start", `${100 * start}%`);
    this.table.style.setProperty("--width", `${100 * (end - start)}%`);
    this.table.querySelector("tr.chosen")?.classList.remove("chosen");
    this.rows.get(node)?.classList.add("chosen");
    this.middle = (start + end) / 2;
    if (reveal) this.reveal(this.rows.get(node));
  }

  // Scroll the schedule, but not the page, to the mark and the `row`.
  reveal(row) {
    const { window, axis } = this;
    const x = this.middle * axis.clientWidth;
    const room = window.clientWidth - axis.offsetLeft;
    if (x < window.scrollLeft || x > window.scrollLeft + room) window.scrollLeft = x - room / 2;
    const y = row?.offsetTop - window.scrollTop;
    if (y < axis.offsetHeight || y > window.clientHeight - 20) window.scrollTop += y - window.clientHeight / 2;
  }

  zoomBy(factor) {
    if (factor > 1 && this.axis.clientWidth > Math.min(WIDEST_SLOT * plan.slotCount, 1e6)) return;
    this.zoom = Math.max(1, this.zoom * factor);
    this.table.style.setProperty("--zoom", this.zoom);
    this.drawAxis();
    this.reveal();
  }

  // The node so many rows below this one.
  neighbour(node, rows) {
    const nodes = [...this.rows.keys()];
    return nodes[clamp(nodes.indexOf(node) + rows, 0, nodes.length - 1)];
  }

  onClick(event) {
    if (!event.target.closest("td, .axis") || !plan.slotCount) return;
    const { left, width } = this.axis.getBoundingClientRect();
    const time = ((event.clientX - left) / width) * this.total;
    const slot = plan.shareEdges ? plan.shareEdges.findLastIndex((edge) => edge <= time) : Math.floor(time);
    this.onChoice(clamp(slot, 0, plan.slotCount - 1));
  }
}
