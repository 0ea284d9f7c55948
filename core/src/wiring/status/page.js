
// Reads the report each second, and shows it. Every text from it goes into the page as a text node.

const LINE = 16;
const RATE_WIDTH = 58;
const find = (selector) => document.querySelector(selector);
const ruler = document.createElement("canvas").getContext("2d");

function measure(text, font = "12px") {
  ruler.font = `${font} system-ui, sans-serif`;
  return Math.ceil(ruler.measureText(text).width);
}

function shape(parent, tag, attributes, text = "") {
  const node = document.createElementNS(find("svg").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function element(tag, content, className) {
  const node = Object.assign(document.createElement(tag), className && { className });
  if (Array.isArray(content)) node.append(...content);
  else node.textContent = content;
  return node;
}

// At most three digits, and the first of `units` that leaves no more.
function scaled(value, units) {
  let step = 0;
  for (; value >= 999.5 && step < units.length - 1; step++) value /= 1000;
  return `${value >= 999.5 ? Math.round(value) : Number(value.toPrecision(3))}${units[step]}`;
}

const amount = (value) => scaled(value, ["", "k", "M", "G", "T"]);
const perSecond = (rate) => (rate === null ? "" : `${amount(rate)}/s`);
const time = (seconds) => (seconds === null ? "" : scaled(seconds * 1e9, [" ns", " µs", " ms", " s"]));
const counted = (count, one, many) => `${amount(count)} ${count === 1 ? one : many}`;

// Gives each count of `report` its rate since `earlier`.
function addRates(report, earlier) {
  const seconds = report.seconds - (earlier?.seconds ?? Infinity);
  for (const [list, count] of [["boxes", "handled"], ["arrows", "count"], ["timings", "count"]]) {
    const isComparable = seconds > 0 && earlier[list].length === report[list].length;
    report[list].forEach((item, at) => {
      const isKnown = isComparable && typeof item[count] === "number";
      item.rate = isKnown ? Math.max(0, Math.round(((item[count] - earlier[list][at][count]) / seconds) * 10) / 10) : null;
    });
  }
}

// The lines of a reactor's box under its title, each with its class.
function describe(box) {
  const [queued, capacity] = box.mailbox;
  const troubles = [
    box.fatal && "failed",
    box.stuck && "stuck",
    !box.fatal && box.failures && counted(box.failures, "failure", "failures"),
    box.restarts && counted(box.restarts, "restart", "restarts"),
    box.unhandled + box.dropped && `${amount(box.unhandled + box.dropped)} lost`,
  ];
  const holds = box.holds ? `${box.holds[1]}: ${amount(box.holds[0])}` : "";
  return [
    ["faint", [box.type, box.shards > 1 && `× ${box.shards}`].filter(Boolean).join(" ")],
    ["handled", box.rate === null ? "" : `handles ${perSecond(box.rate)}`],
    ["holds", holds],
    ["trouble", troubles.filter(Boolean).join(", ")],
    ["depth", `${queued >= capacity ? "full: " : "queued: "}${queued} of ${capacity}`],
  ].filter(([kind, text]) => text || kind === "handled");
}

function size(box) {
  box.title = box.kind === "frame" ? [`${box.name}: ${box.type}`, box.note].filter(Boolean).join(", ") : box.name;
  box.lines = box.kind === "reactor" ? describe(box) : [];
  const widest = Math.max(measure(box.title, "600 13px"), ...box.lines.map(([, text]) => measure(text, "600 12px")));
  box.width = 24 + Math.max(widest, box.kind === "reactor" ? 136 : 0);
  box.height = box.kind === "reactor" ? 40 + LINE * box.lines.length : 30;
}

function drawBox(svg, box) {
  const { x, y, width, height } = box;
  const [queued, capacity] = box.mailbox ?? [0, 1];
  const marks = [queued >= capacity && "full", (box.failures || box.stuck) && "troubled", box.fatal && "failed"];
  const group = shape(svg, "g", { class: [box.kind, ...marks].filter(Boolean).join(" "), "data-id": box.id });
  shape(group, "rect", { class: "outline", x, y, width, height, rx: box.kind === "border" ? 15 : 6 });
  shape(group, "text", { class: "title", x: x + 12, y: y + 20 }, box.title);
  box.lines.forEach(([kind, text], at) => shape(group, "text", { class: kind, x: x + 12, y: y + 37 + LINE * at }, text));
  if (box.mailbox) {
    const bar = { x: x + 12, y: y + height - 12, height: 4 };
    shape(group, "rect", { ...bar, class: "gauge", width: width - 24 });
    shape(group, "rect", { ...bar, class: "level", width: (width - 24) * Math.min(1, queued / capacity) });
  }
}

function drawArrow(svg, { points, label, events, kind, from, to }) {
  const isLive = events.some((event) => event.rate > 0);
  const group = shape(svg, "g", { class: `arrow ${kind} ${isLive ? "live" : ""}`, "data-from": from, "data-to": to });
  const curve = (point, at) => {
    const bend = (points[at].x + point.x) / 2;
    return `C${bend},${points[at].y} ${bend},${point.y} ${point.x},${point.y}`;
  };
  shape(group, "path", { class: "line", d: `M${points[0].x},${points[0].y} ${points.slice(1).map(curve).join(" ")}` });
  const [before, tip] = points.slice(-2);
  const back = before.x < tip.x ? -8 : 8;
  shape(group, "path", { class: "head", d: `M${tip.x},${tip.y} l${back},-4 v8 z` });
  events.forEach(({ event, rate }, at) => {
    const [row, y] = [shape(group, "g", { class: rate > 0 ? "live" : "" }), label.y + LINE * (at + 1) - 5];
    shape(row, "text", { class: "event", x: label.x, y }, event);
    shape(row, "text", { class: "rate", x: label.x + label.width, y, "text-anchor": "end" }, perSecond(rate));
  });
}

// Events of one kind between the same two boxes share an arrow.
function drawGraph({ boxes, arrows }) {
  const bundles = [...Map.groupBy(arrows, ({ from, to, kind }) => JSON.stringify([from, to, kind])).values()].map((events) => {
    const width = RATE_WIDTH + Math.max(...events.map(({ event }) => measure(event)));
    return { ...events[0], events, label: { width, height: LINE * events.length } };
  });
  boxes.forEach(size);
  const { width, height } = layOut(boxes, bundles);
  const svg = find("svg");
  // A wide graph is shrunk a little before it has to scroll.
  const scale = Math.min(1, Math.max(0.6, find("#graph").clientWidth / width));
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("width", Math.floor(width * scale));
  svg.setAttribute("height", Math.ceil(height * scale));
  for (const box of boxes) if (box.kind === "frame") drawBox(svg, box);
  for (const bundle of bundles) drawArrow(svg, bundle);
  for (const box of boxes) if (box.kind !== "frame") drawBox(svg, box);
}

// It leaves a section alone that has not changed, so that its text can be selected.
function fill(section, rows) {
  const body = find(`${section} :is(ul, tbody)`);
  const isSame = rows.length === body.children.length && rows.every((row, at) => row.isEqualNode(body.children[at]));
  if (!isSame) body.replaceChildren(...rows);
  find(section).hidden = rows.length === 0;
}

function setState(text, isBad) {
  Object.assign(find("#state"), { textContent: text, className: isBad ? "bad" : "" });
}

function show(report) {
  const item = (text) => element("li", text.split("`").map((part, at) => (at % 2 ? element("code", part) : part)));
  const row = (cells, className) => element("tr", cells.map((text) => element("td", text)), className);
  document.title = `${report.name} · eventwire`;
  find("#name").textContent = report.name;
  setState(report.fatal ? `Stopped: ${report.fatal}` : `as of ${new Date().toLocaleTimeString()}`, report.fatal);
  drawGraph(report);
  fill("#stuck", report.stuck.map(item));
  fill("#failures", report.failures.map(item));
  fill("#timings", report.timings.filter(({ count }) => count > 0).map(({ reactor, event, rate, count, wait, handler }) =>
    row([reactor, event, rate === null ? "" : amount(rate), amount(count), ...[...wait, ...handler].map(time)], rate ? "" : "idle")));
  fill("#losses", report.losses.map(({ reactor, event, kind, count }) => row([reactor ?? "outputs", event, kind, amount(count)])));
}

for (let earlier = null; ; await new Promise((resume) => setTimeout(resume, 1000))) {
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(await response.text());
    const report = await response.json();
    addRates(report, earlier);
    show(report);
    earlier = report;
    document.body.className = "";
  } catch (error) {
    setState(`No answer, so these figures are old: ${error.message}`, true);
    document.body.className = "stale";
  }
}
