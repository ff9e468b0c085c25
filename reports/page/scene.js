// Everything that shows one frame: the stage, the values, the caption and the source.
/* exported Scene, blameFor */

/**
 * @param {string} verdict
 * @param {ThreadStatus[]} ending
 * @param {string} lastThread
 * @returns {Blame}
 */
function blameFor(verdict, ending, lastThread) {
  const all = (/** @type {ThreadStatus[]} */ statuses, /** @type {string} */ word) =>
    new Map(statuses.map(({ thread }) => [thread, word]));
  if (verdict === "starvation") return all(ending.filter((s) => s.eventually), "starves");
  if (verdict === "deadlock") return all(stuckThreads(ending), "stuck");
  return new Map(verdict === "livelock" || verdict === "ok" ? [] : [[lastThread, "fails"]]);
}

/** @param {SourceLine | null | undefined} at */
function hasLine(at) {
  return Boolean(at?.file && at.line > 0);
}

/** @param {Frame} frame @param {Tables["sources"]} sources @returns {SourceLine | undefined} */
function lineOfFrame({ step, event, statuses }, sources) {
  const everyone = [...statuses.values()].filter(hasLine);
  if (!step) return everyone.find((status) => status.place !== "blocked") ?? everyone[0];
  // A finished step rests on a signal that it skipped, its last telling line or its first line.
  const candidates = event !== null ? step.events.slice(0, event + 1)
    : [...[...step.events].reverse(), ...tellingEvents(step), skippedSignal(step.events, sources)];
  return candidates.filter(hasLine).at(-1) ?? everyone.find((s) => s.thread === step.thread);
}

/** @param {Frame} frame */
function valueChips({ values, oldValues }) {
  const old = new Map(Object.entries(oldValues));
  return Object.entries(values).map(([name, value]) => {
    const was = old.get(name);
    return html("code", was === value ? "value" : "value changed",
      `${name} = `, html("b", "", value),
      was !== value && was !== undefined && html("span", "was", ` (was ${was})`));
  });
}

class Scene {
  #values = html("div", { class: "values", role: "group", "aria-label": "Values" });
  #sources;

  /** @param {Tables} tables @param {Settings} settings @param {Cast} cast */
  constructor(tables, settings, cast) {
    this.#sources = tables.sources;
    this.caption = new Caption(cast);
    this.stage = new Stage(tables, settings, cast);
    this.source = new SourceView(tables, cast);
    /** A line for what the run has come to. */
    this.outcome = html("div", { class: "outcome", role: "status" });
    this.picture = html("section", "panel picture", this.stage.element,
      html("div", "strip", this.#values, this.outcome));
  }

  /**
   * @param {Frame} frame
   * @param {Blame} blame
   * @param {SourceLine | null} line To show in place of the frame's own.
   */
  show(frame, blame, line = null) {
    const { step, statuses } = frame;
    this.#values.replaceChildren(...valueChips(frame));
    this.caption.show(frame);
    this.stage.show(frame, blame);
    const sleepers = [...statuses.values()].filter(
      ({ place, thread }) => place === "waiting" || (place !== "ready" && blame.has(thread)));
    const focus = line && hasLine(line) ? line : lineOfFrame(frame, this.#sources);
    this.source.show(focus, step?.events, sleepers);
  }
}
