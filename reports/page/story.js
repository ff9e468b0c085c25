// A counterexample that can be stepped through.
/* exported Story */

/**
 * @typedef {(step: number, hasFailed: boolean) => HTMLElement | null} Evidence A diagram of the
 * bug, where there is one to show.
 */

/** @param {HTMLElement | null} diagram @returns {Evidence} */
function onceFailed(diagram) {
  return (_, hasFailed) => (hasFailed ? diagram : null);
}

/** The steps that the reasons point to, then those that they mention. @param {Reason[]} reasons */
function stepsOfBug(reasons) {
  return [
    ...reasons.flatMap(({ step }) => (step === null ? [] : [step + 1])).reverse(),
    ...reasons.flatMap(({ text }) => [...text.matchAll(/\bstep (\d+)/g)].map(([, n]) => Number(n))),
  ];
}

class Story {
  #diagram = html("div", "diagram");
  #report;
  #output;
  #stacks;
  #ending;
  #blame;
  #answer;
  #scene;
  #lanes;
  #views;
  #evidence;
  #player;
  #transport;

  /** @param {CheckData} data @param {Trace} trace */
  constructor(data, trace) {
    const { report } = data;
    const unpack = (/** @type {number[]} */ indices) => indices.map((i) => data.statuses[i]);
    const timeline = new Timeline(
      { statuses: unpack(trace.initial_statuses), values: trace.initial_values },
      trace.steps.map((step) => unpackStep(data, step)), trace.cycle_start);
    const cast = new Cast(timeline.threads);
    this.#report = report;
    this.#answer = new Answer(report.explanation, data.fix, () => this.#views.show("Why"));
    this.#views = new Views(Boolean(this.#answer.element),
      (view) => view === "Why" && this.#answer.reveal());
    this.#output = trace.output;
    this.#stacks = trace.stacks;
    this.#ending = unpack(trace.ending);
    this.#blame = blameFor(report.verdict, this.#ending, trace.steps.at(-1)?.thread ?? "main");
    this.#evidence = trace.weak_memory ? olderStores(trace.weak_memory, cast)
      : onceFailed(report.verdict === "deadlock" ? waitGraph(this.#ending, cast)
        : report.verdict === "non-linearizable" ? callHistory(timeline.steps, cast) : null);
    this.#scene = new Scene(data, report.settings, cast);
    this.#player = new Player(timeline, data, () => this.#draw());
    this.#lanes = new Lanes(cast, (step) => this.#player.jumpTo(step));
    this.#transport = new Transport(this.#player, this.#scene.caption.element);
  }

  /** @param {HTMLElement} header */
  open(header) {
    const side = html("div", "side", this.#diagram, this.#answer.fix, this.#scene.source.element);
    this.#transport.element.append(this.#views.element);
    const showRest = () => document.querySelector(".sheet")?.scrollIntoView();
    header.querySelector(".present")
      ?.before(button("details", showRest, this.#output ? "Output ↓" : "Details ↓"));
    document.body.append(html("main", "",
      html("div", "screen", header, this.#answer.element,
        html("div", "middle", this.#scene.picture, side),
        this.#transport.element, this.#lanes.element),
      html("div", "sheet",
        this.#output && panel("What the program printed", html("pre", "", this.#output)),
        this.#stacks && panel("Call stacks", html("pre", "", this.#stacks)),
        gapsPanel(this.#report.not_covered),
        pairsPanel(this.#player.timeline.cycleStart === null ? "At the end" : "Each time round",
          this.#ending.map(({ thread, text }) => [thread, text])),
        html("div", "facts", reportFacts(this.#report), keysPanel(TRANSPORT_KEYS)))));
    addEventListener("resize", () => {
      this.#scene.stage.forgetScale();
      this.#draw();
    });
    document.addEventListener("click", ({ target }) => {
      if (target instanceof HTMLAnchorElement) this.#views.show("Run");
    });
    this.#transport.follow(location.hash);
  }

  #draw() {
    const { frame, step, timeline, isAtEnd } = this.#player;
    const isInCycle = timeline.isInCycle(step);
    const hasFailed = isAtEnd && !isInCycle;
    if (isAtEnd) this.#answer.reveal();
    for (const reason of document.querySelectorAll(".why li")) {
      reason.classList.toggle("now", reason.getAttribute("data-step") === String(step));
    }
    this.#diagram.replaceChildren(this.#evidence(step, hasFailed) ?? "");
    this.#transport.update();
    this.#lanes.show(timeline, step, hasFailed ? stepsOfBug(this.#report.explanation) : []);
    this.#announce(isInCycle ? this.#cycleText() : hasFailed ? this.#failureText() : "");
    this.#scene.show(frame, hasFailed || isInCycle ? this.#blame : new Map(),
      hasFailed ? this.#report.location : null);
  }

  /** @param {string} text */
  #announce(text) {
    // Setting the same words again would make a screen reader repeat them.
    if (this.#scene.outcome.textContent !== text) this.#scene.outcome.textContent = text;
  }

  #cycleText() {
    const { round, timeline } = this.#player;
    const first = (timeline.cycleStart ?? 0) + 1;
    const steps = first === timeline.length ? `step ${first} repeats`
      : `steps ${first} to ${timeline.length} repeat`;
    return `↻ round ${round}: ${steps} for ever`;
  }

  #failureText() {
    const { verdict } = this.#report;
    return verdict === "deadlock" ? "✕ deadlock: no thread can run" : `✕ ${verdict}`;
  }
}
