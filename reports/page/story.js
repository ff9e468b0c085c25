// A counterexample that can be stepped through.
/* exported Story */

class Story {
  #side = html("div", "side");
  #report;
  #output;
  #stacks;
  #ending;
  #blame;
  #answer;
  #scene;
  #lanes;
  /** A diagram of the bug, shown once it has happened. */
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
    this.#answer = new Answer(report.explanation, data.fix);
    this.#output = trace.output;
    this.#stacks = trace.stacks;
    this.#ending = unpack(trace.ending);
    this.#blame = blameFor(report.verdict, this.#ending, trace.steps.at(-1)?.thread ?? "main");
    this.#evidence = trace.weak_memory ? olderStores(trace.weak_memory, cast)
      : report.verdict === "deadlock" ? waitGraph(this.#ending, cast)
      : report.verdict === "non-linearizable" ? callHistory(timeline.steps, cast) : null;
    this.#scene = new Scene(data, report.settings, cast);
    this.#player = new Player(timeline, data.monitors, () => this.#draw());
    this.#lanes = new Lanes(cast, (step) => this.#player.jumpTo(step));
    this.#transport = new Transport(this.#player, this.#scene.caption);
  }

  /** @param {HTMLElement} header */
  open(header) {
    if (this.#evidence) this.#side.append(this.#evidence);
    this.#side.append(this.#answer.fix, this.#scene.source.element);
    const showRest = () => document.querySelector(".sheet")?.scrollIntoView();
    header.lastElementChild?.before(button("", showRest, this.#output ? "Output ↓" : "Details ↓"));
    document.body.append(html("main", "",
      html("div", "screen", header, this.#answer.element,
        html("div", "middle", this.#scene.picture, this.#side),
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
    if (this.#evidence) this.#evidence.hidden = !hasFailed;
    this.#transport.update();
    this.#lanes.show(timeline, step);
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
