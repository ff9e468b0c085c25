// The page of `rouse play`, where the reader is the scheduler.
/* exported GamePage */

const NUMBER_KEYS = 9;

/** @param {Tables} tables @param {Move} move */
function moveLabel(tables, move) {
  const texts = move.steps.filter((step) => step.thread === move.thread)
    .flatMap((step) => step.events.map((index) => tables.events[index]))
    // What goes wrong is for the player to find out.
    .filter((event) => event.op !== "fail")
    .map((event) => event.text);
  return texts.join(" → ") || "goes on";
}

class GamePage {
  #title = html("h2", { tabindex: -1 });
  #choices = html("div", "choices");
  #remark = html("p", { class: "remark", role: "status" });
  #undo = button({ title: "Undo (U)" }, () => this.#takeBack(), "Undo");
  #hint = button({ title: "Hint (H)" }, () => this.#giveHint(), "Hint");
  /** @type {Ending | null} */
  #ending = null;
  #data;
  #match;
  #cast;
  #scene;
  #lanes;
  #player;

  /** @param {GameData} data */
  constructor(data) {
    this.#data = data;
    this.#match = new Match(data);
    const timeline = this.#match.timeline();
    this.#cast = new Cast(timeline.threads);
    this.#scene = new Scene(data, data.settings, this.#cast);
    this.#lanes = new Lanes(this.#cast, null);
    this.#player = new Player(timeline, data, () => this.#drawFrame());
  }

  open() {
    const { scenario, settings } = this.#data;
    const restart = () => {
      this.#match.restart();
      this.#update();
    };
    document.body.append(html("main", "",
      html("div", "screen game",
        pageHeader(html("span", "badge", "play"),
          "You are the scheduler. Can you make this program go wrong?",
          [scenario, `${settings.semantics} semantics`]),
        html("div", "middle", this.#scene.picture,
          html("section", "panel moves", this.#title, this.#choices, this.#remark,
            html("div", "actions", this.#undo, button({ title: "Restart (R)" }, restart, "Restart"),
              this.#hint))),
        html("div", "transport", this.#scene.caption.element),
        html("div", "middle lower", this.#lanes.element, this.#scene.source.element)),
      html("div", "sheet", html("section", "panel fact history"),
        html("div", "facts", settingsPanels(settings), keysPanel([
          ["1 to 9", "make that move"], ["U, ←", "undo a move or a restart"],
          ["R, Home", "restart"], ["H", "hint"],
        ])))));
    const undo = () => this.#takeBack();
    onKeys({
      u: undo, ArrowLeft: undo, r: restart, Home: restart, h: () => this.#giveHint(),
      ...Object.fromEntries(Array.from({ length: NUMBER_KEYS },
        (_, index) => [index + 1, () => this.#choose(index)])),
    });
    addEventListener("resize", () => {
      this.#scene.stage.forgetScale();
      this.#drawFrame();
    });
    this.#update();
  }

  /** @param {number} index */
  #choose(index) {
    if (this.#ending || index >= this.#match.node.moves.length) return;
    const stepsBefore = this.#player.timeline.length;
    this.#match.choose(index);
    this.#update(stepsBefore);
  }

  #takeBack() {
    this.#match.undo();
    this.#update();
  }

  #giveHint() {
    if (this.#ending) return;
    const index = this.#match.hint();
    if (index === null) {
      this.#remark.textContent = this.#match.movesMade > 0
        ? "No bug can be reached from here. Undo, and try another way."
        : "No schedule breaks this program, under these settings.";
      return;
    }
    const choice = this.#choices.children[index];
    choice.classList.add("hinted");
    choice.scrollIntoView({ block: "nearest" });
    const { thread } = this.#match.node.moves[index];
    this.#remark.textContent = `Try ${thread}, with key ${index + 1}.`;
  }

  /** @param {number} playFrom The steps after this one are new, and are acted out. */
  #update(playFrom = Infinity) {
    const match = this.#match;
    const ending = match.ending();
    const hadFocus = this.#choices.contains(document.activeElement);
    this.#ending = ending;
    this.#title.textContent = ending ? "The end" : `Move ${match.movesMade + 1}: who runs next?`;
    this.#choices.replaceChildren(...(ending ? [this.#endingCard(ending)]
      : match.node.moves.map((move, index) => this.#moveButton(move, index))));
    this.#remark.textContent = ending ? "" : match.loopRemark();
    this.#undo.disabled = !match.canUndo;
    this.#hint.disabled = ending !== null;
    // The button that had the focus is gone. From the title, Tab reaches the new ones.
    if (hadFocus) this.#title.focus({ preventScroll: true });
    this.#player.timeline = match.timeline(ending?.loopStart);
    this.#listHistory();
    this.#player.playFrom(playFrom);
  }

  /** @param {Move} move @param {number} index */
  #moveButton(move, index) {
    // The second half of a double click would land on the next position's button.
    return button("move", ({ detail: clicks }) => clicks < 2 && this.#choose(index),
      html("kbd", "", String(index + 1)),
      this.#cast.tag(move.thread), html("span", "", moveLabel(this.#data, move)));
  }

  /** @param {Ending} ending */
  #endingCard({ verdict, message }) {
    const isWon = verdictTone(verdict) === "bad";
    const moves = counted(this.#match.movesMade, "move");
    return html("div", { class: `ending ${isWon ? "won" : "lost"}`, role: "alert" },
      html("h3", "", isWon ? "★ You win!" : "The program survived"),
      html("p", "", isWon ? `You broke it in ${moves}: ` : "Verdict: ",
        html("b", "verdict", verdict)),
      html("p", "", message),
      !isWon && html("p", "muted", "Undo or restart, and try another order."));
  }

  #listHistory() {
    const items = this.#player.timeline.steps.map(({ thread, events }) =>
      html("li", "", this.#cast.tag(thread), ` ${events.map((event) => event.text).join("; ")}`));
    document.querySelector(".history")?.replaceChildren(html("h2", "", "The moves so far"),
      items.length > 0 ? html("ol", "", items) : html("p", "muted", "None yet."));
  }

  #drawFrame() {
    const { frame, step, timeline, isAtEnd } = this.#player;
    const ending = isAtEnd ? this.#ending : null;
    const suspects = [...frame.statuses.values()]
      .filter(({ thread }) => ending?.starving?.includes(thread) ?? true);
    this.#lanes.show(timeline, step);
    this.#scene.show(frame,
      ending ? blameFor(ending.verdict, suspects, frame.step?.thread ?? "main") : new Map());
  }
}
