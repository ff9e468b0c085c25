// The state of a game: the moves made, the hint, and whether a bug has been reached.
/* exported Match */

/**
 * @typedef {{node: number, index: number, isChosen: boolean}} Turn
 * @typedef {object} Ending
 * @property {string} verdict
 * @property {string} message
 * @property {string[]} [starving]
 * @property {number} [loopStart] The turn that began the cycle.
 */

class Match {
  /** @type {Turn[]} */
  #turns = [];
  /** The games that a restart has left, which undo brings back. @type {Turn[][]} */
  #abandoned = [];
  #data;

  /** @param {GameData} data */
  constructor(data) {
    this.#data = data;
    this.restart();
  }

  get node() {
    return this.#data.nodes[this.#nodeIndex];
  }

  get movesMade() {
    return this.#turns.filter((turn) => turn.isChosen).length;
  }

  get canUndo() {
    return this.movesMade > 0 || this.#abandoned.length > 0;
  }

  get #nodeIndex() {
    const last = this.#turns.at(-1);
    return last ? this.#moveOf(last).to : 0;
  }

  /** @param {Turn} turn */
  #moveOf({ node, index }) {
    return this.#data.nodes[node].moves[index];
  }

  restart() {
    if (this.movesMade > 0) this.#abandoned.push(this.#turns);
    this.#turns = [];
    this.#takeSilentMoves();
  }

  /** @param {number} index */
  choose(index) {
    this.#turns.push({ node: this.#nodeIndex, index, isChosen: true });
    this.#takeSilentMoves();
  }

  undo() {
    const last = this.#turns.map((turn) => turn.isChosen).lastIndexOf(true);
    if (last >= 0) this.#turns.length = last;
    else this.#turns = this.#abandoned.pop() ?? this.#turns;
  }

  /** A move with nothing to see is no choice, if it is alone or lies on the way to the bug. */
  #takeSilentMoves() {
    const seen = new Set();
    while (!seen.has(this.node) && !this.ending()) {
      const { moves } = this.node;
      const index = moves.length === 1 ? 0 : this.hint();
      if (index === null || moves[index].steps.length > 0) return;
      seen.add(this.node);
      this.#turns.push({ node: this.#nodeIndex, index, isChosen: false });
    }
  }

  /** The index of a move towards the bug, if one can be reached. */
  hint() {
    const { cycle } = this.#data;
    // A cycle may pass a node twice, so the next move depends on how much of it has been played.
    for (let done = Math.min(cycle.length - 1, this.#turns.length); done >= 0; --done) {
      const isFollowed = this.#turns.slice(this.#turns.length - done)
        .every(({ node, index }, at) => node === cycle[at][0] && index === cycle[at][1]);
      if (isFollowed && cycle[done][0] === this.#nodeIndex) return cycle[done][1];
    }
    return this.node.hint;
  }

  /** Every way back to this node, shortest first: a longer one may be fair where that is not. */
  #loops() {
    const here = this.#nodeIndex;
    return this.#turns.flatMap((turn, start) => (turn.node === here ? [start] : [])).reverse()
      .map((start) => {
        const moves = this.#turns.slice(start).map((turn) => this.#moveOf(turn));
        const met = new Set(moves.flatMap((move) => move.met));
        const isFair = moves.every((move) => move.raised.every((duty) => met.has(duty)));
        return { start, moves, isFair };
      });
  }

  /** @returns {Ending | null} */
  ending() {
    const { verdict, message } = this.node;
    if (verdict) return { verdict, message };
    for (const { start: loopStart, moves } of this.#loops().filter((loop) => loop.isFair)) {
      const starving = moves[0].without_progress
        .filter((thread) => moves.every((move) => move.without_progress.includes(thread)));
      if (starving.length > 0) {
        const message = `this loop is fair, yet it can keep ${inProse(starving)} waiting for ever`;
        return { verdict: "starvation", message, starving, loopStart };
      }
      if (!moves.some((move) => move.meant_to_loop)) {
        const message = "this loop is fair, yet it can go on for ever and the program never ends";
        return { verdict: "livelock", message, loopStart };
      }
    }
    return null;
  }

  /** Why coming back to an earlier position has not ended the game, if that has happened. */
  loopRemark() {
    const loops = this.#loops();
    if (loops.length === 0) return "";
    return loops.some((loop) => loop.isFair) ? "You have been here before, but nobody starved."
      : "You have been here before, but the loop is unfair: it passes over a thread that could go.";
  }

  /** The game so far, as a run. @param {number} [loopStart] */
  timeline(loopStart) {
    const data = this.#data;
    const stateOf = (/** @type {GameNode} */ { statuses, values }) =>
      ({ statuses: statuses.map((index) => data.statuses[index]), values, isComplete: true });
    const start = stateOf(data.nodes[0]);
    /** @type {Step[]} */
    const steps = [];
    /** @type {number | null} */
    let cycleStart = null;
    this.#turns.forEach((turn, at) => {
      if (at === loopStart) cycleStart = steps.length;
      const { thread, steps: packed, to } = this.#moveOf(turn);
      steps.push(...packed.map((step) => unpackStep(data, step)));
      if (packed.length === 0 && turn.isChosen) {
        steps.push({ thread, events: [quietEvent()], values: {}, statuses: [] });
      }
      Object.assign(steps.at(-1) ?? start, stateOf(data.nodes[to]));
    });
    return new Timeline(start, steps, cycleStart);
  }
}
