// The calls of a history that is not linearizable, as bars that overlap where the calls did.
/* exported callHistory */

const MOST_CALLS = 8;

/** @param {Step[]} steps @param {Cast} cast */
function callHistory(steps, cast) {
  /** @type {{thread: string, text: string, start: number, end: number | null}[]} */
  const calls = [];
  const open = new Map();
  let now = 0;
  for (const { thread, events } of steps) {
    for (const { op, value = "" } of events) {
      if (op === "call") {
        calls.push({ thread, text: `${value}, unfinished`, start: now++, end: null });
        open.set(thread, calls.at(-1));
      } else if (op === "return" && open.has(thread)) {
        Object.assign(open.get(thread), { text: value, end: ++now });
      }
    }
  }
  const shown = calls.slice(-MOST_CALLS);
  if (shown.length === 0) return null;
  const percent = (/** @type {number} */ span) => `${(100 * span) / (now - shown[0].start)}%`;
  const part = shown.length < calls.length ? ` (the last ${shown.length})` : "";
  return html("section", "panel calls", html("h2", "", `The calls, from start to return${part}`),
    shown.flatMap(({ thread, text, start, end }) => {
      const extent = `margin-left: ${percent(start - shown[0].start)};`
        + `width: ${percent((end ?? now) - start)}`;
      const bar = html("div", { class: "call", style: `${cast.paint(thread)}; ${extent}` });
      return [cast.tag(thread), html("div", "", bar), html("code", "", text)];
    }));
}
