// Gives each thread one colour for the whole page.
/* exported Cast */

// Red is left for what goes wrong.
const THREAD_HUES = [212, 32, 150, 280, 186, 322, 62, 245];

class Cast {
  /** @type {Map<string, number>} */
  #hues = new Map();

  /** @param {string[]} threads */
  constructor(threads) {
    for (const thread of threads) this.paint(thread);
  }

  /**
   * The style that colours an element as this thread. The main thread is mostly a bystander: grey.
   * @param {string} thread
   */
  paint(thread) {
    if (thread === "main") return "--hue: 215; --vivid: 8%";
    if (!this.#hues.has(thread)) {
      this.#hues.set(thread, THREAD_HUES[this.#hues.size % THREAD_HUES.length]);
    }
    return `--hue: ${this.#hues.get(thread)}`;
  }

  /** @param {string} thread */
  tag(thread) {
    return html("span", { class: "tag", style: this.paint(thread), title: thread }, thread);
  }
}
