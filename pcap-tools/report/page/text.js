// Words and numbers for people, and how much room they take.

const ruler = /** @type {CanvasRenderingContext2D} */ (
  document.createElement("canvas").getContext("2d")
);
const family = getComputedStyle(document.body).fontFamily;

/** @type {(text: string, font: string) => number} the font is a weight and a size */
export function textWidth(text, font) {
  ruler.font = `${font} ${family}`;
  return ruler.measureText(text).width;
}

const { Segmenter } = /** @type {any} */ (Intl), segmenter = Segmenter && new Segmenter();

/**
 * What a reader takes for one character each. A browser that cannot tell gives whole words.
 * @type {(text: string) => string[]}
 */
function graphemesOf(text) {
  if (!segmenter) return text.split(/(?= )/);
  return Array.from(segmenter.segment(text), (/** @type {any} */ each) => each.segment);
}

/** @type {(text: string, font: string, width: number) => string} empty if nothing fits */
export function shortened(text, font, width) {
  if (textWidth(text, font) <= width) return text;
  const graphemes = graphemesOf(text);
  const start = (/** @type {number} */ count) => graphemes.slice(0, count).join("").trimEnd() + "…";
  let fits = 0, tooMany = graphemes.length;
  while (tooMany - fits > 1) {
    const count = (fits + tooMany) >> 1;
    if (textWidth(start(count), font) <= width) fits = count;
    else tooMany = count;
  }
  return fits ? start(fits) : "";
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(ms: number) => string} */
export const duration = (ms) =>
  Math.abs(ms) < 1000 ? `${ms.toFixed(1)} ms` : `${(ms / 1000).toFixed(2)} s`;

const TITLES = new Map([
  ["ason", "ASON"],
  ["gmpls-overlay", "GMPLS overlay"],
  ["gmpls-peer", "GMPLS peer"],
  ["p", "P node (router)"],
  ["t", "T node (cross-connect)"],
  ["gateway", "gateway"],
  ["external", "external router"],
]);

/**
 * A model, a role, a protocol or a kind of session.
 * @type {(word: string) => string}
 */
export const titleOf = (word) => TITLES.get(word) || word.toUpperCase();

/** @type {(link: Link, channel: number) => string} */
export const channelName = (link, channel) =>
  (link.ends.every((end) => end.domain.switching === "tdm") ? "ts" : "λ") + channel;
