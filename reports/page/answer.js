// Why the run goes wrong, and the fix. Both wait until the run has been seen or they are asked for.
/* exported Answer */

/** @param {string[][]} hunks Each line begins with a blank, a minus or a plus. */
function fixPanel(hunks) {
  /** @type {Record<string, "div" | "del" | "ins">} */
  const tags = { " ": "div", "-": "del", "+": "ins" };
  return html("section", "panel fix", html("h2", "", "The fix"),
    html("div", { class: "hunks", tabindex: 0, role: "group", "aria-label": "The fix" },
      hunks.map((lines) => html("pre", "", lines.map((line) => html(tags[line[0]], "", line))))));
}

class Answer {
  /** It stands above the source while it is open. */
  fix;
  element;
  #fixButton = button({ title: "The fix (F)" }, () => this.#toggleFix(), "Fix");
  #onAsked;

  /** @param {Reason[]} reasons @param {string[][]} hunks @param {() => void} onAsked */
  constructor(reasons, hunks, onAsked) {
    this.#onAsked = onAsked;
    this.fix = fixPanel(hunks);
    this.fix.hidden = true;
    const ask = button({ class: "ask", title: "Say why (W)" }, () => this.#tell(),
      "Step through the run, or press here to be told");
    this.element = (reasons.length > 0 || hunks.length > 0)
      && html("section", "why", reasons.length > 0 && [html("h2", "", "Why"), ask],
        html("ul", "", reasons.map(reasonItem)),
        hunks.length > 0 && this.#fixButton);
    document.body.classList.add("untold");
    onKeys({ w: () => this.#tell(), f: () => hunks.length > 0 && this.#toggleFix() });
  }

  reveal() {
    document.body.classList.remove("untold");
  }

  #tell() {
    this.reveal();
    if (this.element) this.#onAsked();
  }

  #toggleFix() {
    // An open fix that another view covers is brought forward, and not closed.
    this.fix.hidden = this.fix.offsetParent !== null;
    this.#tell();
    this.#fixButton.setAttribute("aria-pressed", String(!this.fix.hidden));
    // The source beside it has a new height.
    layOutAgain();
    this.fix.scrollIntoView({ block: "nearest" });
  }
}
