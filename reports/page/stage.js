// The picture of the monitors, with a token for each thread in the place where it stands.
/* exported Stage */

/** @typedef {Map<string, string>} Blame What to say of each thread that the bug has caught. */

const MOST_TOKENS_IN_A_ZONE = 6;
const MOST_MONITORS = 8;
const MOST_MONITORS_IN_A_COLUMN = 3;
const SMALLEST_STAGE_SCALE = 0.7;

/** @param {ThreadStatus} status @param {Monitor} monitor */
function isAtMonitor(status, { lock }) {
  const isQueued = ["entry", "waiting", "urgent", "promised"].includes(status.place);
  return status.holds.includes(lock) || (isQueued && status.lock === lock);
}

/** What the place of a token does not already say. @param {ThreadStatus} status */
function tokenNote(status) {
  const { place, predicate, op, awaits, text } = status;
  if (op === "join" && awaits.length > 1) return `waits for ${awaits.length} threads to finish`;
  if (place === "blocked") return text;
  if (predicate === undefined) return "";
  if (place === "waiting") return predicate ? "its condition holds!" : "its condition is false";
  if (place === "entry") return predicate ? "woken" : "woken, but its condition is false";
  return "";
}

/** The same for a token inside a monitor, whose thread may be held up elsewhere.
 * @param {ThreadStatus} status */
function holderNote(status) {
  if (status.place === "waiting") return `asleep on ${status.object}`;
  return status.place === "entry" ? `wants ${status.lock}` : tokenNote(status);
}

class Stage {
  element = html("div", { class: "stage", role: "group", "aria-label": "Where the threads are" });
  /** @type {Blame} */
  #blame = new Map();
  /** The thread that runs, then those that it acts on. @type {string[]} */
  #involved = [];
  #scale = 1;
  #cast;
  #monitors;
  #sideRooms;

  /** @param {Tables} tables @param {Settings} settings @param {Cast} cast */
  constructor(tables, settings, cast) {
    this.#cast = cast;
    this.#monitors = tables.monitors;
    this.#sideRooms = {
      urgent: settings.semantics === "hoare",
      promised: settings.semantics === "signal-and-exit",
    };
  }

  /** @param {Frame} frame @param {Blame} blame */
  show({ statuses, step }, blame) {
    this.#blame = blame;
    this.#involved = step ? [step.thread, ...step.events.flatMap((e) => e.threads ?? [])] : [];
    const all = [...statuses.values()];
    const monitors = this.#monitorsWorthShowing(all);
    const hidden = this.#monitors.length - monitors.length;
    const isMany = monitors.length > MOST_MONITORS_IN_A_COLUMN;
    const rest = all.filter((status) => !monitors.some((m) => isAtMonitor(status, m)));
    redrawWithMotion(this.element, () => {
      this.element.replaceChildren(
        html("div", `monitors${monitors.length > 1 ? " several" : ""}${isMany ? " many" : ""}`,
          monitors.map((monitor) => this.#monitor(monitor, all)),
          hidden > 0 && html("p", "muted", `and ${counted(hidden, "more lock")}`)),
        html("div", "grounds",
          this.#zone("outside", monitors.length > 0 ? "outside" : "threads", "",
            rest.filter((status) => status.place !== "finished"),
            (status) => (status.place === "ready" ? "" : tokenNote(status) || status.text)),
          this.#zone("finished", "finished", "",
            rest.filter((status) => status.place === "finished"))));
      if (isPresenting()) this.#scrollToAction();
      else this.#shrinkToFit();
    });
  }

  forgetScale() {
    this.#scale = 1;
    this.#screen()?.style.removeProperty("min-height");
  }

  /** @returns {HTMLElement | null} */
  #screen() {
    return this.element.closest(".screen");
  }

  #scrollToAction() {
    const { element } = this;
    scrollWithin(element, element.querySelector(".blamed") ?? element.querySelector(".actor"));
  }

  /** It does not grow again, since a picture that changes size at every step is hard to follow. */
  #shrinkToFit() {
    const { element } = this;
    element.style.fontSize = `${this.#scale}em`;
    while (element.scrollHeight > element.clientHeight && this.#scale > SMALLEST_STAGE_SCALE) {
      this.#scale -= 0.04;
      element.style.fontSize = `${this.#scale}em`;
    }
    // Smaller could not be read, so the page gets longer.
    const lack = element.scrollHeight - element.clientHeight;
    const screen = this.#screen();
    if (screen && lack > 0) screen.style.minHeight = `${screen.offsetHeight + lack + 1}px`;
  }

  /** @param {ThreadStatus[]} statuses */
  #monitorsWorthShowing(statuses) {
    if (this.#monitors.length <= MOST_MONITORS) return this.#monitors;
    const chosen = new Set();
    for (const status of this.#byImportance(statuses)) {
      for (const monitor of this.#monitors) {
        if (chosen.size < MOST_MONITORS && isAtMonitor(status, monitor)) chosen.add(monitor);
      }
    }
    return this.#monitors.filter((monitor) => chosen.has(monitor));
  }

  /** @param {ThreadStatus[]} statuses */
  #byImportance(statuses) {
    const weight = (/** @type {ThreadStatus} */ { thread }) =>
      thread === this.#involved[0] ? 3
        : Number(this.#involved.includes(thread)) + Number(this.#blame.has(thread));
    return [...statuses].sort((a, b) => weight(b) - weight(a));
  }

  /** @param {Monitor} monitor @param {ThreadStatus[]} statuses */
  #monitor({ lock, conditions }, statuses) {
    const at = (/** @type {Place} */ place) => statuses
      .filter((status) => status.place === place && status.lock === lock)
      .sort((a, b) => a.rank - b.rank || 0);
    const sleepers = at("waiting");
    const rooms = [...new Set([...conditions, ...sleepers.map((status) => status.object)])]
      .map((condition) => this.#zone("waiting", `asleep on ${condition}`, lock,
        sleepers.filter((status) => status.object === condition)));
    if (!lock) return html("div", "monitor lockless", html("div", "rooms", rooms));

    const sideRoom = (/** @type {"urgent" | "promised"} */ place, /** @type {string} */ title) =>
      ((this.#sideRooms[place] && conditions.length > 0) || at(place).length > 0)
        && this.#zone(place, title, lock, at(place));
    const holders = statuses.filter((status) => status.holds.includes(lock));
    return html("div", "monitor",
      this.#zone("entry", "entry queue", lock, at("entry")),
      html("div", holders.length > 0 ? "door shut" : "door"),
      html("div", holders.length > 0 ? "walls occupied" : "walls",
        html("div", "rooms",
          this.#zone("inside", `inside ${lock}`, lock, holders, holderNote),
          sideRoom("urgent", "urgent stack"),
          sideRoom("promised", "promised the lock")),
        rooms.length > 0 && html("div", "rooms", rooms)));
  }

  /**
   * @param {string} kind
   * @param {string} title
   * @param {string} lock
   * @param {ThreadStatus[]} statuses
   * @param {(status: ThreadStatus) => string} noteOf
   */
  #zone(kind, title, lock, statuses, noteOf = tokenNote) {
    const shown = new Set(this.#byImportance(statuses).slice(0, MOST_TOKENS_IN_A_ZONE));
    const hidden = statuses.length - shown.size;
    const label = lock && kind !== "inside" ? `${title} of ${lock}` : title;
    return html("div", { class: `zone ${kind}`, role: "group", "aria-label": label },
      html("span", "zone-title", title),
      html("div", "tokens",
        statuses.filter((status) => shown.has(status))
          .map((status) => this.#token(status, noteOf(status), kind)),
        hidden > 0 && html("span", "more", `+ ${figure(hidden)} more`)));
  }

  /** @param {ThreadStatus} status @param {string} note @param {string} kind */
  #token({ thread, text, place, predicate }, note, kind) {
    const blame = kind === "inside" && place !== "ready" && place !== "blocked" ? undefined
      : this.#blame.get(thread);
    const isActor = thread === this.#involved[0];
    return html("span", {
      class: `token${isActor ? " actor" : ""}${blame ? " blamed" : ""}`,
      style: this.#cast.paint(thread),
      title: `${thread} ${text}`,
      "data-thread": thread,
    },
    html("b", "", thread),
    blame && html("strong", "blame", `✕ ${blame}`),
    note && html("small", place === "waiting" && predicate ? "alarm" : "", note));
  }
}
