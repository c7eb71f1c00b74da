// The messages of the picked call, node or link: a heading, filters, and a ladder that keeps in
// step with the slider. Only the rows near those in view are drawn.

import { stateAt } from "./calls.js";
import { byId, html, refill } from "./dom.js";
import { clamp } from "./geometry.js";
import { GUTTER, ROW_HEIGHT, columnsFor, drawColumnHeads, drawEventRow } from "./ladder.js";
import { amongNeighbors, drawRung, nodesAlong } from "./ladder.js";
import { clockText, isMessage, lastBy } from "./moments.js";
import { momentsOf } from "./shares.js";
import { omissionNote, showSubjectHeading } from "./subject.js";
import { explained } from "./terms.js";
import { titleOf } from "./text.js";

const ROWS_DRAWN = 240, ARROW_MARGIN = 26;

/**
 * The filter that a message falls under.
 * @type {(message: Message) => string}
 */
const filterOf = ({ kind }) =>
  (kind.protocol === "rsvp" && kind.name === "Ack" ? "RSVP Ack" : titleOf(kind.protocol));

/** @type {(subject: Subject) => string} the same after a live update */
const subjectKey = ({ call, node, link }) => [call, node, link].map((it) => it && it.index).join();

export class Sequence {
  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    this.frame = byId("ladder");
    this.hidden = new Set(["RSVP Ack"]);
    /** @type {{replay: import("./replay.js").Replay, view: View} | undefined} */
    this.shown = undefined;
    /** @type {Moment[]} */
    this.rows = [];
    this.columns = columnsFor([], [], 0);
    /** The first row that is drawn, and the one that the arrow keys go on from. */
    this.first = this.cursor = 0;
    /** The last row that is not after the slider, or -1. */
    this.now = -1;
    /** @type {Session[] | undefined} */
    this.sessions = undefined;
    this.frame.addEventListener("keydown", (event) => this.takeKey(event));
    this.frame.addEventListener("scroll", () => this.drawNearby());
    let width = 0;
    new ResizeObserver(() => {
      if (width && width !== this.frame.clientWidth) this.rebuild();
      width = this.frame.clientWidth;
    }).observe(this.frame);
  }

  /** @param {KeyboardEvent} event */
  takeKey(event) {
    const page = Math.max(1, Math.floor(this.rowsHeight / ROW_HEIGHT) - 1);
    const move = new Map([
      ["ArrowDown", 1], ["ArrowUp", -1], ["PageDown", page], ["PageUp", -page],
      ["End", Infinity], ["Home", -Infinity],
    ]).get(event.key);
    if (event.key === "Enter") byId("details-body").focus();
    if (!move || !this.rows.length) return;
    event.preventDefault();
    this.choose(clamp(this.cursor + move, 0, this.rows.length - 1), true);
  }

  /** @type {(i: number, isStepping: boolean) => void} */
  choose(i, isStepping) {
    const row = this.rows[i];
    if (isMessage(row)) this.actions.open(row, isStepping);
    else this.actions.seek(row.at);
  }

  get rowsHeight() {
    return this.frame.clientHeight - byId("heads").offsetHeight;
  }

  /** @param {string} name */
  filterBox(name) {
    const change = () => {
      if (!this.hidden.delete(name)) this.hidden.add(name);
      this.rebuild();
      this.reveal(this.now);
    };
    const checked = !this.hidden.has(name) && "";
    return html("label", {},
      html("input", { type: "checkbox", checked, change, "data-key": `filter ${name}` }),
      ...explained(name));
  }

  /** Works out the rows and the columns anew. */
  rebuild() {
    if (!this.shown) return;
    const { replay: { run }, view: { subject } } = this.shown, { call, link, node } = subject;
    const all = momentsOf(run, subject), note = omissionNote(run, subject);
    const filters = [...new Set(all.filter(isMessage).map(filterOf))];
    refill(byId("filters"), filters.map((name) => this.filterBox(name)));
    refill(byId("omission"), [note && html("p", { class: "note" }, note)]);
    this.rows = all.filter((row) => !isMessage(row) || !this.hidden.has(filterOf(row)));
    const ends = link ? link.ends : node ? amongNeighbors(node) : [];
    const first = call ? nodesAlong(call) : ends.map(({ name }) => name);
    this.columns = columnsFor(first, this.rows.filter(isMessage), this.frame.clientWidth);
    const { style } = byId("rows");
    style.width = `${GUTTER + this.columns.width}px`;
    style.height = `${this.rows.length * ROW_HEIGHT}px`;
    this.drawHeads(true);
    this.drawNearby(true);
  }

  /** A call that is down, or not up yet, shows the sessions that it had, or will have. */
  drawHeads(isNew = false) {
    if (!this.shown) return;
    const { replay: { run, at }, view: { subject: { call } } } = this.shown;
    const known = call ? call.states.filter((state) => state.sessions.length) : [];
    const sessions = known.length ? known[Math.max(0, lastBy(known, at))].sessions : undefined;
    if (!isNew && sessions === this.sessions) return;
    this.sessions = sessions;
    refill(byId("heads"), [
      html("span", { class: "time" }), drawColumnHeads(this.columns, run.network, sessions),
    ]);
  }

  drawNearby(isNew = false) {
    if (!this.shown) return;
    const { replay: { run }, view: { subject: { call } } } = this.shown;
    const middle = (this.frame.scrollTop + this.rowsHeight / 2) / ROW_HEIGHT;
    const first = Math.round(
      clamp(middle - ROWS_DRAWN / 2, 0, Math.max(0, this.rows.length - ROWS_DRAWN)));
    if (!isNew && Math.abs(first - this.first) < ROWS_DRAWN / 4 &&
      (first === this.first || (first > 0 && first + ROWS_DRAWN < this.rows.length))) return;
    this.first = first;
    const elements = this.rows.slice(first, first + ROWS_DRAWN).map((row, i) => {
      const element = isMessage(row) ? drawRung(row, this.columns, call ? `call ${call.name}` : "")
        : drawEventRow(row, this.frame.clientWidth);
      element.id = `row-${row.id}`;
      element.setAttribute("role", "option");
      element.prepend(html("span", { class: "time" }, clockText(run, row.time)));
      element.addEventListener("click", () => this.choose(first + i, false));
      return element;
    });
    byId("rows").style.paddingTop = `${first * ROW_HEIGHT}px`;
    refill(byId("rows"),
      elements.length ? elements : [html("p", { class: "hint" }, "No messages.")]);
    this.markRows();
  }

  markRows() {
    if (!this.shown) return;
    const { replay, view } = this.shown;
    this.now = lastBy(this.rows, replay.at);
    byId("rows").querySelectorAll(".row").forEach((element, k) => {
      const i = this.first + k, isPicked = this.rows[i] === view.message;
      element.classList.toggle("picked", isPicked);
      element.classList.toggle("now", i === this.now);
      element.classList.toggle("future", i > this.now);
      element.setAttribute("aria-selected", String(isPicked));
    });
  }

  /** @param {number} i */
  isInView(i) {
    const top = i * ROW_HEIGHT - this.frame.scrollTop;
    return top >= 0 && top + ROW_HEIGHT <= this.rowsHeight + 1;
  }

  /**
   * Scrolls the ladder, and not the page, as far as that row and its arrow need.
   * @param {number} i
   */
  reveal(i) {
    const { frame } = this, row = this.rows[(this.cursor = Math.max(0, i))];
    if (!row) return;
    frame.setAttribute("aria-activedescendant", `row-${row.id}`);
    if (!this.isInView(this.cursor))
      frame.scrollTop = (this.cursor + 0.5) * ROW_HEIGHT - this.rowsHeight / 2;
    if (isMessage(row)) {
      const { xs } = this.columns, room = frame.clientWidth - GUTTER;
      const ends = [row.source, row.destination].map((name) => xs.get(name) || 0);
      const left = Math.min(...ends) - ARROW_MARGIN, right = Math.max(...ends) + ARROW_MARGIN;
      if (left < frame.scrollLeft || right > frame.scrollLeft + room)
        frame.scrollLeft = (left + right - room) / 2;
    }
    this.drawNearby();
  }

  /** @type {(replay: import("./replay.js").Replay, view: View, cause: Cause) => void} */
  show(replay, view, cause) {
    const before = this.shown, { subject, message, landmark } = view;
    const isOther = !before || subjectKey(before.view.subject) !== subjectKey(subject);
    const wasAtNow = this.now < 0 || this.isInView(this.now);
    const isUnhidden = cause === "pick" && message && this.hidden.delete(filterOf(message));
    this.shown = { replay, view };
    showSubjectHeading(replay, subject, subject.call && stateAt(subject.call, replay.at));
    if (isOther) this.frame.scrollTo(0, 0);
    if (isOther || isUnhidden || before.replay.run !== replay.run) this.rebuild();
    this.drawHeads();
    this.markRows();

    const wanted = cause === "pick" && (message || landmark);
    if (wanted) this.reveal(lastBy(this.rows, wanted.at));
    else if (cause !== "update" || isOther || (wasAtNow && view.at === Infinity))
      this.reveal(this.now);
  }
}
