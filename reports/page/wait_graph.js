// The wait-for graph of a deadlock.
/* exported waitGraph, stuckThreads */

/**
 * @typedef {{name: string, label: string, isThread: boolean, x: number, y: number}} Vertex
 * @typedef {{from: Vertex, to: Vertex, label: string}} Arrow
 */

const MOST_VERTICES = 6;
const GRAPH_WIDTH = 520;
const ROWS_HEIGHT = 132;
const VERTEX_HALF_HEIGHT = 14;
const LONGEST_VERTEX_NAME = 16;
const LONGEST_NAME_IN_A_ROW = 13;

/**
 * Leaves out a thread that merely joins the others, unless somebody waits for it in turn.
 * @param {ThreadStatus[]} ending
 */
function stuckThreads(ending) {
  const stuck = ending.filter(({ place }) => place !== "finished" && place !== "ready");
  const awaited = new Set(stuck.flatMap((status) => status.awaits));
  return stuck.filter((status) => status.op !== "join" || awaited.has(status.thread));
}

/** A wait for a process names it as its object, which would make a second vertex of it.
 * @param {ThreadStatus[]} ending */
function withChildrenAwaited(ending) {
  const threads = new Set(ending.map(({ thread }) => thread));
  return ending.map((status) => (status.op === "wait()" && threads.has(status.object)
    ? { ...status, awaits: [status.object] } : status));
}

/** Makes one vertex of three or more threads that wait for the same thing.
 * @param {ThreadStatus[]} stuck */
function withCrowdsMerged(stuck) {
  const awaited = new Set(stuck.flatMap((status) => status.awaits));
  /** @type {Map<string, ThreadStatus[]>} */
  const crowds = new Map();
  for (const status of stuck) {
    const { thread, op, object, awaits } = status;
    const key = JSON.stringify(awaited.has(thread) ? [thread] : [op, object, awaits]);
    crowds.set(key, [...(crowds.get(key) ?? []), status]);
  }
  return [...crowds.values()].flatMap((crowd) => (crowd.length < 3 ? crowd
    : [{ ...crowd[0], thread: `${crowd[0].thread} +${crowd.length - 1}` }]));
}

/** Lists each thread before the one it waits for, so that a cycle is drawn as a ring.
 * @param {ThreadStatus[]} stuck */
function inWaitingOrder(stuck) {
  const byName = new Map(stuck.map((status) => [status.thread, status]));
  const awaited = new Set(stuck.flatMap((status) => status.awaits));
  /** @type {Set<ThreadStatus>} */
  const ordered = new Set();
  const heads = stuck.filter((status) => !awaited.has(status.thread));
  for (const head of [...heads, ...stuck]) {
    /** @type {ThreadStatus | undefined} */
    let next = head;
    for (; next && !ordered.has(next); next = byName.get(next.awaits[0])) ordered.add(next);
  }
  return [...ordered];
}

/** @param {ThreadStatus[]} statuses */
function graphOf(statuses) {
  /** @type {Map<string, Vertex>} */
  const vertices = new Map();
  const vertex = (/** @type {string} */ name, /** @type {boolean} */ isThread) => {
    const key = `${isThread} ${name}`;
    const label = shortened(name, LONGEST_VERTEX_NAME);
    const found = vertices.get(key) ?? { name, label, isThread, x: 0, y: 0 };
    vertices.set(key, found);
    return found;
  };
  const arrows = statuses.flatMap(({ thread, op, object, awaits }) => {
    const from = vertex(thread, true);
    if (awaits.length === 0) {
      return [{ from, to: vertex(object || op, false), label: op === "wait" ? "sleeps on" : op }];
    }
    const label = op === "lock" ? `for ${object}` : op;
    return awaits.slice(0, 2).map((other) => ({ from, to: vertex(other, true), label }));
  });
  return { vertices: [...vertices.values()], arrows };
}

/** @param {Vertex} vertex */
function halfWidthOf({ label }) {
  return 10 + 4.6 * label.length;
}

/** Out along the top and back along the bottom, which leaves room for labels.
 * @param {Vertex[]} vertices */
function layOutInRows(vertices) {
  const across = Math.ceil(vertices.length / 2);
  const margin = 72;
  vertices.forEach((vertex, index) => {
    const isTop = index < across;
    const share = isTop ? index / (across - 1)
      : 1 - (index - across) / (vertices.length - across - 1);
    vertex.label = shortened(vertex.name, LONGEST_NAME_IN_A_ROW);
    vertex.x = margin + (GRAPH_WIDTH - 2 * margin) * share;
    vertex.y = isTop ? 36 : ROWS_HEIGHT - 18;
  });
  return ROWS_HEIGHT;
}

/** Puts two vertices side by side and more in a ring. @param {Vertex[]} vertices */
function layOut(vertices) {
  const count = vertices.length;
  if (count > 4) return layOutInRows(vertices);
  const height = count <= 2 ? 64 : 124;
  const angles = vertices.map((_, index) =>
    (count <= 2 ? Math.PI : -Math.PI / 2) + (2 * Math.PI * index) / count);
  const widest = Math.max(...angles.map((angle) => Math.abs(Math.cos(angle))));
  const lowest = Math.max(...angles.map(Math.sin));
  vertices.forEach((vertex, index) => {
    vertex.x = GRAPH_WIDTH / 2 + (140 * Math.cos(angles[index])) / widest;
    vertex.y = count <= 2 ? height / 2
      : 18 + ((height - 36) * (Math.sin(angles[index]) + 1)) / (lowest + 1);
  });
  return height;
}

/** Where the line from a vertex's centre to another's leaves its box.
 * @param {Vertex} vertex @param {Vertex} other */
function rim(vertex, other) {
  const [dx, dy] = [other.x - vertex.x, other.y - vertex.y];
  const share = Math.min((halfWidthOf(vertex) + 4) / Math.abs(dx),
    (VERTEX_HALF_HEIGHT + 4) / Math.abs(dy));
  return { x: vertex.x + dx * share, y: vertex.y + dy * share };
}

/** @param {Arrow} arrow @param {boolean} isMutual Whether another arrow comes the opposite way. */
function drawArrow({ from, to, label }, isMutual) {
  const text = (/** @type {number} */ x, /** @type {number} */ y) =>
    svg("text", { x, y, class: "arrow-label" }, shortened(label, 20));
  const line = (/** @type {string} */ d) =>
    svg("path", { d, class: "arrow", "marker-end": "url(#arrowhead)" });
  if (from === to) {
    const x = from.x + halfWidthOf(from) + 2;
    return [line(`M${x} ${from.y - 8} c40 -14 40 30 2 16`), text(x + 80, from.y)];
  }
  const [start, end] = [rim(from, to), rim(to, from)];
  const isLevel = Math.abs(from.y - to.y) < 1;
  const side = isMutual && from.x > to.x ? 1 : -1;
  const shift = isMutual ? 7 * side : 0;
  // A short arrow has its label above the boxes.
  const lift = Math.abs(start.x - end.x) < 100 ? VERTEX_HALF_HEIGHT + 11 : 14;
  return [
    line(`M${start.x} ${start.y + shift} L${end.x} ${end.y + shift}`),
    text((start.x + end.x) / 2, (start.y + end.y) / 2 + shift + (isLevel ? lift * side : 0)),
  ];
}

/** @param {Vertex} vertex @param {Cast} cast */
function drawVertex(vertex, cast) {
  const { name, label, isThread, x, y } = vertex;
  const halfWidth = halfWidthOf(vertex);
  return svg("g", isThread ? { class: "vertex", style: cast.paint(name) } : "vertex object",
    svg("rect", {
      x: x - halfWidth, y: y - VERTEX_HALF_HEIGHT, width: 2 * halfWidth,
      height: 2 * VERTEX_HALF_HEIGHT, rx: isThread ? 10 : 0,
    }),
    svg("text", { x, y }, label));
}

/** @param {ThreadStatus[]} ending @param {Cast} cast */
function waitGraph(ending, cast) {
  const stuck = inWaitingOrder(withCrowdsMerged(stuckThreads(withChildrenAwaited(ending))));
  const shown = stuck.slice(0, MOST_VERTICES);
  while (graphOf(shown).vertices.length > MOST_VERTICES) shown.pop();
  const { vertices, arrows } = graphOf(shown);
  const height = layOut(vertices);
  const part = shown.length < stuck.length ? " (in part)" : "";
  const description = shown.map(({ thread, text }) => `${thread} ${text}`).join("; ");
  return html("section", "panel wait-graph", html("h2", "", `Who waits for whom${part}`),
    svg("svg", { viewBox: `0 0 ${GRAPH_WIDTH} ${height}`, role: "img", "aria-label": description },
      svg("marker", {
        id: "arrowhead", viewBox: "0 0 10 10", refX: 8, refY: 5, markerWidth: 5, markerHeight: 5,
        orient: "auto",
      }, svg("path", { d: "M0 0 L10 5 L0 10 z" })),
      arrows.flatMap((arrow) =>
        drawArrow(arrow, arrows.some(({ from, to }) => from === arrow.to && to === arrow.from))),
      vertices.map((vertex) => drawVertex(vertex, cast))));
}
