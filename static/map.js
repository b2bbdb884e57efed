// The network on a canvas that pans and zooms. The PNG stays in the page, for print.
"use strict";

const INK = "#1b2533", ACCENT = "#1457a8", HEIGHT = "#0b7a6b";
const LINE_STYLES = {
  passed: ["#aab5c3", 1, []],
  uncontrolled: ["#8a5a00", 1.3, [8, 3, 2, 3]],
  excluded: ["#566273", 1, [2, 3]],
  untestable: ["#8a5a00", 1.3, []],
  suspect: ["#b3261e", 2, [2, 3]],
  flagged: ["#b3261e", 2.5, [7, 4]],
};
const MOST_LABELS = 80, REACH = 12;

class NetworkMap {
  constructor(root, data) {
    Object.assign(this, { root, data, selected: null, factor: 1, pointers: new Map() });
    this.canvas = root.querySelector("canvas");
    this.panel = root.querySelector(".map-detail");
    this.format = new Intl.NumberFormat(document.documentElement.lang, { maximumSignificantDigits: 2 }).format;
    this.fit();
    this.listen();
  }

  // With no stations given, the whole network.
  fit(stations) {
    const points = stations ? stations.map((k) => this.data.points[k]) : this.data.points;
    const span = (axis) => points.reduce(
      ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
    const [[west, east], [south, north]] = [span(0), span(1)];
    this.centre = [(west + east) / 2, (south + north) / 2];
    this.scale = 0.76 * Math.min(
      this.canvas.clientWidth / Math.max(east - west, 1), this.canvas.clientHeight / Math.max(north - south, 1));
    if (!stations) this.fitted = this.scale;
    this.redraw();
  }

  pan(dx, dy) {
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
    this.redraw();
  }

  zoom(by, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const [dx, dy] = [x - this.canvas.clientWidth / 2, y - this.canvas.clientHeight / 2];
    this.pan(-dx, -dy);
    this.scale = Math.min(Math.max(this.scale * by, this.fitted / 4), 2000);
    this.pan(dx, dy);
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { canvas, data } = this, [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "600 12px system-ui, sans-serif";
    const at = this.at = data.points.map(([east, north]) =>
      [width / 2 + (east - this.centre[0]) * this.scale, height / 2 - (north - this.centre[1]) * this.scale]);
    const visible = [...at.keys()].filter((k) => at[k][0] > -40 && at[k][0] < width + 40 && at[k][1] > -40 && at[k][1] < height + 40);
    const fine = Math.min(1, (150 / Math.max(visible.length, 1)) ** 0.35);
    const stroke = (colour, thickness, dashes, trace) => {
      pen.beginPath();
      trace();
      Object.assign(pen, { strokeStyle: colour, lineWidth: thickness });
      pen.setLineDash(dashes);
      pen.stroke();
    };
    const segment = (from, to) => { pen.moveTo(...from); pen.lineTo(...to); };

    for (const [state, [colour, thickness, dashes]] of Object.entries(LINE_STYLES)) {
      stroke(colour, thickness * fine, dashes, () => data.lines.forEach(([start, end], k) => {
        if (data.states[k] === state) segment(at[start], at[end]);
      }));
    }
    // Ellipses grow more slowly than the map, so that zooming in pulls them apart.
    const pixels = data.exaggeration * this.factor * Math.sqrt(this.fitted * this.scale);
    const located = visible.filter((k) => data.figures[k][0] > 0);
    stroke(ACCENT, 1.5 * fine, [], () => located.forEach((k) => {
      const [a, b, azimuth] = data.figures[k], turn = (azimuth - 90) * Math.PI / 180, [x, y] = at[k];
      pen.moveTo(x + a * pixels * Math.cos(turn), y + a * pixels * Math.sin(turn));
      pen.ellipse(x, y, a * pixels, b * pixels, turn, 0, 2 * Math.PI);
    }));
    stroke(HEIGHT, 1.3 * fine, [], () => located.forEach((k) => {
      const [x, y] = at[k], reach = data.figures[k][3] * pixels;
      segment([x, y - reach], [x, y + reach]);
      for (const tip of [y - reach, y + reach]) segment([x - 3 * fine, tip], [x + 3 * fine, tip]);
    }));
    if (this.selected) {
      const { subject, index } = this.selected;
      stroke("#5b9be6aa", 6, [], () => subject === "station"
        ? pen.arc(...at[index], 11, 0, 2 * Math.PI)
        : segment(at[data.lines[index][0]], at[data.lines[index][1]]));
    }
    pen.setLineDash([]);
    Object.assign(pen, { fillStyle: INK, strokeStyle: INK, lineWidth: 1.5 });
    for (const k of visible) this.drawMark(pen, data.marks[k], at[k], fine);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 4, lineJoin: "round" });
    if (visible.length <= MOST_LABELS) this.drawNames(pen, visible);
    pen.font = "12px system-ui, sans-serif";
    this.drawScale(pen, 16, height - 16, this.scale, INK);
    if (located.length) this.drawScale(pen, 150, height - 16, pixels, ACCENT);
    if (data.north) pen.fillText("↑ N", width - 36, 24);
    this.root.querySelector("output").value = `× ${this.format(pixels / this.scale)}`;
  }

  // A name with no free corner waits until zooming makes room for it.
  drawNames(pen, stations) {
    const taken = [];
    for (const k of stations) {
      const name = this.data.names[k].slice(0, 24), { width } = pen.measureText(name), [x, y] = this.at[k];
      const place = [[x + 8, y - 8], [x + 8, y + 17], [x - 8 - width, y - 8], [x - 8 - width, y + 17]].find(([left, base]) =>
        left > 0 && left + width < this.canvas.clientWidth && base > 12 && base < this.canvas.clientHeight && taken.every(([otherLeft, otherBase, otherWidth]) =>
          left > otherLeft + otherWidth + 2 || otherLeft > left + width + 2 || Math.abs(base - otherBase) > 12));
      if (!place) continue;
      taken.push([...place, width]);
      pen.strokeText(name, ...place);
      pen.fillText(name, ...place);
    }
  }

  drawMark(pen, mark, [x, y], fine) {
    pen.beginPath();
    if (mark === "control") [[0, -8], [7, 5], [-7, 5]].forEach(([dx, dy]) => pen.lineTo(x + dx * fine, y + dy * fine));
    else if (mark === "check") pen.strokeRect(x - 4, y - 4, 8, 8);
    else pen.arc(x, y, 3 * fine, 0, 2 * Math.PI);
    pen.fill();
  }

  drawScale(pen, x, y, pixelsPerMetre, colour) {
    const power = 10 ** Math.floor(Math.log10(110 / pixelsPerMetre));
    const metres = power * [5, 2, 1].find((step) => step * power * pixelsPerMetre <= 110.001);
    const [value, unit] = metres >= 1000 ? [metres / 1000, "km"] : metres >= 1 ? [metres, "m"] : [metres * 1000, "mm"];
    pen.fillStyle = colour;
    pen.fillRect(x, y, metres * pixelsPerMetre, 2);
    pen.fillText(`${this.format(value)} ${unit}`, x, y - 6);
  }

  pick(x, y) {
    const nearest = (distances) => distances.reduce((best, d, k) => (d < (distances[best] ?? REACH) ? k : best), -1);
    const station = nearest(this.at.map(([sx, sy]) => Math.hypot(sx - x, sy - y)));
    if (station >= 0) return this.select("station", station);
    const line = nearest(this.data.lines.map(([start, end]) => {
      const [ax, ay] = this.at[start], [dx, dy] = [this.at[end][0] - ax, this.at[end][1] - ay];
      const along = Math.min(1, Math.max(0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)));
      return Math.hypot(ax + along * dx - x, ay + along * dy - y);
    }));
    if (line >= 0) this.select("baseline", line);
  }

  find(text) {
    const { names, lines, points } = this.data;
    let station = names.indexOf(text);
    if (station < 0) station = names.findIndex((name) => name.toLowerCase() === text.toLowerCase());
    const line = lines.findIndex(([, , number]) => String(number) === text.replace(/^#/, ""));
    if (station < 0 && line < 0) {
      this.panel.textContent = this.root.dataset.unknown;
      return;
    }
    this.centre = points[station < 0 ? lines[line][0] : station];
    this.scale = Math.max(this.scale, this.fitted * Math.sqrt(names.length / 60));
    this.select(...(station < 0 ? ["baseline", line] : ["station", station]));
  }

  async select(subject, index) {
    const mine = this.selected = { subject, index };
    this.redraw();
    const number = subject === "station" ? index + 1 : this.data.lines[index][2];
    const response = await fetch(this.root.dataset[subject].replace(`/${subject}/0`, `/${subject}/${number}`));
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (this.selected !== mine) return;
    const detail = page.querySelector("#detail, .faults");
    const heading = document.createElement("h3");
    heading.append(Object.assign(document.createElement("a"), { href: response.url, textContent: page.querySelector("h1").textContent }));
    this.panel.replaceChildren(heading, detail);
  }

  listen() {
    const { canvas, root, pointers } = this;
    let travelled = 0;
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      travelled = 0;
    });
    canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
      const before = pointers.get(pointerId), other = [...pointers].find(([id]) => id !== pointerId)?.[1];
      if (!before) return;
      pointers.set(pointerId, [x, y]);
      travelled += Math.hypot(x - before[0], y - before[1]);
      if (!other) this.pan(x - before[0], y - before[1]);
      else this.zoom(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(before[0] - other[0], before[1] - other[1]) || 1), ...other);
    });
    canvas.addEventListener("pointerup", (event) => {
      pointers.delete(event.pointerId);
      if (travelled < 5) this.pick(event.offsetX, event.offsetY);
    });
    canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => {
      // Until the map is chosen, the wheel keeps scrolling the page.
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
      const by = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(step || by)) return;
      event.preventDefault();
      if (step) this.pan(...step);
      else this.zoom(by);
    });
    for (const button of root.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => (Number(button.dataset.zoom) ? this.zoom(Number(button.dataset.zoom)) : this.fit()));
    }
    // Each click goes one cluster further, and then starts again.
    const closer = root.querySelector("[data-detail]");
    let turn = 0;
    closer.hidden = !this.data.clusters.length;
    closer.addEventListener("click", () => this.fit(this.data.clusters[turn++ % this.data.clusters.length]));
    root.querySelector("[type=range]").addEventListener("input", ({ target }) => {
      this.factor = 10 ** target.value;
      this.redraw();
    });
    root.querySelector("form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.find(root.querySelector("[type=search]").value.trim());
    });
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }
}

async function startMap(root) {
  const response = await fetch(root.dataset.source);
  if (!response.ok) return;
  const data = await response.json(), still = document.getElementById("figure-network");
  root.hidden = false;
  still.classList.add("behind-map");
  root.querySelector("[data-still]").addEventListener("click", ({ target }) => {
    target.setAttribute("aria-expanded", !still.classList.toggle("behind-map"));
  });
  new NetworkMap(root, data);
}

document.querySelectorAll("#map").forEach(startMap);
