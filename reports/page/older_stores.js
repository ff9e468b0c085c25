// The stores to an atomic in their order, and the one that an operation met in place of the newest.
/* exported olderStores */

const MOST_REORDERINGS = 3;

/** @param {Store} store @param {string} role @param {Cast} cast */
function storeBox({ value, thread, step }, role, cast) {
  return html("li", { class: role, style: thread !== null && cast.paint(thread) },
    html("b", "", value || "…"), step === null ? " at first" : ` ${thread}, step ${step + 1}`);
}

/** @param {Reordering} late @param {Cast} cast */
function reorderingRow({ step, thread, object, order, reads, stores }, cast) {
  const deed = reads ? `reads this (${order})` : `stores after this (${order})`;
  const boxes = stores.map((store, index) => storeBox(store, index === 0 ? "met" : "", cast));
  return html("div", "reordering", html("code", "", object), html("ol", "", boxes),
    html("a", { href: `#step=${step + 1}` }, `↑ step ${step + 1}: ${thread} ${deed}`));
}

/** @param {WeakMemory} weak @param {Cast} cast */
function olderStores({ x86, reorderings }, cast) {
  return html("section", "panel older-stores",
    html("h2", "", `Stores, oldest first: ${x86 ? "x86 can show this" : "weaker than x86"}`),
    reorderings.slice(-MOST_REORDERINGS).map((late) => reorderingRow(late, cast)));
}
