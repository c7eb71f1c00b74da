// A message's fields as rows of a table, alone or beside another message's.

import { classes, html } from "./dom.js";
import { explained, withCapitals } from "./terms.js";

const NAME_OF_CODE = /_names?$/;

/** @type {(value: unknown) => boolean} */
const isNested = (value) => typeof value === "object" && value !== null;

/**
 * A coded value has its name in a field beside it, and the two are shown as one.
 * @type {(parent: any) => {key: string, value: any, name?: string}[]}
 */
const membersOf = (parent) => Object.entries(parent)
  .filter(([key]) => !(NAME_OF_CODE.test(key) && key.replace(NAME_OF_CODE, "") in parent))
  .map(([key, value]) =>
    ({ key, value, name: parent[`${key}_name`] || (parent[`${key}_names`] || []).join(", ") }));

/** @type {(words: (string | number)[]) => string} */
const labelOf = (words) =>
  withCapitals(words.join(" ").replace(/\bc_type\b/, "C-Type").replace(/_/g, " "));

/** A plain value, a list of those, or a small member of a list, such as a hop of a route. */
function fitsInRow(/** @type {any} */ value, /** @type {string} */ key) {
  if (!isNested(value)) return true;
  const members = membersOf(value).map((member) => member.value);
  const isSmallMember = /^\d/.test(key) && members.length < 5;
  return !members.some(isNested) && (Array.isArray(value) || isSmallMember);
}

/** @type {(value: any, keys: string[], name?: string) => FieldRow[]} */
function rowsUnder(value, keys, name) {
  if (!fitsInRow(value, keys[keys.length - 1]))
    return membersOf(value).flatMap((it) => rowsUnder(it.value, [...keys, it.key], it.name));
  // Each member of a top-level list, such as an LSA, is a group of its own.
  const depth = keys.length === 1 ? 0 : keys.length > 2 && /^\d/.test(keys[1]) ? 2 : 1;
  const words = keys.map((key) => (/^\d/.test(key) ? Number(key) + 1 : key));
  return [{
    group: words.slice(0, depth).join(" "),
    path: keys.join("."),
    label: labelOf(words.slice(depth)),
    value,
    name,
  }];
}

/** What only delivers a message says little of its purpose, and comes last. */
const isPlumbing = (/** @type {string} */ key) =>
  Number(/^(message_id|time_values$|flags$|send_ttl$|ttl$)/.test(key));

/** @type {(message: Message) => FieldRow[]} */
export const fieldRows = ({ fields }) => membersOf(fields)
  .sort((a, b) => isPlumbing(a.key) - isPlumbing(b.key))
  .flatMap(({ key, value, name }) => rowsUnder(value, [key], name));

/**
 * The channel of a label on our grid (RFC 6205), whose top half is fixed.
 * @type {(value: any, key: string) => string | false}
 */
const wavelengthOf = (value, key) =>
  /labels?$/.test(key) && value >>> 16 === 0x2400 && `λ${value & 0xffff}`;

/**
 * The node that an address is, or the channel that a label is.
 * @type {(value: any, name: string, network: Network) => string | false}
 */
export const glossOf = (value, name, network) =>
  network.owners.get(String(value).replace(/\/32$/, "")) || wavelengthOf(value, name);

/** @returns {(Node | string)[]} */
function valueParts(/** @type {any} */ value, /** @type {string} */ key,
  /** @type {Network} */ network, name = "") {
  if (value === null || (isNested(value) && !Object.keys(value).length)) return ["none"];
  if (Array.isArray(value))
    return value.flatMap((member, i) => [i ? ", " : "", ...valueParts(member, key, network)]);
  if (isNested(value)) {
    return membersOf(value).flatMap((it, i) => [
      i ? ", " : "", it.key === "type" || it.key === "address" ? "" : `${labelOf([it.key])} `,
      ...valueParts(it.value, it.key, network, it.name),
    ]);
  }
  if (typeof value === "boolean") return [value ? "yes" : "no"];
  const gloss = name || glossOf(value, key, network);
  return gloss ? [`${value} `, html("em", {}, ...explained(String(gloss)))] : [String(value)];
}

/** @type {(number: number) => HTMLElement} from 0 */
export const badge = (number) =>
  html("span", { class: `badge b${number % 5}` }, String(number + 1));

/** @typedef {{rows: FieldRow[], marks: (string | undefined)[]}} Side a path for each mapping */

/** @type {(side: Side, row: FieldRow | undefined, network: Network) => HTMLElement} */
function valueCell({ marks }, row, network) {
  if (!row) return html("td", { class: "absent" }, "–");
  const numbers = [...marks.keys()].filter((i) => marks[i] === row.path);
  const style = numbers.length > 0 && `mapped b${numbers[0] % 5}`;
  return html("td", { class: style, "data-field": row.path },
    ...numbers.map(badge), ...valueParts(row.value, row.path, network, row.name));
}

/**
 * A column for each side. The mapped fields come first, out of their groups.
 * @type {(sides: Side[], network: Network) => HTMLElement[]}
 */
export function fieldGroups(sides, network) {
  const byPath = sides.map(({ rows }) => new Map(rows.map((row) => [row.path, row])));
  const marked = new Set(sides.flatMap((side) => side.marks));
  /** @type {Map<string, FieldRow[]>} */
  const groups = new Map(marked.size ? [["mapped", []]] : []);
  for (const row of new Map(byPath.flatMap((rows) => [...rows])).values()) {
    const isMapped = marked.has(row.path);
    const hasHeading = groups.size > 0 && !groups.has("");
    const group = isMapped ? "mapped" : row.group || (hasHeading ? "other fields" : "");
    const label = isMapped ? `${row.group.toUpperCase()} ${row.label}` : row.label;
    groups.set(group, [...(groups.get(group) || []), { ...row, label }]);
  }

  return [...groups].filter(([, rows]) => rows.length).map(([name, rows]) => html("tbody", {},
    name && html("tr", {},
      html("th", { colspan: sides.length + 1 }, ...explained(name.toUpperCase()))),
    ...rows.map(({ path, label }) => {
      const cells = byPath.map((each) => each.get(path));
      const values = new Set(cells.map((row) => JSON.stringify(row && row.value)));
      return html("tr", { class: classes(sides.length > 1 && values.size === 1 && "same") },
        html("td", {}, ...explained(label)),
        ...cells.map((row, i) => valueCell(sides[i], row, network)));
    })));
}
