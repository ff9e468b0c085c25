// Slides each thread's token from where it was to where it has been redrawn.
/* exported redrawWithMotion */

const SLIDE = { duration: 550, easing: "ease-in-out" };

/** @param {HTMLElement} container */
function tokenSpots(container) {
  return [...container.querySelectorAll(".token")].map((token) => ({
    token,
    thread: token.getAttribute("data-thread"),
    zone: token.closest(".zone")?.getAttribute("aria-label"),
    box: token.getBoundingClientRect(),
  }));
}

/** @param {HTMLElement} container @param {() => void} redraw */
function redrawWithMotion(container, redraw) {
  if (!wantsMotion()) return redraw();
  const before = tokenSpots(container);
  redraw();
  const after = tokenSpots(container);
  for (const { token, thread, zone, box } of after) {
    // A thread that holds one lock and wants another has two tokens.
    const own = before.filter((spot) => spot.thread === thread);
    const origin = own.find((spot) => spot.zone === zone)
      ?? own.find((spot) => !after.some((now) => now.thread === thread && now.zone === spot.zone))
      ?? own[0];
    if (!origin) continue;
    const [x, y] = [origin.box.left - box.left, origin.box.top - box.top];
    if (x || y) token.animate({ transform: [`translate(${x}px, ${y}px)`, "none"] }, SLIDE);
  }
}
