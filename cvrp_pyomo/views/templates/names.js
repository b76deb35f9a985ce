// Names go where they cover no other name and no stop, so zooming in shows more of them.
const MOST_NAMED = 250;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const lines = all(".line", map);
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${getComputedStyle(map).fontFamily}`;

const overlap = (a, b) => Math.abs(a.x - b.x) < a.rx + b.rx && Math.abs(a.y - b.y) < a.ry + b.ry;

// The sides of a stop, with those first that its route's line leaves free.
function sidesOf({ element, x, y, route }) {
  if (route === null) return SIDES;
  const { points } = lines[route - 1];
  const legs = [+element.dataset.position - 1, +element.dataset.position + 1]
    .filter((at) => at < points.length)
    .map((at) => Math.atan2(points[at].y - y, points[at].x - x));
  const isCrossed = ([across, down]) =>
    legs.some((leg) => Math.cos(leg - Math.atan2(down, across)) > (across ? 0.85 : 0.3));
  return [...SIDES].sort((a, b) => isCrossed(a) - isCrossed(b));
}
for (const mark of marks) mark.sides = sidesOf(mark);

function drawNames({ width, height, pixel, left, top }, size) {
  const isInside = ({ x, y, rx, ry }) => x > rx && x < width - rx && y > ry && y < height - ry;
  const radius = 6 * size;
  const onScreen = (mark) =>
    ({ ...mark, x: (mark.x - left) / pixel, y: (mark.y - top) / pixel, rx: radius, ry: radius });
  const isDepot = (mark) => mark.element.matches(".depot");
  let seen = marks.map(onScreen).filter(isInside);
  if (chosen !== null) seen = seen.filter((mark) => mark.route === chosen || isDepot(mark));
  if (seen.length > MOST_NAMED) seen = seen.filter(isDepot);
  const rank = (mark) => [".depot", ".conflicting *, .left-out *", "*"]
    .findIndex((kind) => mark.element.matches(kind));
  seen.sort((a, b) => rank(a) - rank(b));
  const scaleBar = { x: 60, y: height - 16, rx: 64, ry: 16 };
  const taken = [scaleBar, ...seen];
  const texts = [];
  for (const mark of seen) {
    const { label, position } = mark.element.dataset;
    const name = chosen !== null && position ? `${position}. ${label}` : label;
    const [rx, ry] = [ruler.measureText(name).width / 2 + 1, 7];
    const gap = 2 + (isDepot(mark) ? 9 : radius);
    const spot = mark.sides.map(([across, down]) => {
      const away = across && down ? 0.8 * gap : gap;
      return { x: mark.x + across * (away + rx), y: mark.y + down * (away + ry), rx, ry };
    }).find((box) => isInside(box) && !taken.some((other) => overlap(box, other)));
    if (!spot) continue;
    taken.push(spot);
    const text = document.createElementNS(map.namespaceURI, "text");
    text.setAttribute("x", spot.x);
    text.setAttribute("y", spot.y + 4);
    text.textContent = name;
    texts.push(text);
  }
  byId("names").replaceChildren(...texts);
}
