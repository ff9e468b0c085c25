// A run, and where every thread stands after any of its steps.
/* exported Timeline, unpackStep, quietEvent, changedValues, tellingEvents */

/**
 * @typedef {Map<string, ThreadStatus>} Statuses
 * @typedef {object} Step
 * @property {string} thread
 * @property {RunEvent[]} events
 * @property {Values} values
 * @property {ThreadStatus[]} statuses Those that it changed, or all if `isComplete`.
 * @property {boolean} [isComplete]
 */

// Statuses are kept this many steps apart, so that a long run is cheap to hold and to seek in.
const CHECKPOINT_GAP = 64;
const ROUTINE_OPS = new Set(["lock", "unlock", "finish", "resume", "quiet"]);

/** Stands for a step that has no event to tell. @param {ThreadStatus} [after] Of its thread. */
function quietEvent(after) {
  const text = after?.op === "lock" ? `waits for ${after.lock}` : "goes on";
  return { op: "quiet", object: "", text, file: "", line: 0 };
}

/** @param {Tables} tables @param {PackedStep} step @returns {Step} */
function unpackStep(tables, step) {
  const statuses = step.statuses.map((index) => tables.statuses[index]);
  const events = step.events.length > 0 ? step.events.map((index) => tables.events[index])
    : [quietEvent(statuses.find(({ thread }) => thread === step.thread))];
  return { ...step, events, statuses };
}

/** What sets a step apart from any other critical section. @param {Step} step */
function tellingEvents(step) {
  return step.events.filter((event) => !ROUTINE_OPS.has(event.op));
}

/** @param {Values} before @param {Values} after */
function changedValues(before, after) {
  const old = new Map(Object.entries(before));
  return Object.entries(after).filter(([name, value]) => old.get(name) !== value);
}

/** @param {Statuses} statuses @param {Step} step */
function applyStep(statuses, step) {
  if (step.isComplete) statuses.clear();
  for (const status of step.statuses) statuses.set(status.thread, status);
}

/** Steps are numbered from 1, as a reader sees them, and 0 is the start. */
class Timeline {
  /** @type {Statuses[]} */
  #checkpoints;

  /**
   * @param {{statuses: ThreadStatus[], values: Values}} start
   * @param {Step[]} steps
   * @param {number | null} cycleStart The step after which the end comes round again.
   */
  constructor(start, steps, cycleStart) {
    this.start = start;
    this.steps = steps;
    this.length = steps.length;
    this.cycleStart = cycleStart;
    const statuses = new Map(start.statuses.map((status) => [status.thread, status]));
    const threads = new Set(statuses.keys());
    this.#checkpoints = [new Map(statuses)];
    steps.forEach((step, index) => {
      applyStep(statuses, step);
      threads.add(step.thread);
      for (const status of step.statuses) threads.add(status.thread);
      if ((index + 1) % CHECKPOINT_GAP === 0) this.#checkpoints.push(new Map(statuses));
    });
    this.threads = [...threads];
  }

  /** @param {number} number @returns {Statuses} */
  statusesAfter(number) {
    const checkpoint = Math.floor(number / CHECKPOINT_GAP);
    const statuses = new Map(this.#checkpoints[checkpoint]);
    for (const step of this.steps.slice(checkpoint * CHECKPOINT_GAP, number)) {
      applyStep(statuses, step);
    }
    return statuses;
  }

  /** @param {number} number */
  valuesAfter(number) {
    return number > 0 ? this.steps[number - 1].values : this.start.values;
  }

  /** @param {number} number */
  isInCycle(number) {
    return this.cycleStart !== null && number > this.cycleStart;
  }
}
