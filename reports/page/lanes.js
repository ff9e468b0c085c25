// A lane for each thread, with time running to the right. Only a window of the run is drawn.
/* exported Lanes */

/**
 * @typedef {{
 *   timeline: Timeline, current: number, numbers: number[], statuses: Statuses[]}} LaneView
 */

// No more steps than lanes, so that every step in the window has its thread's lane.
const MOST_LANES = 8;
const MOST_ROOMY_LANES = 5;
const LEAST_NAME_REMS = 8;
const MOST_NAME_REMS = 13;
const REMS_FOR_A_BOLD_LETTER = 0.7;
const LEAST_STEP_REMS = 8.5;
const MOST_STEP_REMS = 17;
const REMS_FOR_A_LETTER = 0.5;
const LONGEST_SUMMARY = 110;

/** @param {Timeline} timeline @param {number} number */
function stepSummary(timeline, number) {
  const step = timeline.steps[number - 1];
  // An atomic operation says what it wrote.
  const told = new Set(step.events.filter((event) => event.value).map((event) => event.object));
  const changes = changedValues(timeline.valuesAfter(number - 1), step.values)
    .filter(([name]) => !told.has(name))
    .map(([name, value]) => `${name} = ${value}`);
  const telling = tellingEvents(step).map((event) => event.text);
  const failure = step.events.some((event) => event.op === "fail") ? telling.splice(-1) : [];
  const parts = [...failure.map((text) => `✕ ${text}`), ...telling, ...changes];
  return (parts.length > 0 ? parts : step.events.map((event) => event.text)).join("; ");
}

/** How a thread spends a step that is not its own. @param {ThreadStatus | undefined} status */
function idleState(status) {
  if (!status || status.place === "finished") return { kind: "absent", label: "" };
  const { place, object, lock, holds } = status;
  if (place === "waiting") {
    return status.predicate ? { kind: "asleep alarm", label: "asleep; its condition holds" }
      : { kind: "asleep", label: `asleep on ${object}` };
  }
  if (place === "urgent") return { kind: "held-up", label: "on the urgent stack" };
  if (status.op === "join") return { kind: "held-up", label: "waits for others to finish" };
  if (place === "blocked") return { kind: "held-up", label: status.text };
  if (status.op === "lock") return { kind: "held-up", label: `waits for ${lock}` };
  if (holds.length > 0) return { kind: "holding", label: `holds ${inProse(holds)}` };
  return { kind: "able", label: "" };
}

/** Wide enough for most steps to take two lines, or one where the lanes are many. Lanes that have a
 * view to themselves are narrow and tall instead.
 * @param {Timeline} timeline */
function stepRems(timeline) {
  if (isPresenting()) return LEAST_STEP_REMS;
  const lengths = timeline.steps.slice(0, 200).map((_, at) => stepSummary(timeline, at + 1).length);
  const lines = timeline.threads.length <= MOST_ROOMY_LANES ? 2 : 1;
  const longest = Math.max(0, ...lengths);
  return clamp((longest * REMS_FOR_A_LETTER) / lines + 1, LEAST_STEP_REMS, MOST_STEP_REMS);
}

/** Wide enough for the number that ends a long name. @param {Timeline} timeline */
function nameRems({ threads }) {
  const longest = threads.reduce((most, thread) => Math.max(most, thread.length), 0);
  return clamp(longest * REMS_FOR_A_BOLD_LETTER, LEAST_NAME_REMS, MOST_NAME_REMS);
}

/** Gives the window's oldest places to these steps. The last step stays.
 * @param {number[]} window @param {number[]} kept The most important first. */
function withStepsKept(window, kept) {
  const [last, ...earlier] = [...window].reverse();
  return [...new Set([last, ...kept.filter((number) => number > 0 && number < last), ...earlier])]
    .slice(0, window.length).sort((a, b) => a - b);
}

class Lanes {
  element = html("section", { class: "panel lanes", "aria-label": "A lane for each thread" });
  #first = 1;
  #cast;
  #onPick;

  /** @param {Cast} cast @param {((step: number) => void) | null} onPick */
  constructor(cast, onPick) {
    this.#cast = cast;
    this.#onPick = onPick;
  }

  /** @param {Timeline} timeline @param {number} current
   * @param {number[]} kept Earlier steps to keep in view. */
  show(timeline, current, kept = []) {
    const numbers = withStepsKept(this.#window(timeline, current), kept);
    const actors = new Set(numbers.map((number) => timeline.steps[number - 1]?.thread));
    const everActive = new Set(timeline.steps.map((step) => step.thread));
    const chosen = new Set([...timeline.threads]
      .sort((a, b) => Number(actors.has(b)) - Number(actors.has(a))).slice(0, MOST_LANES));
    const threads = timeline.threads.filter((thread) => chosen.has(thread));
    const isRoomy = threads.length <= MOST_ROOMY_LANES;
    const hidden = timeline.threads.length - threads.length;
    const statuses = numbers.map((number) =>
      (number <= timeline.length ? timeline.statusesAfter(number) : new Map()));
    const view = { timeline, current, numbers, statuses };
    this.element.style.setProperty("--names", `${nameRems(timeline)}rem`);
    this.element.replaceChildren(html("table", isRoomy ? "roomy" : "",
      html("thead", "", html("tr", "",
        html("td", "muted", hidden > 0 ? `+ ${counted(hidden, "thread")}` : "step"),
        numbers.map((_, index) => this.#heading(index, view)))),
      html("tbody", "", threads.map((thread) =>
        html("tr", {
          class: thread === "main" && !everActive.has(thread) && "bystander",
          style: this.#cast.paint(thread),
        }, html("th", { scope: "row" }, this.#cast.tag(thread)), this.#cells(thread, view))))));
    scrollWithin(this.element, this.element.querySelector(".current"));
  }

  /** Moves no more than it must to keep the current step and its neighbours in view.
   * @param {Timeline} timeline @param {number} current */
  #window(timeline, current) {
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    const width = this.element.clientWidth / rem - nameRems(timeline);
    const room = Math.floor(width / stepRems(timeline));
    // A game's run grows, and its columns should keep their width as it does.
    const count = clamp(this.#onPick ? timeline.length : room, 1, clamp(room, 2, MOST_LANES));
    const margin = count > 2 ? 1 : 0;
    const near = clamp(this.#first, current + 1 + margin - count, current - margin);
    this.#first = clamp(near, 1, timeline.length - count + 1);
    return Array.from({ length: count }, (_, index) => this.#first + index);
  }

  /** @param {number} index @param {LaneView} view */
  #heading(index, { timeline, current, numbers }) {
    const number = numbers[index];
    if (number > timeline.length) return html("td");
    const opens = number - 1 === timeline.cycleStart;
    const isInCycle = timeline.isInCycle(number);
    const bracket = `cycle${opens ? " opens" : ""}${number === timeline.length ? " closes" : ""}`;
    return html("th",
      { scope: "col", class: isInCycle && bracket, "aria-current": number === current && "step" },
      number > numbers[index - 1] + 1
        && html("span", { class: "gap", title: "Steps left out" }, "⋯"),
      html("span", "step-number", figure(number)),
      isInCycle && (opens || index === 0) && html("span", "for-ever", " ↻ for ever"));
  }

  /** @param {string} thread @param {LaneView} view */
  #cells(thread, { timeline, current, numbers, statuses }) {
    /** @type {HTMLTableCellElement[]} */
    const cells = [];
    let lastIdle = "";
    numbers.forEach((number, index) => {
      if (timeline.steps[number - 1]?.thread === thread) {
        cells.push(html("td", "", this.#stepBox(timeline, number, current)));
        lastIdle = "";
        return;
      }
      const { kind, label } = idleState(statuses[index].get(thread));
      const classes = `idle ${kind}${number > current ? " future" : ""}`;
      if (lastIdle === kind + label) cells[cells.length - 1].colSpan += 1;
      else cells.push(html("td", classes, label && html("span", { title: label }, label)));
      lastIdle = kind + label;
    });
    return cells;
  }

  /** @param {Timeline} timeline @param {number} number @param {number} current */
  #stepBox(timeline, number, current) {
    const summary = stepSummary(timeline, number);
    const state = number === current ? "current" : number > current ? "future" : "";
    const attributes = { class: `step ${state}`, title: summary, "data-step": number };
    const text = html("span", "", shortened(summary, LONGEST_SUMMARY));
    const pick = this.#onPick;
    // The boxes are redrawn at each step and would lose the focus; the arrow keys do their job.
    return pick ? button({ ...attributes, tabindex: -1 }, () => pick(number), text)
      : html("div", attributes, text);
  }
}
