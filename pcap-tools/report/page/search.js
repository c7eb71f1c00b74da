// The search box: nodes, links, calls, the glossary, faults, and every field of every message.

import { byId, html, refill, reveal } from "./dom.js";
import { glossOf } from "./fields.js";
import { clockText, toneOf } from "./moments.js";
import { narrate } from "./narration.js";
import { GLOSSARY } from "./terms.js";
import { counted, titleOf } from "./text.js";

const RESULTS_AT_A_TIME = 60;

/** @typedef {{kind: string, title: string, about: string, choose: () => void}} Result */

/** @type {(text: string) => string} so that "sao" finds "São" */
const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

/**
 * A line "path=value" for each value, and one more for what it stands for. A path has no indexes.
 * @type {(value: any, path: string, network: Network) => string[]}
 */
function fieldLines(value, path, network) {
  if (Array.isArray(value)) return value.flatMap((member) => fieldLines(member, path, network));
  if (typeof value === "object" && value !== null)
    return Object.entries(value).flatMap(([key, it]) => fieldLines(it, `${path}.${key}`, network));
  const gloss = glossOf(value, path, network);
  return gloss ? [`${path}=${value}`, `${path}=${gloss}`] : [`${path}=${value}`];
}

/** @type {(message: Message, network: Network) => string} */
const searchTextOf = ({ kind, source, destination, summary, frame, call, fields }, network) =>
  folded([
    `${kind.protocol} ${kind.name} ${source} ${destination} ${summary}`, `.frame=${frame}`,
    `.call=${call || ""}`, `.from=${source}`, `.to=${destination}`,
    ...fieldLines(fields, "", network), "",
  ].join("\n"));

/** A word with "=" must be a whole field's name, or the end of its path, and its whole value. */
const needleOf = (/** @type {string} */ word) => (/^[^=]+=./.test(word) ? `.${word}\n` : word);

export class Search {
  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    this.box = /** @type {HTMLInputElement} */ (byId("search"));
    this.list = byId("results");
    /** @type {Run | undefined} */
    this.run = undefined;
    /** @type {string[]} for each message, made at the first search */
    this.texts = [];
    /** @type {Result[]} */
    this.results = [];
    this.cursor = 0;
    this.limit = RESULTS_AT_A_TIME;
    for (const name of ["input", "focus", "click"])
      this.box.addEventListener(name, () => this.find(name === "input"));
    this.box.addEventListener("keydown", (event) => this.takeKey(event));
    this.box.addEventListener("blur", () => this.close());
    this.list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target === this.box || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.box.focus();
      this.box.select();
    });
  }

  /** @param {Run} run */
  load(run) {
    this.run = run;
    this.texts = [];
    if (!this.list.hidden) this.find(false);
  }

  close() {
    this.list.hidden = true;
    this.box.setAttribute("aria-expanded", "false");
  }

  /** @param {KeyboardEvent} event */
  takeKey(event) {
    const move = Number(event.key === "ArrowDown") - Number(event.key === "ArrowUp");
    if (event.key === "Escape") this.close();
    else if (event.key === "Enter" && !this.list.hidden) this.take(this.results[this.cursor]);
    else if (!move) return;
    else if (this.list.hidden) this.find(false);
    else this.moveTo(Math.max(0, Math.min(this.cursor + move, this.results.length - 1)));
    event.preventDefault();
  }

  /** @param {Result | undefined} result */
  take(result) {
    if (!result || result.kind === "term") return;
    this.close();
    result.choose();
  }

  /** @param {number} cursor */
  moveTo(cursor) {
    this.cursor = cursor;
    if (cursor >= this.limit) {
      this.limit = cursor + RESULTS_AT_A_TIME;
      this.draw();
    }
    this.list.querySelectorAll("[role=option]").forEach((option, i) => {
      option.setAttribute("aria-selected", String(i === cursor));
      if (i === cursor) reveal(this.list, option);
    });
    this.box.setAttribute("aria-activedescendant", `result-${cursor}`);
  }

  /** @type {(run: Run, query: string) => Result[]} an exact name comes first */
  findNames({ network, calls }, query) {
    const { actions } = this, words = query.split(/\s+/);
    /** @type {(kind: string, title: string, about: string, subject?: Subject) => Result} */
    const result = (kind, title, about, subject) =>
      ({ kind, title, about, choose: () => subject && actions.pick(subject) });
    const named = [
      ...network.nodes.map((node) => result("node", node.name,
        [node.label, `${titleOf(node.role)} in ${node.domain.name}`, node.address]
          .filter(Boolean).join(", "), { node })),
      ...calls.map((call) =>
        result("call", call.name, `${call.source} → ${call.destination}`, { call })),
      ...network.links.map((link) =>
        result("link", link.name, `${link.ends[1].name}--${link.ends[0].name}`, { link })),
    ].filter(({ title, about }) =>
      words.every((word) => folded(`${title} ${about}`).includes(word)));
    const isExact = (/** @type {Result} */ { title }) => folded(title) === query;
    const terms = [...GLOSSARY].map(([term, meaning]) => result("term", term, meaning));
    return [...[...named, ...terms].filter(isExact), ...named.filter((it) => !isExact(it))];
  }

  /** @type {(run: Run, query: string) => Result[]} first those that show a word whole */
  findMessages(run, query) {
    const { messages, network } = run, needles = query.split(/\s+/).map(needleOf);
    if (!this.texts.length) this.texts = messages.map((message) => searchTextOf(message, network));
    const isNamed = (/** @type {Message} */ { kind, summary }) =>
      2 * Number(needles.includes(folded(kind.name))) +
      Number(folded(summary).split(/[ ,]+/).some((word) => needles.includes(word)));
    return messages.filter((_, i) => needles.every((needle) => this.texts[i].includes(needle)))
      .map((message) => ({ message, rank: isNamed(message) })).sort((a, b) => b.rank - a.rank)
      .map(({ message }) => ({
        kind: "message", title: `${titleOf(message.kind.protocol)} ${message.kind.name}`,
        about: `${clockText(run, message.time)}, ${message.source} → ${message.destination}: ` +
          message.summary,
        choose: () => this.actions.open(message),
      }));
  }

  /** @type {(run: Run, query: string) => Result[]} those that have a tick on the slider */
  findEvents(run, query) {
    const words = query.split(/\s+/);
    return run.events.filter(toneOf).map((event) => ({
      kind: "event", title: clockText(run, event.time), about: narrate(event),
      choose: () => this.actions.openEvent(event),
    })).filter(({ about }) => words.every((word) => folded(about).includes(word)));
  }

  /** @param {boolean} isNew */
  find(isNew) {
    const query = folded(this.box.value.trim()), { run } = this;
    if (!run) return;
    this.results = !query ? [] : [
      ...this.findNames(run, query), ...this.findEvents(run, query),
      ...this.findMessages(run, query),
    ];
    if (isNew) this.limit = RESULTS_AT_A_TIME;
    this.list.hidden = false;
    this.box.setAttribute("aria-expanded", "true");
    this.draw();
    const first = Math.max(0, this.results.findIndex(({ kind }) => kind !== "term"));
    this.moveTo(isNew ? first : this.cursor);
  }

  draw() {
    const { results, limit } = this, rest = results.length - limit;
    const help = "Type a name, or any words of a message. A field is found by its name and " +
      "its whole value, as in: Path from=alice, or: tunnel_id=1.";
    refill(this.list, [
      html("p", { class: "count" },
        this.box.value.trim() ? counted(results.length, "result") : help),
      ...results.slice(0, limit).map((result, i) => html("div", {
        id: `result-${i}`, role: "option", class: result.kind, click: () => this.take(result),
      }, html("i", {}, result.kind), html("b", {}, result.title), html("span", {}, result.about))),
      rest > 0 && html("button", { tabindex: -1, click: () => this.moveTo(limit) }, `${rest} more`),
    ]);
  }
}
