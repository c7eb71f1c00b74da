// Copies a drawing on the page into SVG that needs no style sheet, and that librsvg and Inkscape
// draw as the browser does. It knows nothing of the map, but asks how each element looks.

import { svg } from "./dom.js";
import { overlap, widenedBy } from "./geometry.js";

/** Attributes that only the page needs, or whose computed values are written in their place. */
const PAGE_ATTRIBUTES =
  /^(class|style|tabindex|role|pathLength|aria|paint|dominant|fill|stroke|font|text|marker)\b/;
/** These are drawn only where another element refers to them. */
const DEFINITIONS = "defs, marker, clipPath, mask, pattern, symbol, linearGradient, radialGradient";
/** Properties that are copied as they are, unless they have this initial value. */
const PLAIN_PROPERTIES = {
  any: { opacity: "1", "clip-path": "none" },
  shape: { "fill-rule": "nonzero", "marker-start": "none", "marker-mid": "none",
    "marker-end": "none" },
  stroke: { "stroke-linecap": "butt", "stroke-linejoin": "miter" },
  text: { "font-family": "", "font-size": "", "font-weight": "", "font-style": "normal",
    "text-anchor": "start", "text-decoration-line": "none", "letter-spacing": "normal" },
};

/** @typedef {Record<string, string | number>} Attributes */

/**
 * XML has no way to write most control characters, or half a surrogate pair.
 * @param {string} text
 */
export const fitForXml = (text) =>
  text.replace(/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd");

/** @type {(value: string) => number[]} also of "calc(2px), 4px" */
const numbersIn = (value) => (value.match(/-?[\d.]+(e[+-]?\d+)?/g) || []).map(Number);

/** @type {(value: string) => string} a reference as `url(#id)`; anything else as it is */
const localUrl = (value) => value.replace(/^url\(".*(#.*)"\).*/, "url($1)");

/** @type {(style: CSSStyleDeclaration, defaults: Record<string, string>) => Attributes} */
const propertiesOf = (style, defaults) => Object.fromEntries(Object.keys(defaults)
  .filter((name) => style.getPropertyValue(name) !== defaults[name])
  .map((name) => [name.replace(/-line$/, ""), localUrl(style.getPropertyValue(name))]));

/**
 * A colour as #rrggbb, with its alpha moved into the opacity.
 * @type {(style: CSSStyleDeclaration, name: string, opacityName?: string) => Attributes}
 */
export function plainPaint(style, name, opacityName = `${name}-opacity`) {
  const value = style.getPropertyValue(name).replace(/^currentcolor$/i, style.color);
  const scale = value.startsWith("rgb") ? 1 : value.startsWith("color(srgb ") ? 255 : 0;
  const [red, green, blue, alpha = 1] = scale ? numbersIn(value) : [];
  const opacity = alpha * Number(style.getPropertyValue(opacityName) || 1);
  if (value === "none" || !opacity) return { [name]: "none" };
  const hex = [red, green, blue]
    .map((part) => Math.round(part * scale).toString(16).padStart(2, "0")).join("");
  return { [name]: scale ? `#${hex}` : localUrl(value),
    ...(opacity < 1 && { [opacityName]: opacity }) };
}

/**
 * Dashes that `pathLength` measures are given in pixels.
 * @type {(element: Element, style: CSSStyleDeclaration) => Attributes}
 */
function plainStroke(element, style) {
  const paint = plainPaint(style, "stroke"), [width] = numbersIn(style.strokeWidth);
  if (paint.stroke === "none" || !width) return { stroke: "none" };
  const stated = Number(element.getAttribute("pathLength"));
  const unit = stated ? /** @type {SVGGeometryElement} */ (element).getTotalLength() / stated : 1;
  const pixels = (/** @type {string} */ value) =>
    numbersIn(value).map((length) => Number((length * unit).toFixed(2))).join(" ");
  const dashes = pixels(style.strokeDasharray), offset = pixels(style.strokeDashoffset);
  return {
    ...paint,
    "stroke-width": width,
    ...propertiesOf(style, PLAIN_PROPERTIES.stroke),
    ...(dashes && { "stroke-dasharray": dashes, "stroke-dashoffset": offset }),
  };
}

/** @type {(style: CSSStyleDeclaration) => Attributes} */
export const plainFont = (style) => propertiesOf(style, PLAIN_PROPERTIES.text);

/** @type {(element: Element, style: CSSStyleDeclaration) => Attributes} */
function looksOf(element, style) {
  const looks = propertiesOf(style, PLAIN_PROPERTIES.any);
  if (element.matches("stop")) return plainPaint(style, "stop-color", "stop-opacity");
  const isText = element instanceof SVGTextContentElement;
  if (!isText && !(element instanceof SVGGeometryElement) && !element.matches("use")) return looks;
  return {
    ...looks,
    ...plainPaint(style, "fill"),
    ...plainStroke(element, style),
    ...(isText ? plainFont(style) : propertiesOf(style, PLAIN_PROPERTIES.shape)),
  };
}

/**
 * What the style sheet's transform, or a baseline that librsvg lacks, does to an element's place.
 * It puts a text on the usual baseline to find out.
 * @type {(element: SVGElement, style: CSSStyleDeclaration) => Attributes}
 */
function placeOf(element, style) {
  const offBaseline = element instanceof SVGTextElement && style.dominantBaseline !== "auto";
  const isMoved = style.transform !== "none" && !element.hasAttribute("transform");
  if (!(element instanceof SVGGraphicsElement) || !(offBaseline || isMoved)) return {};
  const outer = /** @type {SVGGraphicsElement} */ (element.parentNode).getScreenCTM?.();
  const inner = element.getScreenCTM(), { y } = element.getBBox();
  if (!outer || !inner) return {};
  element.style.dominantBaseline = "auto";
  const { a, b, c, d, e, f } = outer.inverse().multiply(inner)
    .translate(0, offBaseline ? y - element.getBBox().y : 0);
  return { transform: `matrix(${[a, b, c, d, e, f].map((part) => part.toFixed(4)).join(" ")})` };
}

/** @type {(element: Element, looks: Attributes, frame: Box) => boolean} */
function leavesAMark(element, looks, frame) {
  const reach = Number(looks["stroke-width"] || 0) + 1;
  return (looks.fill !== "none" || looks.stroke !== "none") &&
    overlap(widenedBy(element.getBoundingClientRect(), reach), frame);
}

/**
 * Nothing, if it is not to be seen; or two, since older programs have no `paint-order`.
 * @type {(node: ChildNode, frame: Box) => (SVGElement | string)[]}
 */
function plainCopies(node, frame) {
  if (node instanceof Text) return [fitForXml(node.data)];
  if (!(node instanceof SVGElement) || node.matches("title, desc, style, script")) return [];
  node.style.animation = "none";
  const style = getComputedStyle(node), looks = looksOf(node, style), isPainted = "fill" in looks;
  const isHidden = style.display === "none" || style.opacity === "0" ||
    (isPainted && (style.visibility !== "visible" || !leavesAMark(node, looks, frame)));
  if (isHidden && !node.closest(DEFINITIONS)) return [];
  const children = [...node.childNodes].flatMap((child) => plainCopies(child, frame));
  if (node.matches("g") && !children.length) return [];

  const kept = [...node.attributes].filter(({ name }) => !PAGE_ATTRIBUTES.test(name))
    .map(({ name, value }) => [name, fitForXml(value)]);
  const copy = svg(node.localName,
    { ...Object.fromEntries(kept), ...looks, ...placeOf(node, style) }, ...children);
  if (!isPainted || looks.stroke === "none" || !style.paintOrder.startsWith("stroke"))
    return [copy];
  const outline = /** @type {SVGElement} */ (copy.cloneNode(true));
  for (const [name] of kept) if (/^(id$|data-)/.test(name)) outline.removeAttribute(name);
  for (const [element, paint] of /** @type {const} */ ([[outline, "fill"], [copy, "stroke"]]))
    for (const part of [element, ...element.children]) part.setAttribute(paint, "none");
  return [outline, copy];
}

/** @type {(drawing: Element) => {width: number, height: number}} also of one that is folded away */
export function sizeOfDrawing(drawing) {
  const { width, height } = drawing.getBoundingClientRect();
  return { width: width || Number(drawing.getAttribute("width")),
    height: height || Number(drawing.getAttribute("height")) };
}

/**
 * What an <svg> of the page shows, as an <svg> of the same size with its corner at a point.
 * @type {(drawing: Element, at: Point) => SVGElement}
 */
export function plainDrawing(drawing, { x, y }) {
  const { width, height } = sizeOfDrawing(drawing);
  // A twin has the same style, but neither the pointer nor the focus.
  const twin = /** @type {SVGElement} */ (drawing.cloneNode(true));
  drawing.after(twin);
  try {
    const frame = twin.getBoundingClientRect();
    return svg("svg", { x, y, width, height, viewBox: drawing.getAttribute("viewBox") || false,
      overflow: getComputedStyle(twin).overflow === "visible" ? "visible" : "hidden" },
    ...[...twin.children].flatMap((child) => plainCopies(child, frame)));
  } finally {
    twin.remove();
  }
}
