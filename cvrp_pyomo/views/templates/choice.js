// Pointing at a stop, picking out a route everywhere on the page, and printing.
const tip = byId("tip");
const driver = byId("driver");

function choose(route) {
  chosen = route;
  map.classList.toggle("singled", chosen !== null);
  for (const part of all("[data-route]")) {
    const on = part.dataset.route === chosen;
    part.classList.toggle("chosen", on);
    part.querySelector(".pick")?.setAttribute("aria-pressed", on);
  }
  redraw();
  if (chosen === null) return;
  all(".scroll .chosen").forEach(reveal);
  bringIntoView(marks.filter((mark) => mark.route === chosen));
  showSheet(chosen);
}

const toggle = (route) => choose(route === chosen ? null : route);

// Scrolls the row's own list only, so that the page stays under the pointer.
function reveal(row) {
  const list = row.closest(".scroll");
  const inner = row.getBoundingClientRect();
  const outer = list.getBoundingClientRect();
  if (inner.top < outer.top || inner.bottom > outer.bottom + 1) {
    list.scrollTop += inner.top - outer.top - 40;
  }
}

function showSheet(route) {
  driver.value = route;
  for (const sheet of all(".sheet")) sheet.classList.toggle("shown", sheet.dataset.sheet === route);
}

function point(element) {
  pointed?.classList.remove("pointed");
  pointed = element;
  tip.hidden = !element;
  if (!element) return;
  element.classList.add("pointed");
  const { name, x, y } = element.dataset;
  const others = marks.filter((one) => one.x === +x && one.y === +y && one.element !== element);
  const shared = others.slice(0, 5).map((one) => one.element.dataset.name).join(", ");
  tip.children[0].textContent = name;
  tip.children[1].textContent =
    element.dataset.tip + (shared && ` · also here: ${shared}${others[5] ? ", …" : ""}`);
  tip.style.left = "0";
  const box = (element.querySelector(".service") ?? element).getBoundingClientRect();
  const room = document.documentElement.clientWidth - tip.offsetWidth - 4;
  const above = box.top - tip.offsetHeight - 8;
  tip.style.left = `${clamp(box.left + box.width / 2 - tip.offsetWidth / 2, 4, room)}px`;
  tip.style.top = `${above < 4 ? box.bottom + 8 : above}px`;
}

function find(text) {
  const wanted = text.trim().toLowerCase();
  const tests = [
    ({ label }) => label.toLowerCase() === wanted,
    ({ name }) => name.toLowerCase().includes(wanted),
    ({ tip }) => tip.toLowerCase().includes(wanted),
  ];
  const found = tests.flatMap((test) => marks.filter((mark) => test(mark.element.dataset)));
  const hits = wanted ? [...new Set(found)] : [];
  const hit = hits[(hits.findIndex((mark) => mark.element === pointed) + 1) % hits.length];
  const count = hit ? `${hits.indexOf(hit) + 1} of ${hits.length}` : "No match";
  byId("found").textContent = wanted && count;
  point(hit?.element ?? null);
  if (!hit) return;
  choose(hit.route);
  look(hit.x, hit.y, Math.max(view.zoom, Math.sqrt(marks.length) / 8));
}

function step(by) {
  const open = marks.filter((mark) => chosen === null || mark.route === chosen);
  const at = open.findIndex((mark) => mark.element === pointed);
  const next = open.at(at < 0 ? Math.min(by, 0) : (at + by) % open.length);
  bringIntoView([next]);
  point(next.element);
}

document.addEventListener("pointerover", (event) => point(event.target.closest("[data-tip]")));
document.addEventListener("scroll", () => point(pointed), true);
document.addEventListener("click", ({ target, pointerType }) => {
  if (target.closest("#map") ? wasDragged() : !routeOf(target)) return;
  const isAsking = pointerType === "touch" && target.closest("[data-tip]"); // a finger cannot hover
  (isAsking ? choose : toggle)(routeOf(target));
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  choose(null);
  point(null);
});
map.addEventListener("blur", () => point(null));
map.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const by = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  const factor = { "+": 2, "=": 2, "-": 1 / 2, 0: 0 }[event.key];
  if (by) step(by);
  else if (factor !== undefined) zoomBy(factor, pointed?.getBoundingClientRect());
  else if (event.key === "Enter" || event.key === " ") toggle(routeOf(pointed));
  else return;
  event.preventDefault();
});
byId("find").addEventListener("input", () => point(null));
byId("find").addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter") find(target.value);
});

driver?.addEventListener("change", () => choose(driver.value));
for (const button of all("[data-print]")) {
  button.addEventListener("click", () => {
    document.body.dataset.printing = button.dataset.print;
    print();
  });
}
addEventListener("afterprint", () => delete document.body.dataset.printing);
draw();
