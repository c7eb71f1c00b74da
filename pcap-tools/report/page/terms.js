// Tooltips for the field's terms, from the manual's glossary; and links to the RFCs.

import { byId, html } from "./dom.js";

/** Meanings by term. The build puts the rows of the glossary's tables in the page. */
export const GLOSSARY = new Map((byId("glossary").textContent || "").split("\n").flatMap((row) => {
  const [, terms = "term", meaning] = row.split("|").map((cell) => cell.trim());
  if (terms === "term" || terms === "---") return [];
  const plain = meaning.replace(/\[(.*?)\]\(.*?\)/g, "$1").replace(/`/g, "");
  return terms.split(", ").map((term) => /** @type {[string, string]} */ ([term, plain]));
}));

const ANY_TERM = [...GLOSSARY.keys()].sort((a, b) => b.length - a.length)
  .map((term) => term.replace(/[+.*?()[\]\\^$]/g, "\\$&")).join("|");
const REFERENCE = "RFC (\\d+)(?:, (?:section|appendix) ([A-Z]?[\\d.]*\\d|[A-Z]\\b))?";
const EXPLAINABLE = new RegExp(`${REFERENCE}|(?<![\\w-])(${ANY_TERM})s?(?![\\w-])`, "g");

/** @type {(text: string, number: string, section?: string) => HTMLElement} */
function rfcLink(text, number, section) {
  const anchor = section ? `#${/^\d/.test(section) ? "section" : "appendix"}-${section}` : "";
  const href = `https://www.rfc-editor.org/rfc/rfc${number}.html${anchor}`;
  return html("a", { href, target: "_blank", rel: "noreferrer", "data-key": href }, text);
}

/**
 * The text, with its terms and references marked. Everyday words such as "call" have a tooltip
 * too, but no line under them.
 * @type {(text: string) => (Node | string)[]}
 */
export function explained(text) {
  const parts = [];
  let done = 0;
  for (const match of text.matchAll(EXPLAINABLE)) {
    const [whole, number, section, term] = match, { index = 0 } = match;
    parts.push(text.slice(done, index), term
      ? html("abbr", { title: GLOSSARY.get(term), class: /^[a-z]+$/.test(term) && "plain" }, whole)
      : rfcLink(whole, number, section));
    done = index + whole.length;
  }
  return [...parts, text.slice(done)];
}

/**
 * A field's name has its abbreviations in small letters.
 * @type {(name: string) => string}
 */
export const withCapitals = (name) =>
  name.replace(/\b[a-z]{2,4}\b/g, (word) =>
    (word === "id" || GLOSSARY.has(word.toUpperCase()) ? word.toUpperCase() : word));
