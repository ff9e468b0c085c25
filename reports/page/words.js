// Numbers, lists and names as a reader expects them.
/* exported figure, counted, inProse, shortened, baseName, duration, settingPairs, clamp */

/** @param {number} number */
function figure(number, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return number.toLocaleString("en", digits);
}

/** @param {number} count @param {string} noun */
function counted(count, noun) {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string[]} items */
function inProse(items) {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

/** Cuts the middle, since the number that tells threads apart comes last.
 * @param {string} text @param {number} longest */
function shortened(text, longest) {
  return text.length <= longest ? text : `${text.slice(0, longest - 4)}…${text.slice(-3)}`;
}

/** @param {string} path */
function baseName(path) {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** @param {number} nanoseconds */
function duration(nanoseconds) {
  const rounded = Number(nanoseconds.toPrecision(2));
  const power = clamp(Math.floor(Math.log10(rounded) / 3), 0, 3);
  return `${rounded / 1000 ** power} ${["ns", "µs", "ms", "s"][power]}`;
}

/**
 * The options, named as on the command line.
 * @param {Settings} settings
 * @returns {[string, string][]}
 */
function settingPairs(settings) {
  return Object.entries(settings)
    .filter(([name]) => name !== "parameters")
    .map(([name, value]) => [name.replaceAll("_", "-"), String(value)]);
}

/** @param {number} number @param {number} lowest @param {number} highest */
function clamp(number, lowest, highest) {
  return Math.max(lowest, Math.min(highest, number));
}
