// What is written beside a node. The name is what commands and ladders use, so it always stays,
// unless the node's label is the same word better spelt.

import { shortened } from "./text.js";

/** In ems: how wide a label may be where there is room, and where there is little. */
const LABEL_WIDTHS = [16, 7];

/** Latin letters that Unicode does not take apart into a plain letter and an accent. */
const PLAIN_LETTERS = new Map(Object.entries({
  ß: "ss", æ: "ae", œ: "oe", þ: "th", ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i",
}));

/**
 * Without case, accents, and what only parts words. Other scripts and signs stay, and so does what
 * parts two numbers.
 * @param {string} text
 */
const plainSpelling = (text) => text.normalize("NFD").toLowerCase()
  .replace(/([a-z])[\u0300-\u036f]+/g, "$1")
  .replace(/[^ -~]/g, (letter) => PLAIN_LETTERS.get(letter) || letter)
  .replace(/[ _.,/'’–-]+/g, " ")
  .replace(/(^|\D) | (?!\d)/g, "$1");

/** @type {(label: string, name: string) => boolean} Zürich is both zurich and zuerich */
const respells = (label, name) => [label, label.normalize("NFD").replace(/\u0308/g, "e")]
  .some((spelling) => plainSpelling(spelling) === plainSpelling(name));

/**
 * The fullest first. The last is the bare name.
 * @type {(node: LabNode, fontSize: number) => string[]}
 */
export function captionsOf({ name, label = "" }, fontSize) {
  const line = label.replace(/[\s\p{Cc}]+/gu, " ").trim();
  // `import` numbers the places that share a label, so such a name already holds all of it.
  if (!line || line === name || line === name.replace(/-\d+$/, "")) return [name];
  if (respells(line, name)) return [line, name];
  const cuts = LABEL_WIDTHS.map((ems) => shortened(line, `${fontSize}px`, ems * fontSize));
  return [...new Set(cuts.filter(Boolean).map((cut) => `${name} · ${cut}`)), name];
}
