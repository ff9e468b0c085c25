// A run, and where every thread stands after any of its steps.
/* exported Timeline, unpackStep, changedValues, tellingEvents */

/**
 * @typedef {Map<string, Standing>} Standings
 * @typedef {object} Step
 * @property {string} thread
 * @property {RunEvent[]} events
 * @property {Values} values
 * @property {Standing[]} standings Those that it changed, or all if `isComplete`.
 * @property {boolean} [isComplete]
 */

// Standings are kept this many steps apart, so that a long run is cheap to hold and to seek in.
const CHECKPOINT_GAP = 64;
const ROUTINE_OPS = new Set(["lock", "unlock", "finish", "resume"]);

/** @param {Tables} tables @param {PackedStep} step @returns {Step} */
function unpackStep(tables, step) {
  return {
    ...step,
    events: step.events.map((index) => tables.events[index]),
    standings: step.standings.map((index) => tables.standings[index]),
  };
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

/** @param {Standings} standings @param {Step} step */
function applyStep(standings, step) {
  if (step.isComplete) standings.clear();
  for (const standing of step.standings) standings.set(standing.thread, standing);
}

/** Steps are numbered from 1, as a reader sees them, and 0 is the start. */
class Timeline {
  /** @type {Standings[]} */
  #checkpoints;

  /**
   * @param {{standings: Standing[], values: Values}} start
   * @param {Step[]} steps
   * @param {number | null} cycleStart The step after which the end comes round again.
   */
  constructor(start, steps, cycleStart) {
    this.start = start;
    this.steps = steps;
    this.length = steps.length;
    this.cycleStart = cycleStart;
    const standings = new Map(start.standings.map((standing) => [standing.thread, standing]));
    const threads = new Set(standings.keys());
    this.#checkpoints = [new Map(standings)];
    steps.forEach((step, index) => {
      applyStep(standings, step);
      threads.add(step.thread);
      for (const standing of step.standings) threads.add(standing.thread);
      if ((index + 1) % CHECKPOINT_GAP === 0) this.#checkpoints.push(new Map(standings));
    });
    this.threads = [...threads];
  }

  /** @param {number} number @returns {Standings} */
  standingsAfter(number) {
    const checkpoint = Math.floor(number / CHECKPOINT_GAP);
    const standings = new Map(this.#checkpoints[checkpoint]);
    for (const step of this.steps.slice(checkpoint * CHECKPOINT_GAP, number)) {
      applyStep(standings, step);
    }
    return standings;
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
