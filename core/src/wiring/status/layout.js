// Places boxes in columns from left to right, and frames around their contents.
//
// Each frame is laid out by itself, innermost first, and is then one box of the frame around it. An arrow belongs
// to the innermost frame that holds both its ends. It has a waypoint in each column that it crosses, one of which
// carries its label, so neither the line nor the label runs through a box of that frame.

const GAP = { x: 30, y: 16 };
const INSET = { side: 14, top: 32 };

// Boxes need `id` and `parent`, and a `width` and `height`, which for a frame are the least. Arrows need `from`,
// `to` and the size of their `label`. All get their `x` and `y`, and arrows their `points`. Returns the whole size.
function layOut(boxes, arrows) {
  const root = { id: "", width: 0, height: 0 };
  const byId = new Map([root, ...boxes].map((box) => [box.id, Object.assign(box, { children: [], arrows: [] })]));
  for (const box of boxes) byId.get(box.parent).children.push(box);
  const lineage = (box) => (box === root ? [root] : [...lineage(byId.get(box.parent)), box]);
  for (const arrow of arrows) {
    [arrow.source, arrow.target] = [byId.get(arrow.from), byId.get(arrow.to)];
    const [out, into] = [lineage(arrow.source), lineage(arrow.target)];
    let depth = 1;
    while (depth < out.length - 1 && out[depth] === into[depth]) depth++;
    [arrow.tail, arrow.head] = [out[depth], into[depth]];
    out[depth - 1].arrows.push(arrow);
  }
  arrange(root, 4);
  shift(root, 0, 0);
  connect(arrows);
  return root;
}

function arrange(frame, top) {
  for (const child of frame.children) if (child.children.length) arrange(child, INSET.top);
  rank(frame);
  const columns = [];
  const put = (item, column) => (columns[column] ??= []).push(Object.assign(item, { before: [], after: [] }));
  for (const child of frame.children) put(child, 2 * child.rank);
  for (const arrow of frame.arrows) {
    const [left, right] = arrow.isBack ? [arrow.head, arrow.tail] : [arrow.tail, arrow.head];
    const [first, end] = [2 * left.rank + 1, Math.max(2 * right.rank, 2 * left.rank + 2)];
    arrow.stops = [];
    for (let column = first; column < end; column++) {
      // The line runs under its label.
      const stop = column === first ? arrow.label : { width: 0, height: 0 };
      put(stop, column);
      arrow.stops.push(stop);
    }
    const chain = [left, ...arrow.stops, ...(left === right ? [] : [right])];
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
    for (const arrow of frame.arrows.filter((arrow) => arrow.tail === box)) {
      arrow.isBack = open.has(arrow.head);
      if (!arrow.isBack) visit(arrow.head);
    }
    open.delete(box);
    done.add(box);
  };
  frame.children.forEach(visit);
  for (const box of done) box.rank = 0;
  for (const box of [...done].reverse()) {
    for (const arrow of frame.arrows.filter((arrow) => arrow.tail === box && !arrow.isBack)) {
      arrow.head.rank = Math.max(arrow.head.rank, box.rank + 1);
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
  for (const item of [...frame.children, ...frame.arrows.flatMap((arrow) => arrow.stops)]) {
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
    const way = arrow.stops.flatMap((stop) => stop.span.map((x) => ({ x, y: stop.y + stop.height })));
    const [left, right] = arrow.isBack ? [arrow.target, arrow.source] : [arrow.source, arrow.target];
    if (left === right) way[1].x = way[0].x;
    arrow.points = [port(left, "right", way[0].y), ...way, port(right, left === right ? "right" : "left", way.at(-1).y)];
    if (arrow.isBack) arrow.points.reverse();
  }
  for (const ports of sides.values()) {
    ports.sort((one, other) => one.towards - other.towards);
    ports.forEach((point, at) => (point.y = point.box.y + (point.box.height * (at + 1)) / (ports.length + 1)));
  }
}
