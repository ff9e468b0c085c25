// The stores to an atomic in their order, and the one that an operation met in place of the newest.
/* exported olderStores */

const MOST_REORDERINGS = 3;

/** @param {Store} store @param {Cast} cast @param {HTMLElement | false} visitor */
function storeBox({ value, thread, step }, cast, visitor) {
  const style = thread !== null && cast.paint(thread);
  return html("li", { class: visitor && "met", style },
    html("span", "store", html("b", "", value || "…"),
      step === null ? " at first" : ` ${thread}, step ${step + 1}`),
    visitor);
}

/** @param {Reordering} late @param {Cast} cast */
function reorderingRow({ step, thread, object, order, reads, stores }, cast) {
  const deed = reads ? `reads this (${order})` : `stores after this (${order})`;
  const visitor = html("a", { href: `#step=${step + 1}` }, `↑ step ${step + 1}: ${thread} ${deed}`);
  return html("div", "reordering", html("code", "", object),
    html("ol", "", stores.map((store, index) => storeBox(store, cast, index === 0 && visitor))));
}

/** Shown at each step that meets an older store, and for the last few once the run has failed.
 * @param {WeakMemory} weak @param {Cast} cast @returns {Evidence} */
function olderStores({ x86, reorderings }, cast) {
  return (step, hasFailed) => {
    const shown = reorderings.filter((late) => hasFailed || late.step + 1 === step);
    return shown.length === 0 ? null : html("section", "panel older-stores",
      html("h2", "", `Stores, oldest first: ${x86 ? "x86 can show this" : "weaker than x86"}`),
      shown.slice(-MOST_REORDERINGS).map((late) => reorderingRow(late, cast)));
  };
}
