// In large text a story does not fit one screen, so it is shown a view at a time.
/* exported Views */

/** @typedef {"Run" | "Lanes" | "Why"} View */

class Views {
  element = html("div", { class: "views", role: "group", "aria-label": "View" });
  /** @type {View} */
  #current = "Run";
  #onChange;

  /** @param {boolean} hasAnswer @param {(view: View) => void} onChange */
  constructor(hasAnswer, onChange) {
    /** @type {View[]} */
    const views = hasAnswer ? ["Run", "Lanes", "Why"] : ["Run", "Lanes"];
    this.#onChange = onChange;
    this.element.append(
      ...views.map((view) => button({ title: `${view} (V)` }, () => this.show(view), view)));
    onKeys({ v: () => this.show(views[(views.indexOf(this.#current) + 1) % views.length]) });
    this.#mark();
  }

  /** @param {View} view */
  show(view) {
    if (!isPresenting()) return;
    this.#current = view;
    this.#mark();
    this.#onChange(view);
    layOutAgain();
  }

  #mark() {
    document.documentElement.dataset.view = this.#current;
    for (const control of this.element.children) {
      control.setAttribute("aria-pressed", String(control.textContent === this.#current));
    }
  }
}
