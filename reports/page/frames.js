// Cuts a step into frames. The data has statuses only between steps, where nobody is inside a
// monitor, so those within a step are worked out from its events. The last frame is the true one.
/* exported framesOf */

/**
 * @typedef {object} Frame
 * @property {Statuses} statuses
 * @property {Values} values
 * @property {Values} oldValues
 * @property {Step | null} step None at the start.
 * @property {number | null} event Which of the step's events this is; none once the step is over.
 */

const TAKING_OPS = new Set(["lock", "try-lock", "read-lock", "write-lock"]);
const LOCK_OPS = new Set([...TAKING_OPS, "try-read-lock", "try-write-lock", "unlock"]);

/** @param {string[]} holds @param {string} lock */
function withoutLock(holds, lock) {
  return holds.filter((held) => held !== lock);
}

/** Acts a step's events out, one at a time. */
class Rehearsal {
  /** @param {Step} step @param {Statuses} before @param {Statuses} after
   * @param {Monitor[]} monitors */
  constructor(step, before, after, monitors) {
    this.actor = step.thread;
    this.statuses = new Map(before);
    this.after = after;
    this.monitors = monitors;
  }

  /** @param {string} thread */
  #status(thread) {
    return this.statuses.get(thread) ?? this.after.get(thread);
  }

  /** @param {string} thread @param {Place} place @param {Partial<ThreadStatus>} changes */
  #put(thread, place, changes = {}) {
    const old = this.#status(thread);
    if (!old) return;
    const afresh = { op: "run", text: "", awaits: [], predicate: undefined, rank: Infinity };
    this.statuses.set(thread, { ...old, ...afresh, place, ...changes });
  }

  /** @param {string} thread @param {string} lock */
  #enter(thread, lock) {
    // A thread that was handed the lock holds it already when it "takes it again".
    const others = withoutLock(this.#status(thread)?.holds ?? [], lock);
    this.#put(thread, "ready", { holds: [...others, lock] });
  }

  /** @param {string} lock @param {RunEvent[]} later */
  #unlock(lock, later) {
    const holds = withoutLock(this.#status(this.actor)?.holds ?? [], lock);
    // A status lists a reentrant lock once, however many levels are left.
    const next = later.find((event) => event.object === lock && LOCK_OPS.has(event.op));
    const isKept = next ? next.op === "unlock" : this.after.get(this.actor)?.holds.includes(lock);
    this.#put(this.actor, "ready", { holds: isKept ? [...holds, lock] : holds });
  }

  /** @param {RunEvent} event */
  #wait({ object: condition, file, line }) {
    const final = this.after.get(this.actor);
    const lock = final?.place === "waiting" ? final.lock
      : this.monitors.find((monitor) => monitor.conditions.includes(condition))?.lock ?? "";
    const holds = withoutLock(this.#status(this.actor)?.holds ?? [], lock);
    this.#put(this.actor, "waiting", { object: condition, lock, holds, file, line });
  }

  /** @param {string} thread @param {RunEvent[]} later */
  #wake(thread, later) {
    const handover = later.findIndex((e) => e.op === "handover" && e.threads?.includes(thread));
    const finalPlace = this.after.get(thread)?.place;
    // Under Hoare's rule it goes from the condition straight inside, which the next frame shows.
    if (handover === 0 || (handover < 0 && finalPlace === "waiting")) return;
    if (handover > 0 || finalPlace === "promised") this.#put(thread, "promised");
    else {
      const place = this.#status(thread)?.lock ? "entry" : "ready";
      this.#put(thread, place, { predicate: this.after.get(thread)?.predicate });
    }
  }

  /** Once the values have changed, so has the truth of what each sleeper waits for. */
  updatePredicates() {
    for (const [thread, status] of this.statuses) {
      if (status.predicate === undefined) continue;
      this.statuses.set(thread, { ...status, predicate: this.after.get(thread)?.predicate });
    }
  }

  /** @param {RunEvent} event */
  #handOver({ object: lock, threads = [] }) {
    const giver = this.#status(this.actor);
    const final = this.after.get(this.actor);
    if (giver?.holds.includes(lock)) {
      const place = final?.place === "entry" ? "entry" : "urgent";
      const rank = final?.rank ?? 0;
      this.#put(this.actor, place, { lock, rank, holds: withoutLock(giver.holds, lock) });
    }
    for (const thread of threads) this.#enter(thread, lock);
  }

  /** @param {RunEvent} event @param {RunEvent[]} later */
  perform(event, later) {
    const { op, object, threads = [] } = event;
    const actor = this.#status(this.actor);
    if (TAKING_OPS.has(op) && (event.retake || !event.outcome)) this.#enter(this.actor, object);
    else if (op === "resume" && actor?.lock) this.#enter(this.actor, actor.lock);
    else if (op === "unlock") this.#unlock(object, later);
    else if (op === "wait") this.#wait(event);
    else if (op === "handover") this.#handOver(event);
    else if (op === "queue") this.#put(this.actor, "entry", { lock: object });
    else if (op === "finish") this.#put(this.actor, "finished");
    else if (op === "spawn") threads.forEach((thread) => this.#put(thread, "ready", { holds: [] }));
    else if (actor?.place === "blocked") this.#put(this.actor, "ready");
    if (op === "signal" || op === "broadcast") threads.forEach((woken) => this.#wake(woken, later));
  }
}

/**
 * @param {Timeline} timeline
 * @param {number} number
 * @param {Tables} tables
 * @returns {Frame[]}
 */
function framesOf(timeline, number, { monitors, sources }) {
  const step = timeline.steps[number - 1] ?? null;
  const values = timeline.valuesAfter(number);
  const oldValues = timeline.valuesAfter(number - 1);
  const last = { statuses: timeline.statusesAfter(number), values, oldValues, step, event: null };
  if (!step || step.events.length < 2) return [last];
  const before = timeline.statusesAfter(number - 1);
  const rehearsal = new Rehearsal(step, before, last.statuses, monitors);
  const changes = changedValues(oldValues, values).map(([name, value]) =>
    ({ name, value, at: eventThatShows(name, step.events, sources) }));
  const within = step.events.map((event, index) => {
    rehearsal.perform(event, step.events.slice(index + 1));
    const made = changes.filter(({ at }) => at <= index);
    // A predicate may test what no value shows, but that never changes before the lock is taken.
    const isEntering = index === 0 && TAKING_OPS.has(event.op);
    if (!isEntering && made.length === changes.length) rehearsal.updatePredicates();
    return {
      ...last, statuses: new Map(rehearsal.statuses), event: index,
      values: { ...oldValues, ...Object.fromEntries(made.map(({ name, value }) => [name, value])) },
    };
  });
  return [...within, last];
}
