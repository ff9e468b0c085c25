// Builds elements. A string only ever becomes a text node, so a user's names cannot become markup.
/* exported html, svg, button, onKeys, wantsMotion, scrollWithin, layOutAgain */

/**
 * @typedef {Node | string | null | false | undefined} Child
 * @typedef {Record<string, string | number | false | undefined>} Attributes
 */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes | string} attributes A string is the class.
 * @param {(Child | Child[])[]} children
 */
function filled(element, attributes, children) {
  const all = typeof attributes === "string" ? { class: attributes } : attributes;
  for (const [name, value] of Object.entries(all)) {
    if (value !== false && value !== undefined && value !== "") {
      element.setAttribute(name, String(value));
    }
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes | string} attributes
 * @param {(Child | Child[])[]} children
 */
function html(tag, attributes = "", ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes | string} attributes
 * @param {(Child | Child[])[]} children
 */
function svg(tag, attributes = "", ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {Attributes | string} attributes
 * @param {(event: MouseEvent) => void} action
 * @param {(Child | Child[])[]} children
 */
function button(attributes, action, ...children) {
  const element = html("button", attributes, ...children);
  element.type = "button";
  element.addEventListener("click", action);
  return element;
}

/**
 * Binds keys for the whole page, leaving the browser its own shortcuts.
 * @param {Record<string, (event: KeyboardEvent) => void>} bindings By key, letters in lower case.
 */
function onKeys(bindings) {
  const actions = new Map(Object.entries(bindings));
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    // Space presses the control that has the focus.
    if (event.key === " " && document.activeElement?.matches("button, summary")) return;
    const action = actions.get(event.key.length === 1 ? event.key.toLowerCase() : event.key);
    if (!action) return;
    event.preventDefault();
    action(event);
  });
}

function wantsMotion() {
  return !matchMedia("(prefers-reduced-motion: reduce)").matches;
}

/**
 * Unlike scrollIntoView, it leaves the page itself where it is.
 * @param {Element} box @param {Element | null | undefined} part
 */
function scrollWithin(box, part) {
  if (!part) return;
  const [outer, inner] = [box.getBoundingClientRect(), part.getBoundingClientRect()];
  box.scrollTop += Math.min(inner.top - outer.top, Math.max(0, inner.bottom - outer.bottom + 2));
}

/** Has whatever measures its room draw itself afresh. */
function layOutAgain() {
  dispatchEvent(new Event("resize"));
}
