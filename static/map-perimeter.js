// Choose a parcel's vertices by clicking them on the map. The list beside it is the one record of the choice.
const quoted = (name) => (/[",]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
const namesIn = (text) => (text.match(/\s*"(?:[^"]|"")*"|[^,\n]+/g) ?? [])
  .map((item) => item.trim().replace(/^"(.*)"$/s, "$1").replaceAll('""', '"')).filter(Boolean);

export class PerimeterPicker {
  constructor(root, data, redraw) {
    Object.assign(this, { data, redraw, form: root.querySelector(".map-perimeter") });
    this.list = this.form.elements.perimeter;
    this.station = new Map(data.names.map((name, k) => [name, k]));
    this.write(data.parcel.map((k) => data.names[k]));
    root.querySelector("[data-perimeter]").addEventListener("click", ({ target }) => {
      this.form.hidden = !this.form.hidden;
      target.setAttribute("aria-expanded", this.isOpen);
      redraw();
    });
    this.list.addEventListener("input", redraw);
    this.form.querySelector("[data-undo]").addEventListener("click", () => this.write(this.names.slice(0, -1)));
    this.form.querySelector("[data-clear]").addEventListener("click", () => this.write([]));
    this.form.addEventListener("submit", (event) => this.send(event));
  }

  get isOpen() { return !this.form.hidden; }

  get names() { return namesIn(this.list.value); }

  // The stations to draw: those of the result, or those chosen so far.
  get vertices() {
    return this.isOpen ? this.names.map((name) => this.station.get(name)).filter((k) => k !== undefined) : this.data.parcel;
  }

  write(names) {
    this.list.value = names.map(quoted).join(", ");
    this.redraw();
  }

  // A click on the first vertex closes the ring.
  choose(station) {
    const { names } = this, name = this.data.names[station];
    if (names.length > 2 && name === names[0]) this.form.requestSubmit();
    else if (!names.includes(name)) this.write([...names, name]);
  }

  // A refusal is shown here, where the crossing can be seen and mended.
  async send(event) {
    event.preventDefault();
    const body = new URLSearchParams(new FormData(this.form));
    const response = await fetch(this.form.action, { method: "POST", body }).catch(() => null);
    if (response?.ok) return location.assign(`${response.url}#perimeter`);
    const faults = response && new DOMParser().parseFromString(await response.text(), "text/html").querySelector(".faults");
    if (!faults) return this.form.submit();
    this.form.querySelector("[aria-live]").replaceChildren(faults);
  }
}
