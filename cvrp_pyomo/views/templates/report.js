"use strict";
// Names reach the page through textContent only.
const map = document.getElementById("map");
const tip = document.getElementById("tip");
const stops = [...map.querySelectorAll(".depot"), ...map.querySelectorAll(".stop")];
let chosen = null;
let pointed = null;

function routeOf(element) {
  return element?.closest("[data-route]")?.dataset.route ?? null;
}

function choose(route) {
  chosen = route === chosen ? null : route;
  map.classList.toggle("singled", chosen !== null);
  for (const part of document.querySelectorAll("[data-route]")) {
    const on = part.dataset.route === chosen;
    part.classList.toggle("chosen", on);
    part.querySelector("button")?.setAttribute("aria-pressed", on);
  }
  const row = document.querySelector("tr.chosen");
  if (row) reveal(row);
}

// Scrolls the table only, so that the map stays under the pointer.
function reveal(row) {
  const pane = row.closest(".scroll");
  const inner = row.getBoundingClientRect();
  const outer = pane.getBoundingClientRect();
  if (inner.top < outer.top + 30 || inner.bottom > outer.bottom + 1) {
    pane.scrollTop += inner.top - outer.top - outer.height / 3;
  }
}

function point(element) {
  pointed?.classList.remove("pointed");
  pointed = element;
  tip.hidden = !element;
  if (!element) return;
  element.classList.add("pointed");
  tip.firstChild.textContent = element.dataset.name;
  tip.lastChild.textContent = element.dataset.tip;
  tip.style.left = "0";
  const box = element.getBoundingClientRect();
  const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
  const left = box.left + box.width / 2 - tip.offsetWidth / 2;
  const above = box.top - tip.offsetHeight - 8;
  tip.style.left = `${Math.max(4, Math.min(left, room))}px`;
  tip.style.top = `${above < 4 ? box.bottom + 8 : above}px`;
}

document.addEventListener("pointerover", (event) => point(event.target.closest("[data-tip]")));
document.addEventListener("scroll", () => point(pointed));
document.addEventListener("click", (event) => {
  if (event.target.closest("#map, #routes tbody")) choose(routeOf(event.target));
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  choose(null);
  point(null);
});
map.addEventListener("blur", () => point(null));
map.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  if (step) {
    const open = stops.filter((stop) => chosen === null || routeOf(stop) === chosen);
    const at = open.indexOf(pointed);
    point(open.at(at < 0 ? Math.min(step, 0) : (at + step) % open.length));
  } else if (event.key === "Enter" || event.key === " ") {
    choose(routeOf(pointed));
  } else {
    return;
  }
  event.preventDefault();
});
