// Places boxes in columns from left to right, and frames around their contents.
//
// Each frame is laid out by itself, innermost first, and is then one box of the frame around it. An arrow has a
// leg in the innermost frame that holds both its ends, and one in each frame that it must leave or enter. A leg has
// a stop in each column that it crosses, so no line runs through a box. One of the stops is the arrow's label.

const GAP = { x: 30, y: 16 };
const INSET = { side: 14, top: 32 };

// Boxes need `id` and `parent`, and a `width` and `height`, which for a frame are the least. Arrows need `from`,
// `to` and the size of their `label`. All get their `x` and `y`, and arrows their `points`. Returns the whole size.
function layOut(boxes, arrows) {
  const root = { id: "", width: 0, height: 0 };
  const all = [root, ...boxes].map((box) => Object.assign(box, { children: [], arrows: [], legs: [] }));
  const byId = new Map(all.map((box) => [box.id, box]));
  for (const box of boxes) byId.get(box.parent).children.push(box);
  const lineage = (box) => (box === root ? [root] : [...lineage(byId.get(box.parent)), box]);
  for (const arrow of arrows) {
    const [out, into] = [lineage(byId.get(arrow.from)), lineage(byId.get(arrow.to))];
    let depth = 1;
    while (depth < out.length - 1 && out[depth] === into[depth]) depth++;
    // Each end, and the frames around it that do not hold the other, outermost first.
    Object.assign(arrow, { frame: out[depth - 1], tail: out.slice(depth), head: into.slice(depth) });
    arrow.frame.arrows.push(arrow);
  }
  all.forEach(rank);
  arrows.forEach(addLegs);
  arrange(root, 4);
  shift(root, 0, 0);
  connect(arrows);
  return root;
}

// A leg runs from its `left` child, or else the frame's side, to its `right` one. Boxes have the even columns.
function addLegs(arrow) {
  const [left, right] = arrow.isBack ? [arrow.head, arrow.tail] : [arrow.tail, arrow.head];
  const leg = (frame, from, to, label) => {
    const first = from ? 2 * from.rank + 1 : 0;
    const end = to ? 2 * to.rank : 2 * Math.max(...frame.children.map((child) => child.rank)) + 1;
    const stops = Array.from({ length: Math.max(end - first, label ? 1 : 0) }, () => ({ width: 0, height: 0 }));
    if (label) stops[0] = label;
    frame.legs.push({ left: from, right: to === from ? null : to, first, stops });
    return stops;
  };
  const leaving = left.slice(1).map((child, at) => leg(left[at], child, null)).reverse();
  const entering = right.slice(1).map((child, at) => leg(right[at], null, child));
  arrow.stops = [...leaving, leg(arrow.frame, left[0], right[0], arrow.label), ...entering].flat();
  arrow.ends = [left.at(-1), right.at(-1)];
}

function arrange(frame, top) {
  for (const child of frame.children) if (child.children.length) arrange(child, INSET.top);
  const columns = [];
  const put = (item, column) => (columns[column] ??= []).push(Object.assign(item, { before: [], after: [] }));
  for (const child of frame.children) put(child, 2 * child.rank);
  for (const { left, right, first, stops } of frame.legs) {
    stops.forEach((stop, at) => put(stop, first + at));
    const chain = [left, ...stops, right].filter(Boolean);
    chain.slice(1).forEach((item, at) => (item.before.push(chain[at]), chain[at].after.push(item)));
  }
  const filled = columns.filter(Boolean);
  const height = stack(filled);
  let x = INSET.side;
  for (const column of filled) {
    const width = Math.max(...column.map((item) => item.width));
    for (const item of column) Object.assign(item, { x: x + (width - item.width) / 2, y: item.y + top, span: [x, x + width] });
    x += width + GAP.x;
  }
  frame.width = Math.max(frame.width, x - GAP.x + INSET.side);
  frame.height = height + top + INSET.side;
}

// Gives each child a column after all that send to it, except by arrows that close a cycle.
function rank(frame) {
  const [open, done] = [new Set(), new Set()];
  const visit = (box) => {
    if (done.has(box)) return;
    open.add(box);
    for (const arrow of frame.arrows.filter((arrow) => arrow.tail[0] === box)) {
      arrow.isBack = open.has(arrow.head[0]);
      if (!arrow.isBack) visit(arrow.head[0]);
    }
    open.delete(box);
    done.add(box);
  };
  // A cycle is drawn from the first of its fields.
  frame.children.toSorted((one, other) => (one.kind === "border") - (other.kind === "border")).forEach(visit);
  for (const box of done) box.rank = 0;
  for (const box of [...done].reverse()) {
    for (const arrow of frame.arrows.filter((arrow) => arrow.tail[0] === box && !arrow.isBack)) {
      arrow.head[0].rank = Math.max(arrow.head[0].rank, box.rank + 1);
    }
  }
}

// Sweeps to and fro, putting each item level with its neighbours as far as there is room. Returns the height.
function stack(columns) {
  const middle = (item) => item.y + item.height / 2;
  const mean = (numbers) => numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
  const settle = (column, side) => {
    for (const item of column) item.wish = item[side].length ? mean(item[side].map(middle)) : middle(item);
    column.sort((one, other) => one.wish - other.wish);
    let free = -Infinity;
    for (const item of column) {
      item.y = Math.max(item.wish - item.height / 2, free);
      free = item.y + item.height + GAP.y;
    }
    const excess = mean(column.map((item) => middle(item) - item.wish));
    for (const item of column) item.y -= excess;
  };
  const items = columns.flat();
  for (const item of items) item.y = -item.height / 2;
  for (let sweep = 0; sweep < 5; sweep++) {
    for (const column of sweep % 2 ? columns.toReversed() : columns) settle(column, sweep % 2 ? "after" : "before");
  }
  const least = Math.min(...items.map((item) => item.y));
  for (const item of items) item.y -= least;
  return Math.max(0, ...items.map((item) => item.y + item.height));
}

// Makes the places within `frame` absolute.
function shift(frame, x, y) {
  for (const item of [...frame.children, ...frame.legs.flatMap((leg) => leg.stops)]) {
    Object.assign(item, { x: item.x + x, y: item.y + y, span: item.span.map((edge) => edge + x) });
  }
  for (const child of frame.children) shift(child, child.x, child.y);
}

// Spreads the ends of arrows along the sides of their boxes, in the order of where they lead.
function connect(arrows) {
  const sides = new Map();
  const port = (box, side, towards) => {
    const key = `${side} ${box.id}`;
    const point = { x: box.x + (side === "right" ? box.width : 0), box, towards };
    sides.set(key, [...(sides.get(key) ?? []), point]);
    return point;
  };
  for (const arrow of arrows) {
    // The line runs under its label.
    const way = arrow.stops.flatMap((stop) => stop.span.map((x) => ({ x, y: stop.y + stop.height })));
    const [left, right] = arrow.ends;
    if (left === right) way[1].x = way[0].x;
    arrow.points = [port(left, "right", way[0].y), ...way, port(right, left === right ? "right" : "left", way.at(-1).y)];
    if (arrow.isBack) arrow.points.reverse();
  }
  for (const ports of sides.values()) {
    ports.sort((one, other) => one.towards - other.towards);
    ports.forEach((point, at) => (point.y = point.box.y + (point.box.height * (at + 1)) / (ports.length + 1)));
  }
}
