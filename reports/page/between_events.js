// What a step does between its events. The data does not say, so it is read from the source.
/* exported eventThatShows, skippedSignal */

const READING_OPS = new Set(["read", "load"]);
const RELEASING_OPS = new Set(["unlock", "wait", "handover"]);
const OPS_THAT_OUTRANK_A_SKIP = new Set(["signal", "broadcast", "wait", "fail"]);
const SIGNAL_CALL = /(signal|broadcast|notify)(_?(one|all))?\s*\(/i;

/**
 * The code that leads from one event up to another, if that runs straight down a file.
 * @param {RunEvent | undefined} from @param {RunEvent} to @param {Tables["sources"]} sources
 */
function linesBetween(from, to, sources) {
  if (!from?.line || !to.line || from.file !== to.file) return [];
  return (sources[to.file] ?? []).slice(from.line, to.line).map((text, offset) =>
    ({ file: to.file, line: from.line + offset + 1, code: (text ?? "").split("//")[0] }));
}

/**
 * The first event by which a step is taken to have changed a value. In doubt it is a late one, and
 * the number of events stands for the end of the step.
 * @param {string} name @param {RunEvent[]} events @param {Tables["sources"]} sources
 */
function eventThatShows(name, events, sources) {
  const [variable] = name.match(/\w+/) ?? [];
  const mention = new RegExp(`\\b${variable}_?\\b`);
  const clues = [
    events.map(({ op, object }) => object === name && !READING_OPS.has(op)),
    events.map((event, at) =>
      linesBetween(events[at - 1], event, sources).some(({ code }) => mention.test(code))),
    events.map(({ op }) => RELEASING_OPS.has(op)),
  ];
  return clues.map((clue) => clue.lastIndexOf(true)).find((at) => at >= 0) ?? events.length;
}

/**
 * The `if` that took a critical section past a signal.
 * @param {RunEvent[]} events @param {Tables["sources"]} sources @returns {SourceLine | undefined}
 */
function skippedSignal(events, sources) {
  if (events.some(({ op }) => OPS_THAT_OUTRANK_A_SKIP.has(op))) return undefined;
  return events.filter(({ op }) => op === "unlock").flatMap((unlock) => {
    const lock = events.find(({ op, object }) => op === "lock" && object === unlock.object);
    const lines = linesBetween(lock, unlock, sources);
    const signal = lines.findIndex(({ code }) => SIGNAL_CALL.test(code));
    return lines.slice(0, signal + 1).filter(({ code }) => /\bif\s*\(/.test(code));
  }).at(-1);
}
