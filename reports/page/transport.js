// The buttons, slider, keys and address that move through a run.
/* exported Transport, TRANSPORT_KEYS */

/** @type {[string, string][]} */
const TRANSPORT_KEYS = [
  ["→ ←", "a step on or back"],
  ["Shift → ←", "one event at a time"],
  ["Home, End", "the start, the bug"],
  ["Space, P", "play or pause"],
  ["W, F", "why it happens; the fix, for the catalogue"],
  ["V", "the next view, while presenting"],
];
// Browsers refuse a page that rewrites its address as fast as a held key repeats.
const ADDRESS_DELAY_MILLISECONDS = 300;

class Transport {
  #counter = html("output", "counter");
  #addressTimer = 0;
  #player;
  #play;
  #slider;

  /** @param {Player} player @param {HTMLElement} caption */
  constructor(player, caption) {
    this.#player = player;
    const { length } = player.timeline;
    const toStart = () => player.jumpTo(0);
    const toEnd = () => player.jumpTo(length);
    const back = () => player.previousStep();
    const on = () => player.nextStep();
    const toggle = () => player.togglePlaying();
    /** @type {(name: string, key: string, action: () => void, sign: string) => HTMLElement} */
    const control = (name, key, action, sign) =>
      button({ "aria-label": name, title: `${name} (${key})` }, action, sign);

    this.#play = button({ class: "play", title: "Play or pause (Space)" }, toggle);
    this.#slider = html("input", { type: "range", min: 0, max: length, "aria-label": "Step" });
    this.#slider.addEventListener("input", () => player.jumpTo(this.#slider.valueAsNumber));
    this.element = html("nav", { class: "transport", "aria-label": "Steps" },
      control("Start", "Home", toStart, "⇤"), control("Previous step", "←", back, "←"),
      control("Next step", "→", on, "→"), control("End", "End", toEnd, "⇥"), this.#play,
      html("div", "progress", this.#counter, this.#slider), caption);

    onKeys({
      ArrowRight: (event) => (event.shiftKey ? player.nextEvent() : on()),
      ArrowLeft: (event) => (event.shiftKey ? player.previousEvent() : back()),
      Home: toStart, End: toEnd, " ": toggle, p: toggle,
    });
    addEventListener("hashchange", () => this.follow(location.hash));
    document.addEventListener("click", (event) => {
      // A link to the address that the page already has would otherwise do nothing.
      if (event.target instanceof HTMLAnchorElement) this.follow(event.target.hash);
    });
  }

  /** @param {string} hash */
  follow(hash) {
    this.#player.jumpTo(Number(/^#step=(\d+)$/.exec(hash)?.[1] ?? 0));
  }

  update() {
    const { step, timeline, isPlaying } = this.#player;
    this.#counter.textContent = `step ${figure(step)} of ${figure(timeline.length)}`;
    this.#slider.value = String(step);
    this.#play.textContent = isPlaying ? "Pause" : "Play";
    clearTimeout(this.#addressTimer);
    if (step === 0 && !location.hash) return;
    this.#addressTimer = setTimeout(
      () => history.replaceState(null, "", `#step=${step}`), ADDRESS_DELAY_MILLISECONDS);
  }
}
