// The wheel, the buttons, dragging and pinching.
const fingers = new Map();
let travelled = 0;
const wasDragged = () => travelled > 6;

function grip() {
  const [a, b = a] = fingers.values();
  return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, spread: Math.hypot(a.x - b.x, a.y - b.y) };
}

map.addEventListener("wheel", (event) => {
  if (view.zoom === 1 && event.deltaY >= 0) return; // the page scrolls on past a whole map
  event.preventDefault();
  const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
  zoomBy(2 ** clamp(-pixels / 240, -1, 1), event);
}, { passive: false });

map.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  if (!fingers.size) travelled = 0;
  fingers.set(event.pointerId, { x: event.x, y: event.y });
});
document.addEventListener("pointermove", (event) => {
  if (!fingers.has(event.pointerId)) return;
  const before = grip();
  fingers.set(event.pointerId, { x: event.x, y: event.y });
  const now = grip();
  travelled += Math.hypot(now.x - before.x, now.y - before.y);
  if (before.spread && now.spread) zoomBy(now.spread / before.spread, before);
  panBy(now.x - before.x, now.y - before.y);
});
for (const end of ["pointerup", "pointercancel"]) {
  document.addEventListener(end, (event) => fingers.delete(event.pointerId));
}

byId("zoom-in").addEventListener("click", () => zoomBy(2));
byId("zoom-out").addEventListener("click", () => zoomBy(1 / 2));
byId("zoom-whole").addEventListener("click", () => zoomBy(0));
