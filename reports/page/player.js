// The position in a run, and its movement: by step, by event, or on its own.
/* exported Player */

const EVENT_MILLISECONDS = 800;
const PAUSE_BETWEEN_STEPS_MILLISECONDS = 1300;

class Player {
  step = 0;
  /** How many times the cycle has been begun. */
  round = 1;
  isPlaying = false;
  #frameIndex = 0;
  #timer = 0;
  #frames;
  #tables;
  #onChange;

  /** @param {Timeline} timeline @param {Tables} tables @param {() => void} onChange */
  constructor(timeline, tables, onChange) {
    this.timeline = timeline;
    this.#tables = tables;
    this.#onChange = onChange;
    this.#frames = framesOf(timeline, 0, tables);
  }

  get frame() {
    return this.#frames[this.#frameIndex];
  }

  get isBetweenSteps() {
    return this.#frameIndex === this.#frames.length - 1;
  }

  get isAtEnd() {
    return this.step === this.timeline.length && this.isBetweenSteps;
  }

  get hasNextStep() {
    return this.step < this.timeline.length || this.timeline.isInCycle(this.step);
  }

  /** @param {number} step */
  jumpTo(step) {
    this.#stop();
    this.round = 1;
    this.#load(clamp(step, 0, this.timeline.length));
    this.#onChange();
  }

  /** Acts out the steps after `from`, up to the end. @param {number} from */
  playFrom(from) {
    if (!wantsMotion() || from >= this.timeline.length) return this.jumpTo(this.timeline.length);
    this.#stop();
    this.#load(from);
    this.#runUntil(() => this.isAtEnd);
  }

  nextStep() {
    const wasPausedWithin = !this.isBetweenSteps && !this.#timer;
    this.#stop();
    // A press during an animation is for the step after it, so that n presses make n steps.
    if (!wasPausedWithin) this.#frameIndex = this.#frames.length - 1;
    if (wantsMotion()) return this.#runUntil(() => this.isBetweenSteps);
    this.#advance();
    this.#frameIndex = this.#frames.length - 1;
    this.#onChange();
  }

  previousStep() {
    this.#stop();
    this.#loadPrevious();
    this.#onChange();
  }

  nextEvent() {
    this.#stop();
    this.#advance();
    this.#onChange();
  }

  previousEvent() {
    this.#stop();
    if (this.#frameIndex > 0) this.#frameIndex -= 1;
    else this.#loadPrevious();
    this.#onChange();
  }

  togglePlaying() {
    const wasPlaying = this.isPlaying;
    this.#stop();
    if (wasPlaying) return this.#onChange();
    const isOver = () => this.isBetweenSteps && !this.hasNextStep;
    if (isOver()) this.#load(0);
    this.isPlaying = true;
    this.#runUntil(isOver);
  }

  /** @param {() => boolean} isDone */
  #runUntil(isDone) {
    this.#advance();
    if (isDone()) this.#stop();
    else {
      const delay = this.isBetweenSteps ? PAUSE_BETWEEN_STEPS_MILLISECONDS : EVENT_MILLISECONDS;
      this.#timer = setTimeout(() => this.#runUntil(isDone), delay);
    }
    this.#onChange();
  }

  #stop() {
    clearTimeout(this.#timer);
    this.#timer = 0;
    this.isPlaying = false;
  }

  #advance() {
    if (!this.isBetweenSteps) this.#frameIndex += 1;
    else if (this.hasNextStep) {
      const wraps = this.step === this.timeline.length;
      if (wraps) this.round += 1;
      this.#load((wraps ? this.timeline.cycleStart ?? 0 : this.step) + 1);
      this.#frameIndex = 0;
    }
  }

  #loadPrevious() {
    const unwraps = this.round > 1 && this.step - 1 === this.timeline.cycleStart;
    if (unwraps) this.round -= 1;
    this.#load(unwraps ? this.timeline.length : Math.max(0, this.step - 1));
  }

  /** @param {number} step */
  #load(step) {
    this.step = step;
    this.#frames = framesOf(this.timeline, step, this.#tables);
    this.#frameIndex = this.#frames.length - 1;
  }
}
