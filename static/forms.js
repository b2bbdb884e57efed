// Comfort for the forms: drag and drop, confirmation, and a sign that work is running.
"use strict";

const busy = document.getElementById("busy");
let ticking;

function showBusy() {
  const began = Date.now();
  clearInterval(ticking);
  busy.textContent = busy.dataset.text;
  ticking = setInterval(() => {
    busy.textContent = `${busy.dataset.text} ${Math.round((Date.now() - began) / 1000)} s`;
  }, 2000);
}

// The back button can bring this page back as it was left.
addEventListener("pageshow", () => {
  clearInterval(ticking);
  busy.textContent = "";
});

// A page that shows finished work takes that work's address, so that reloading does not do it again.
const finished = document.querySelector("[data-address]");
if (finished) history.replaceState(null, "", finished.dataset.address);

document.addEventListener("submit", (event) => {
  const { confirm: question, busy: slow } = event.target.dataset;
  if (question && !confirm(question)) event.preventDefault();
  else if (slow !== undefined) showBusy();
});

document.addEventListener("click", (event) => {
  if (event.target.closest("a[data-busy]") && !(event.ctrlKey || event.metaKey || event.shiftKey)) showBusy();
});

for (const zone of document.querySelectorAll(".drop")) {
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    zone.querySelector("input").files = event.dataTransfer.files;
  });
}


// An option that would do nothing with the others is hidden, unless it has been filled in.
function showWhatApplies() {
  for (const field of document.querySelectorAll("[data-when]")) {
    const [name, pattern] = field.dataset.when.split(/=(.*)/), own = field.querySelector("input, select");
    const other = own.form.elements[name], untouched = own.matches("select") ? !own.selectedIndex : !own.value;
    field.hidden = Boolean(other) && untouched && !new RegExp(`^(${pattern})$`).test(other.value);
  }
}
document.addEventListener("change", showWhatApplies);
addEventListener("pageshow", showWhatApplies);
showWhatApplies();

// A link to a folded part of the page, or to a field in one, unfolds it.
function unfold(hash) {
  const target = hash ? document.getElementById(hash.slice(1)) : null;
  if (!target) return;
  const wasHidden = !target.offsetParent;
  for (let part = target; part; part = part.parentElement) {
    if (part.matches("details")) part.open = true;
    if (part.matches("[data-when]")) part.hidden = false;
    if (part.matches("#network .figures")) part.dataset.wanted = "";
    if (part.matches(".pane")) document.getElementById(part.dataset.radio).checked = true;
  }
  target.querySelector(":scope > details.part")?.setAttribute("open", "");
  const field = target.closest(".field");
  if (wasHidden) target.scrollIntoView();
  if (!field) return;
  requestAnimationFrame(() => {
    field.scrollIntoView({ block: "center" });
    target.focus({ preventScroll: true });
  });
}
document.addEventListener("click", (event) => unfold(event.target.closest("a[href^='#']")?.hash));
addEventListener("hashchange", () => unfold(location.hash));
addEventListener("beforeprint", () => document.querySelectorAll("section > details.part, .why").forEach((part) => { part.open = true; }));
unfold(location.hash);
