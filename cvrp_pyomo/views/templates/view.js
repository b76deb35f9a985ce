// The part of the map that is on view. Marks keep their size on the screen at any zoom.
const MOST_ZOOM = 400;
const whole = { width: map.viewBox.baseVal.width, height: map.viewBox.baseVal.height };
const view = { x: whole.width / 2, y: whole.height / 2, zoom: 1 };
const placed = (element) => ({
  element, x: +element.dataset.x, y: +element.dataset.y, route: routeOf(element),
});
const marks = [...all(".depot", map), ...all(".stop", map)].map(placed);
const arrows = all(".arrow", map).map(placed);
let frame = 0;

// `pixel` is the length on the map of one pixel of the screen.
function pane() {
  const { width, height } = map.getBoundingClientRect();
  const pixel = Math.max(whole.width / width, whole.height / height) / view.zoom;
  const [left, top] = [view.x - (width * pixel) / 2, view.y - (height * pixel) / 2];
  return { width, height, pixel, left, top };
}

function look(x, y, zoom) {
  view.zoom = clamp(zoom, 1, MOST_ZOOM);
  const margin = 0.5 / view.zoom ** 2;
  view.x = clamp(x, whole.width * margin, whole.width * (1 - margin));
  view.y = clamp(y, whole.height * margin, whole.height * (1 - margin));
  redraw();
}

// What lies under the screen's point `at` stays there.
function zoomBy(factor, at) {
  const zoom = clamp(view.zoom * factor, 1, MOST_ZOOM);
  const box = map.getBoundingClientRect();
  const shift = at ? pane().pixel * (1 - view.zoom / zoom) : 0;
  const dx = at ? at.x - box.left - box.width / 2 : 0;
  const dy = at ? at.y - box.top - box.height / 2 : 0;
  look(view.x + dx * shift, view.y + dy * shift, zoom);
}

function panBy(dx, dy) {
  const { pixel } = pane();
  look(view.x - dx * pixel, view.y - dy * pixel, view.zoom);
}

function bringIntoView(some) {
  const { width, height, pixel, left, top } = pane();
  const isSeen = ({ x, y }) =>
    x > left && x < left + width * pixel && y > top && y < top + height * pixel;
  if (some.every(isSeen)) return;
  const [xs, ys] = [some.map((one) => one.x), some.map((one) => one.y)];
  const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const fit = 0.8 * pixel * Math.min(width / (x1 - x0), height / (y1 - y0));
  look((x0 + x1) / 2, (y0 + y1) / 2, view.zoom * Math.min(fit, 1));
}

function redraw() {
  frame ||= requestAnimationFrame(draw);
}

function draw() {
  frame = 0;
  const shown = pane();
  const { width, height, pixel, left, top } = shown;
  if (!width) return;
  const size = clamp((Math.min(width, height) * view.zoom) / Math.sqrt(marks.length) / 75, 0.4, 1);
  map.setAttribute("viewBox", `${left} ${top} ${width * pixel} ${height * pixel}`);
  map.classList.toggle("zoomed", view.zoom > 1);
  map.classList.toggle("dense", size < 0.55);
  for (const { element, x, y } of marks) {
    const scale = pixel * (element.matches(".depot") ? Math.max(size, 0.8) : size);
    element.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  }
  for (const { element, x, y } of arrows) {
    const scale = element.dataset.room > 40 * pixel ? pixel * size : 0;
    const turn = `rotate(${element.dataset.degrees})`;
    element.setAttribute("transform", `translate(${x} ${y}) ${turn} scale(${scale})`);
  }
  byId("overlay").setAttribute("transform", `translate(${left} ${top}) scale(${pixel})`);
  drawScale(shown);
  drawNames(shown, size);
  point(pointed);
}

function drawScale({ height, pixel }) {
  const scale = byId("scale");
  if (!scale) return;
  const perPixel = scale.dataset.step * pixel;
  const power = 10 ** Math.floor(Math.log10(110 * perPixel));
  const length = power * ([5, 2].find((digit) => digit * power <= 110 * perPixel) ?? 1);
  const number = length.toLocaleString("en", { maximumSignificantDigits: 1 });
  scale.setAttribute("transform", `translate(12 ${height - 10})`);
  scale.querySelector("path").setAttribute("d", `M0 -5V0H${length / perPixel}V-5`);
  scale.querySelector("text").textContent = scale.dataset.unit.replace("{}", number);
}

new ResizeObserver(redraw).observe(map);
