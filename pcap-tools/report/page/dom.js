// Making elements. A string child always becomes a text node, so users' text stays text.

/** @typedef {Record<string, string | number | false | undefined | ((event: any) => void)>} Props */
/** @typedef {Node | string | false | undefined} Child */

/**
 * @template {Element} T
 * @param {T} element
 * @param {Props} props attributes; a function listens to the event of that name
 * @param {Child[]} children
 */
function furnish(element, props, children) {
  for (const [name, value] of Object.entries(props)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, props?: Props, ...children: Child[]) => HTMLElement} */
export const html = (tag, props = {}, ...children) =>
  furnish(document.createElement(tag), props, children);

/** @type {(tag: string, props?: Props, ...children: Child[]) => SVGElement} */
export const svg = (tag, props = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), props, children);

/** @type {(element: Element, children: Child[]) => void} */
export function refill(element, children) {
  element.textContent = "";
  furnish(element, {}, children);
}

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * Class names, of which the false ones are left out.
 * @type {(...names: unknown[]) => string}
 */
export const classes = (...names) => names.filter(Boolean).join(" ");

/**
 * A path through the points.
 * @type {(points: Point[]) => string}
 */
export const pathThrough = (points) =>
  "M" + points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L");
