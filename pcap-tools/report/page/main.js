// The page has a run, and a view of it: a subject, a moment, and a chosen message or step. Every
// part draws from those two, and asks for another view through Actions.
//
//   run.js, network.js, moments.js   the data, as one series of events and messages
//   calls.js, inferred.js            each call's state at any moment
//   replay.js, knowledge.js          the lab's state, and what a node knew
//   faults.js                        which messages a cut or a dead node has cost
//   outline.js, shares.js            the scenario; which moments belong to which subject
//   address.js, search.js            other ways to a view
//   map*.js, legend.js, save.js      the map; plain_svg.js frees a saved one of its CSS
//   layout.js, stress.js             where its nodes go
//   captions.js, labelling.js        what their labels say, and where; room.js keeps them apart
//   timeline.js, axis.js             the slider; narration.js words its moments
//   sequence.js, ladder.js           a subject's messages; subject.js is their heading
//   details.js, message.js           one message, step or node; mapping.js follows a message on
//   heading.js, scenario.js          the results
//   viewport.js, live.js             zoom and pan; following a running lab
//   dom.js, fields.js, geometry.js, terms.js, text.js   what several of them use
//
// The build joins these into one script, so an import stays on one line and a top-level name is
// used once.

import { AddressBar, addressOf, viewAt, viewOfCall, viewOfStep } from "./address.js";
import { Details } from "./details.js";
import { byId } from "./dom.js";
import { showConnection, showHeading, showMissing } from "./heading.js";
import { showLegend } from "./legend.js";
import { followLab } from "./live.js";
import { LabMap } from "./map.js";
import { Replay } from "./replay.js";
import { readRun } from "./run.js";
import { saveMap } from "./save.js";
import { Scenario } from "./scenario.js";
import { Search } from "./search.js";
import { Sequence } from "./sequence.js";
import { homeOf, momentsOf } from "./shares.js";
import { Timeline } from "./timeline.js";

/** @implements {Actions} */
class Page {
  /** @param {Run} run */
  constructor(run) {
    this.run = run;
    this.replay = new Replay(run);
    this.view = viewAt(run, location.hash);
    this.addressBar = new AddressBar();
    this.timeline = new Timeline(this);
    this.scenario = new Scenario(this);
    this.sequence = new Sequence(this);
    this.details = new Details(this);
    this.search = new Search(this);
    this.load();
    this.map = new LabMap(run.network, this);
    this.show(this.view, "pick");
  }

  load() {
    showHeading(this.run);
    showLegend(this.run);
    this.timeline.load(this.run);
    this.scenario.load(this.run);
    this.search.load(this.run);
  }

  /** @type {(view: View, cause: Cause) => void} */
  show(view, cause) {
    this.view = view;
    showMissing(view.missing);
    this.replay = this.replay.to(view.at);
    this.map.show(this.replay, view.subject);
    this.timeline.show(this.replay, view);
    this.scenario.show(this.replay, view, cause);
    this.sequence.show(this.replay, view, cause);
    this.details.show(this.replay, view);
  }

  /** @param {View} view */
  go(view) {
    this.timeline.pause();
    this.show(view, "pick");
    this.addressBar.push(addressOf(this.run, view));
  }

  /** @type {(view: View, cause: Cause) => void} */
  adjust(view, cause) {
    this.show(view, cause);
    this.addressBar.rewrite(addressOf(this.run, view));
  }

  /**
   * The last moment is kept as Infinity, which stays at the end as a live run grows.
   * @param {number} at
   */
  seek(at) {
    this.adjust({ ...this.view, at: at < this.run.moments.length - 1 ? at : Infinity }, "seek");
  }

  /** @type {(subject: Subject, landmark?: Moment) => void} */
  pick(subject, landmark) {
    const { run, view: { at, tab, subject: { node } } } = this;
    if (subject.call) this.go(viewOfCall(run, subject.call, run.live && at === Infinity));
    else this.go({ subject, at, landmark, tab: node && subject.node ? tab : undefined });
  }

  /** @type {(message: Message, isStepping?: boolean) => void} */
  open(message, isStepping) {
    const isShown = momentsOf(this.run, this.view.subject).includes(message);
    const subject = isShown ? this.view.subject : homeOf(this.run.network, message);
    const tab = isStepping || this.view.tab === "fields" ? this.view.tab : undefined;
    this.timeline.pause();
    if (isStepping) this.adjust({ subject, at: message.at, message, tab }, "pick");
    else this.go({ subject, at: message.at, message, tab });
  }

  /** @param {LabEvent} event */
  openEvent(event) {
    const subject = homeOf(this.run.network, event);
    const isAny = Object.values(subject).some(Boolean);
    this.go({ subject: isAny ? subject : this.view.subject, at: event.at });
  }

  /** @param {Step} step */
  openStep(step) {
    this.go(viewOfStep(this.run, step, this.view.subject));
  }

  /** @param {string} tab */
  chooseTab(tab) {
    this.adjust({ ...this.view, tab }, "update");
  }

  followAddress() {
    this.addressBar.drop();
    this.timeline.pause();
    this.show(viewAt(this.run, location.hash), "pick");
  }

  /**
   * Takes a live run's newer data, and keeps what was picked. Another lab needs a page of its own.
   * @param {string} data
   */
  update(data) {
    const address = this.addressBar.isBlank ? "" : addressOf(this.run, this.view);
    const run = readRun(data, this.run);
    if (run.network !== this.run.network) return location.replace(location.pathname);
    this.run = run;
    this.replay = new Replay(run);
    this.load();
    this.show(viewAt(run, address), "update");
  }
}

const page = new Page(readRun(byId("data").textContent || ""));
addEventListener("popstate", () => page.followAddress());
byId("save-map").addEventListener("click", () => saveMap(page.run.name));
if (page.run.live)
  followLab((data) => page.update(data), (connection) => showConnection(page.run, connection));
