// The events of the current step, in words.
/* exported Caption */

class Caption {
  element = html("p", "caption");
  #cast;

  /** @param {Cast} cast */
  constructor(cast) {
    this.#cast = cast;
  }

  /** @param {Frame} frame */
  show({ step, event: current }) {
    if (!step) return this.element.replaceChildren("Nothing has happened yet.");
    const events = step.events.map(({ text }, index) => {
      const state = current === null || index < current ? "" : index > current ? "later" : "now";
      return html("span", `event ${state}`, text);
    });
    const list = html("span", "events", events.flatMap((event) => [" → ", event]).slice(1));
    this.element.replaceChildren(this.#cast.tag(step.thread), list);
    scrollWithin(list, events.at(current ?? -1));
  }
}
