// The network on a Leaflet map, which pans, zooms and can show streets. The PNG stays in the page, for print.
// All of it is painted on one canvas: a Leaflet layer for each station would be too slow for thousands.
import { paint } from "./map-painting.js";
import { PerimeterPicker } from "./map-perimeter.js";

const REACH = 12, DEEPEST_ZOOM = 26, MANY_LINES = 2000;
const OPENSTREETMAP_TERMS = "https://www.openstreetmap.org/copyright";

class NetworkMap {
  constructor(root, data) {
    Object.assign(this, { root, data, ellipses: data, selected: null, factor: 1 });
    this.canvas = root.querySelector("canvas");
    this.panel = root.querySelector(".map-detail");
    this.places = data.places ?? data.points.map(([east, north]) => [north, east]);
    this.map = L.map(root.querySelector(".map-view"), {
      crs: data.places ? L.CRS.EPSG3857 : L.CRS.Simple,
      minZoom: data.places ? 0 : -DEEPEST_ZOOM, maxZoom: DEEPEST_ZOOM, zoomSnap: 0,
      zoomAnimation: false, zoomControl: false, scrollWheelZoom: false,
    });
    this.map.attributionControl.setPrefix(false);
    this.projected = this.places.map((place) => this.map.project(place, 0));
    this.map.on("moveend resize", () => this.redraw()).on("move", () => this.follow());
    this.picker = new PerimeterPicker(root, data, () => this.redraw());
    this.fit();
    this.listen();
  }

  // With no stations given, the whole network.
  fit(stations) {
    const bounds = L.latLngBounds(stations ? stations.map((k) => this.places[k]) : this.places);
    this.map.fitBounds(bounds, { padding: this.map.getSize().multiplyBy(0.14), animate: false });
    if (!stations) this.fitted = this.pixelsPerMetre();
  }

  pixelsPerMetre() {
    const { map } = this, middle = map.getSize().divideBy(2);
    return 10 / map.distance(map.containerPointToLatLng(middle), map.containerPointToLatLng(middle.add([10, 0])));
  }

  // While a large network is dragged, its picture slides along, and is painted again only at rest.
  follow() {
    if (this.data.lines.length < MANY_LINES || this.map.getZoom() !== this.painted?.zoom) return this.redraw();
    const { x, y } = this.painted.corner.subtract(this.map.getPixelBounds().min);
    this.canvas.style.translate = `${x}px ${y}px`;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { map, data, ellipses, selected } = this, corner = map.getPixelBounds().min, zoom = map.getZoomScale(map.getZoom(), 0);
    const scale = this.pixelsPerMetre();
    // Ellipses grow more slowly than the map, so that zooming in pulls them apart.
    const enlarged = ellipses.exaggeration * this.factor * Math.sqrt(this.fitted * scale);
    this.at = this.projected.map(({ x, y }) => [x * zoom - corner.x, y * zoom - corner.y]);
    this.painted = { corner, zoom: map.getZoom() };
    this.canvas.style.translate = "";
    paint(this.canvas, { map, data, ellipses, selected, at: this.at, scale, enlarged, parcel: this.picker.vertices });
    this.root.querySelector("output").value = `× ${(enlarged / scale).toLocaleString(document.documentElement.lang, { maximumSignificantDigits: 2 })}`;
  }

  pick({ x, y }) {
    const nearest = (distances) => distances.reduce((best, d, k) => (d < (distances[best] ?? REACH) ? k : best), -1);
    const station = nearest(this.at.map(([sx, sy], k) => (this.data.marks[k] === "unplaced" ? Infinity : Math.hypot(sx - x, sy - y))));
    if (this.picker.isOpen) return station >= 0 && this.picker.choose(station);
    if (station >= 0) return this.select("station", station);
    const line = nearest(this.data.lines.map(([start, end]) =>
      L.LineUtil.pointToSegmentDistance(L.point(x, y), L.point(this.at[start]), L.point(this.at[end]))));
    if (line >= 0) this.select("baseline", line);
  }

  find(text) {
    const { names, lines } = this.data;
    let station = names.indexOf(text);
    if (station < 0) station = names.findIndex((name) => name.toLowerCase() === text.toLowerCase());
    const line = lines.findIndex(([, , number]) => String(number) === text.replace(/^#/, ""));
    if (station < 0 && line < 0) return this.show(this.root.dataset.unknown);
    const closer = Math.log2(this.fitted * Math.sqrt(names.length / 60) / this.pixelsPerMetre());
    this.map.setView(this.places[station < 0 ? lines[line][0] : station], this.map.getZoom() + Math.max(closer, 0), { animate: false });
    this.select(...(station < 0 ? ["baseline", line] : ["station", station]));
  }

  async select(subject, index) {
    const mine = this.selected = { subject, index };
    this.redraw();
    const number = subject === "station" ? index + 1 : this.data.lines[index][2];
    const about = number < 0 ? "measurement" : subject;
    const response = await fetch(this.root.dataset[subject].replace(`/${subject}/0`, `/${about}/${Math.abs(number)}`));
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (this.selected !== mine) return;
    const heading = document.createElement("h3");
    heading.append(Object.assign(document.createElement("a"), { href: response.url, textContent: page.querySelector("h1").textContent }));
    this.show(heading, page.querySelector("#detail, .faults"));
  }

  show(...content) {
    this.panel.hidden = !content.length;
    this.panel.querySelector("[aria-live]").replaceChildren(...content);
  }

  async showRelative(box) {
    const response = box.checked && !this.relative && await fetch(this.root.dataset.relative).catch(() => null);
    if (response?.ok) this.relative = await response.json();
    box.checked &&= Boolean(this.relative);
    this.ellipses = box.checked ? this.relative : this.data;
    this.redraw();
  }

  // Nothing is asked of the tile server until this is called.
  showStreets(box) {
    const { tiles, credit, usualCredit } = this.root.dataset;
    const attribution = Object.assign(
      document.createElement(credit ? "span" : "a"), { textContent: credit || usualCredit, href: OPENSTREETMAP_TERMS });
    this.streets ??= L.tileLayer(tiles, {
      attribution: attribution.outerHTML,
      maxNativeZoom: 19, maxZoom: DEEPEST_ZOOM,
      referrerPolicy: "strict-origin", // OpenStreetMap wants to know the site. The result's address stays secret.
    });
    if (box.checked) this.streets.addTo(this.map);
    else this.streets.remove();
  }

  listen() {
    const { map, root, data } = this;
    const on = (selector, type, action) => root.querySelectorAll(selector).forEach((part) => part.addEventListener(type, action));
    map.on("click", ({ containerPoint }) => this.pick(containerPoint));
    // Until the map is chosen, the wheel keeps scrolling the page.
    map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
    on("[data-zoom]", "click", ({ target }) => map.setZoom(map.getZoom() + Number(target.dataset.zoom)));
    on("[data-fit]", "click", () => this.fit());
    let turn = 0; // each click goes one cluster further, and then starts again
    on("[data-detail]", "click", () => this.fit(data.clusters[turn++ % data.clusters.length]));
    on("[data-show=relative]", "change", ({ target }) => this.showRelative(target));
    on("[data-show=tiles]", "change", ({ target }) => this.showStreets(target));
    on("[type=range]", "input", ({ target }) => {
      this.factor = 10 ** target.value;
      this.redraw();
    });
    on("[data-close]", "click", () => {
      this.selected = null;
      this.show();
      this.redraw();
      map.getContainer().focus();
    });
    on("form.map-tools", "submit", (event) => {
      event.preventDefault();
      this.find(root.querySelector("[type=search]").value.trim());
    });
  }
}

function hideWhatIsAbsent(root, data) {
  const present = new Set([...data.marks, ...data.states]);
  for (const key of root.querySelectorAll("[data-key]")) key.hidden = !present.has(key.dataset.key);
  root.querySelector("[data-detail]").hidden = !data.clusters.length;
  if (!data.places) root.querySelector("[data-show=tiles]")?.closest("label").remove();
  for (const part of root.querySelectorAll("[data-of-ellipses]")) part.hidden = !data.north;
}

async function startMap(root) {
  const response = await fetch(root.dataset.source);
  if (!response.ok || !window.L) return;
  const data = await response.json(), still = root.parentNode.querySelector(".figures");
  hideWhatIsAbsent(root, data);
  root.hidden = false;
  still.classList.add("behind-map");
  root.querySelector("[data-still]").addEventListener("click", ({ target }) => {
    target.setAttribute("aria-expanded", still.toggleAttribute("data-wanted"));
  });
  new NetworkMap(root, data);
}

document.querySelectorAll("#map").forEach(startMap);
