// Paint one view of the network: the grid, the baselines, the ellipses, the marks and their names.
import { placeNames } from "./map-names.js";

const INK = "#1b2533", MUTED = "#566273", ACCENT = "#1457a8", HEIGHT = "#0b7a6b", GRID = "#56627326", PARCEL = "#6b3fa0";
const LINE_STYLES = {
  passed: ["#8f9cad", 1, []],
  sighted: ["#4a5a70", 1.8, []],
  levelled: ["#4a5a70", 1.1, [6, 3]],
  uncontrolled: ["#8a5a00", 1.3, [8, 3, 2, 3]],
  excluded: [MUTED, 1, [2, 3]],
  untestable: ["#8a5a00", 1.3, []],
  suspect: ["#b3261e", 2, [2, 3]],
  flagged: ["#b3261e", 2.5, [7, 4]],
};
const MOST_NAMES = 80, GRID_SPACING = 92, SCALE_BAR = 100, BATCH = 50;
const SECONDS_BETWEEN_LINES = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600, 7200, 18000, 36000, 108000];
const written = (value, settings) => value.toLocaleString(document.documentElement.lang, settings);

// `view.at` has each station's pixel. `scale` and `enlarged` are pixels to a metre, of the map and of an error.
export function paint(canvas, view) {
  const { data, at } = view, [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const isNear = (margin) => ([x, y]) => x > -margin && x < width + margin && y > -margin && y < height + margin;
  const visible = [...at.keys()].filter((k) => isNear(0)(at[k]) && data.marks[k] !== "unplaced");
  const fine = Math.min(1, (150 / Math.max(visible.length, 1)) ** 0.35);

  const gridTexts = paintGrid(pen, view, width, height);
  for (const [state, [colour, thickness, dashes]] of Object.entries(LINE_STYLES)) {
    const lines = data.lines.filter((_, k) => data.states[k] === state);
    strokeEach(pen, colour, thickness * fine, dashes, lines, ([start, end]) => segment(pen, at[start], at[end]));
  }
  paintParcel(pen, view.parcel.map((k) => at[k]));
  const hasEllipses = paintEllipses(pen, view, isNear(40), fine);
  paintSelection(pen, view);
  Object.assign(pen, { fillStyle: INK, strokeStyle: INK, lineWidth: 1.5 });
  for (const k of visible) paintMark(pen, data.marks[k], at[k], fine);
  if (visible.length <= MOST_NAMES) paintNames(pen, view, visible, [width, height]);
  pen.font = "11px system-ui, sans-serif";
  for (const [text, x, y] of gridTexts) write(pen, text, x, y, MUTED);
  paintScale(pen, 12, height - 12, view.scale, INK);
  if (hasEllipses) paintScale(pen, 30 + SCALE_BAR, height - 12, view.enlarged, ACCENT);
  if (data.north) write(pen, "↑ N", width - 32, 34, INK);
}

function stroke(pen, colour, thickness, dashes, trace) {
  pen.beginPath();
  trace();
  Object.assign(pen, { strokeStyle: colour, lineWidth: thickness });
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

// In batches, since the time that a browser takes for one path grows faster than its length.
function strokeEach(pen, colour, thickness, dashes, items, trace) {
  for (let k = 0; k < items.length; k += BATCH) stroke(pen, colour, thickness, dashes, () => items.slice(k, k + BATCH).forEach(trace));
}

function segment(pen, from, to) {
  pen.moveTo(...from);
  pen.lineTo(...to);
}

function write(pen, text, x, y, colour) {
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3.5, lineJoin: "round", fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value * 1.0001) ?? 1);
}

// Parallels and meridians or, for a network that is nowhere on Earth, metres from its centre.
function paintGrid(pen, { map, data }, width, height) {
  const corner = map.containerPointToLatLng([0, 0]), opposite = map.containerPointToLatLng([width, height]);
  const least = GRID_SPACING * (opposite.lng - corner.lng) / width;
  const seconds = SECONDS_BETWEEN_LINES.find((step) => step >= 3600 * least) ?? 3600 * 90;
  const step = data.places ? seconds / 3600 : roundBelow(2.5 * least);
  const multiples = (low, high) =>
    Array.from({ length: Math.floor(high / step) - Math.ceil(low / step) + 1 }, (_, k) => (Math.ceil(low / step) + k) * step);
  const label = (value, hemispheres) => (data.places ? angleText(value, seconds, hemispheres) : `${written(value + 0, { maximumFractionDigits: 6 })} m`);
  const texts = [];
  stroke(pen, GRID, 1, [], () => {
    for (const lng of multiples(corner.lng, opposite.lng)) {
      const { x } = map.latLngToContainerPoint([corner.lat, lng]);
      segment(pen, [x, 0], [x, height]);
      if (x < width - 85) texts.push([label(data.places ? L.Util.wrapNum(lng, [-180, 180], true) : lng, "EW"), x + 3, 13]);
    }
    for (const lat of multiples(opposite.lat, corner.lat)) {
      const { y } = map.latLngToContainerPoint([lat, corner.lng]);
      segment(pen, [0, y], [width, y]);
      if (y > 32 && y < height - 36) texts.push([label(lat, "NS"), 4, y - 3]);
    }
  });
  return texts;
}

function angleText(degrees, step, hemispheres) {
  const hundredths = Math.round(Math.abs(degrees) * 360000), decimals = step < 0.1 ? 2 : step < 1 ? 1 : 0;
  const padded = (value, digits) => written(value, { minimumIntegerDigits: 2, minimumFractionDigits: digits });
  const minutes = step < 3600 ? `${padded(Math.floor(hundredths / 6000) % 60, 0)}′` : "";
  const seconds = step < 60 ? `${padded(hundredths % 6000 / 100, decimals)}″` : "";
  return `${Math.floor(hundredths / 360000)}°${minutes}${seconds} ${hundredths ? hemispheres[Number(degrees < 0)] : ""}`;
}

// A relative ellipse lies halfway between its two stations.
function paintEllipses(pen, { ellipses: { figures, pairs }, at, enlarged }, isNear, fine) {
  const centres = pairs?.map(([start, end]) => [0, 1].map((axis) => (at[start][axis] + at[end][axis]) / 2)) ?? at;
  const shown = [...centres.keys()].filter((k) => figures[k][0] > 0 && isNear(centres[k]));
  strokeEach(pen, ACCENT, 1.5 * fine, [], shown, (k) => {
    const [a, b, azimuth] = figures[k], turn = (azimuth - 90) * Math.PI / 180, [x, y] = centres[k];
    pen.moveTo(x + a * enlarged * Math.cos(turn), y + a * enlarged * Math.sin(turn));
    pen.ellipse(x, y, a * enlarged, b * enlarged, turn, 0, 2 * Math.PI);
  });
  strokeEach(pen, HEIGHT, 1.3 * fine, [], shown, (k) => {
    const [x, y] = centres[k], reach = figures[k][3] * enlarged;
    segment(pen, [x, y - reach], [x, y + reach]);
    for (const tip of [y - reach, y + reach]) segment(pen, [x - 3 * fine, tip], [x + 3 * fine, tip]);
  });
  return shown.length > 0;
}

function paintParcel(pen, corners) {
  stroke(pen, PARCEL, 2, [], () => {
    corners.forEach((corner) => pen.lineTo(...corner));
    pen.closePath();
  });
  pen.fillStyle = `${PARCEL}1f`;
  pen.fill();
  if (corners.length) stroke(pen, PARCEL, 2, [], () => pen.arc(...corners[0], 7, 0, 2 * Math.PI));
}

function paintSelection(pen, { selected, data, at }) {
  if (!selected) return;
  stroke(pen, "#5b9be6aa", 6, [], () => (selected.subject === "station"
    ? pen.arc(...at[selected.index], 11, 0, 2 * Math.PI)
    : segment(pen, at[data.lines[selected.index][0]], at[data.lines[selected.index][1]])));
}

function paintMark(pen, mark, [x, y], fine) {
  pen.beginPath();
  if (mark === "control") [[0, -8], [7, 5], [-7, 5]].forEach(([dx, dy]) => pen.lineTo(x + dx * fine, y + dy * fine));
  else if (mark === "check") pen.strokeRect(x - 4, y - 4, 8, 8);
  else pen.arc(x, y, 3 * fine, 0, 2 * Math.PI);
  pen.fill();
}

function paintNames(pen, { data, at }, stations, size) {
  pen.font = "600 12px system-ui, sans-serif";
  const names = stations.map((k) => data.names[k].replace(/^(.{23}).{2,}/u, "$1…")), inView = new Set(stations);
  const lines = data.lines.filter(([start, end]) => inView.has(start) || inView.has(end)).map(([start, end]) => [at[start], at[end]]);
  const placed = placeNames(stations.map((k) => at[k]), names.map((name) => pen.measureText(name).width), lines, size);
  stroke(pen, INK, 0.8, [], () => placed.forEach((place) => place?.leader && segment(pen, ...place.leader)));
  placed.forEach((place, k) => place && write(pen, names[k], place.left, place.base, INK));
}

function paintScale(pen, x, y, pixelsPerMetre, colour) {
  const metres = roundBelow(SCALE_BAR / pixelsPerMetre);
  const [value, unit] = metres >= 1000 ? [metres / 1000, "km"] : metres >= 1 ? [metres, "m"] : [metres * 1000, "mm"];
  write(pen, `${written(value, { maximumSignificantDigits: 2 })} ${unit}`, x, y - 5, colour);
  pen.fillRect(x, y, metres * pixelsPerMetre, 2);
}
