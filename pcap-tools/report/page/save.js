// The map as a file of its own, for a slide: the moment, what the map shows, and the legend.

import { byId, html, svg } from "./dom.js";
import { fitForXml, plainDrawing, plainFont, plainPaint, sizeOfDrawing } from "./plain_svg.js";
import { shortened, textWidth } from "./text.js";

const SHEET_MARGIN = 12, SHEET_ROW = 22, SHEET_GAP = 16;

/** @type {(text: string | null) => string} */
const onOneLine = (text) => fitForXml((text || "").replace(/\s+/g, " ").trim());

/**
 * Text in the font and the colour that `model` has on the page.
 * @param {Element} model
 * @param {string} text
 */
function textLike(model, text) {
  const style = getComputedStyle(model), font = `${style.fontWeight} ${style.fontSize}`;
  const looks = { ...plainFont(style), fill: plainPaint(style, "color").color };
  /** @type {(x: number, middle: number, words?: string) => SVGElement} */
  const draw = (x, middle, words = text) =>
    svg("text", { x, y: middle + 0.35 * parseFloat(style.fontSize), ...looks }, words);
  return { text, font, width: textWidth(text, font), draw };
}

/**
 * The clock and the narration, which goes on in further rows if it is long.
 * @param {number} width
 */
function momentOnSheet(width) {
  const [clock, narration] = ["clock", "narration"].map(byId)
    .map((element) => textLike(element, onOneLine(element.textContent)));
  const left = SHEET_MARGIN + clock.width + SHEET_GAP, room = width - SHEET_MARGIN - left;
  /** @type {string[]} */
  const rows = [];
  for (const word of narration.text.split(" ")) {
    const longer = `${rows[rows.length - 1]} ${word}`;
    if (rows.length && textWidth(longer, narration.font) <= room) rows[rows.length - 1] = longer;
    else rows.push(shortened(word, narration.font, room));
  }
  const middleOf = (/** @type {number} */ row) => SHEET_MARGIN / 2 + (row + 0.5) * SHEET_ROW;
  return {
    words: `${clock.text} ${narration.text}`,
    bottom: SHEET_MARGIN + rows.length * SHEET_ROW,
    drawing: svg("g", { id: "moment" }, clock.draw(SHEET_MARGIN, middleOf(0)),
      ...rows.map((row, i) => narration.draw(left, middleOf(i), row))),
  };
}

/** @type {(top: number, width: number) => {bottom: number, drawing: SVGElement}} */
function legendOnSheet(top, width) {
  let x = SHEET_MARGIN, middle = top + SHEET_ROW / 2;
  const entries = [...document.querySelectorAll("#legend > span")].flatMap((entry) => {
    const sample = entry.querySelector("svg");
    if (!sample || getComputedStyle(entry).display === "none") return [];
    const words = [...entry.childNodes].map((node) => (node === sample ? "" : node.textContent));
    const caption = textLike(entry, onOneLine(words.join("")));
    const size = sizeOfDrawing(sample), across = size.width + 4 + caption.width;
    if (x > SHEET_MARGIN && x + across > width - SHEET_MARGIN)
      [x, middle] = [SHEET_MARGIN, middle + SHEET_ROW];
    const drawn = svg("g", {}, plainDrawing(sample, { x, y: middle - size.height / 2 }),
      caption.draw(x + size.width + 4, middle));
    x = Math.ceil(x + across + SHEET_GAP);
    return [drawn];
  });
  return { bottom: middle + SHEET_ROW, drawing: svg("g", { id: "legend" }, ...entries) };
}

/** @param {string} name */
export function saveMap(name) {
  const map = byId("map"), size = sizeOfDrawing(map), width = Math.ceil(size.width);
  const moment = momentOnSheet(width);
  const legend = legendOnSheet(moment.bottom + Math.ceil(size.height) + SHEET_MARGIN / 2, width);
  const height = legend.bottom;
  const sheet = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}` },
    svg("title", {}, `${onOneLine(name)} at ${moment.words}`),
    svg("rect", { width, height, fill: "#ffffff" }),
    moment.drawing,
    svg("g", { id: "map" }, plainDrawing(map, { x: 0, y: moment.bottom })),
    legend.drawing);
  const xml = new XMLSerializer().serializeToString(sheet);
  const file = new Blob(['<?xml version="1.0" encoding="UTF-8"?>\n', xml, "\n"],
    { type: "image/svg+xml" });
  html("a", { href: URL.createObjectURL(file), download: `${name}.svg` }).click();
}
