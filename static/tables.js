// Sort, filter and page a table in place. Without this, the same links open it on a page of its own.
"use strict";

const excluded = document.getElementById("option-exclude");

function excludedNumbers() {
  return new Set(excluded.value.split(/[\s,;]+/).filter(Boolean));
}

// The text field is the one record of what is unticked, so that it outlives a change of page.
function mirrorTicks() {
  if (!excluded) return;
  const numbers = excludedNumbers();
  document.querySelector("input[name=ticked]")?.remove();
  for (const box of document.querySelectorAll("td.tick input:enabled")) {
    box.removeAttribute("name");
    box.checked = !numbers.has(box.value);
  }
}

async function replaceTable(holder, address, focused) {
  holder.setAttribute("aria-busy", "true");
  const response = await fetch(address).catch(() => null);
  const page = response?.ok && new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page) {
    location.assign(address);
    return;
  }
  const fresh = page.getElementById(holder.id);
  holder.replaceWith(fresh);
  mirrorTicks();
  (fresh.querySelector(`[data-view="${focused}"]`) ?? fresh.querySelector(".scroll")).focus();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest(".table a[data-view]");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  replaceTable(link.closest(".table"), link.href, link.dataset.view);
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.matches(".filter")) return;
  event.preventDefault();
  replaceTable(form.closest(".table"), `${form.action}?${new URLSearchParams(new FormData(form))}`, "filter");
});

document.addEventListener("change", ({ target }) => {
  if (target === excluded) mirrorTicks();
  if (!target.matches("td.tick input")) return;
  const numbers = excludedNumbers();
  numbers[target.checked ? "delete" : "add"](target.value);
  excluded.value = [...numbers].join(",");
});

addEventListener("pageshow", mirrorTicks);
mirrorTicks();


// The clipboard's own interface exists only on HTTPS and on this computer. Elsewhere the old command serves.
async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const box = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: text }));
  box.select();
  const copied = document.execCommand("copy");
  box.remove();
  if (!copied) throw new Error("not copied");
}

document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-copied]");
  if (!link) return;
  event.preventDefault();
  try {
    const response = await fetch(link.href);
    if (!response.ok) throw new Error("refused");
    await copy(await response.text());
    const label = link.dataset.label ??= link.textContent;
    link.textContent = link.dataset.copied;
    setTimeout(() => { link.textContent = label; }, 3000);
  } catch {
    location.assign(link.href);
  }
});
