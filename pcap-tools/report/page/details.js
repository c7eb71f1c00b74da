// The panel under the ladder: the chosen message or step, and what the picked node knew.

import { byId, html, refill } from "./dom.js";
import { knowledgeTabs } from "./knowledge.js";
import { messageHeading, messageTabs } from "./message.js";

/** @type {(step: Step) => Tab} */
const stepTab = ({ id, command, failed, error, output }) => ({
  name: "step", title: `Step ${id}`, version: `${id} ${error} ${Boolean(output)}`,
  draw: () => [
    command && html("pre", { class: "command" }, `$ ${command}`),
    failed ? html("p", { class: "failure" }, error || "It failed.")
      : !output && html("p", { class: "hint" }, "It has no output to show."),
    output && html("pre", { class: "output" }, output),
  ],
});

export class Details {
  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    /** What is drawn. A part that is the same is left alone, and so keeps its scrolling. */
    this.drawn = { top: "", tab: "", version: "" };
    byId("details").addEventListener("keydown", ({ key }) => {
      if (key === "Escape") byId("ladder").focus();
    });
    byId("enlarge").addEventListener("click", () => byId("enlarge")
      .setAttribute("aria-pressed", String(byId("signalling").classList.toggle("enlarged"))));
  }

  /** @type {(tabs: Tab[], chosen: Tab | undefined, message: Message | undefined) => void} */
  showTop(tabs, chosen, message) {
    const key = JSON.stringify([message && message.id, tabs.map((tab) => tab.title),
      chosen && chosen.name]);
    if (key === this.drawn.top) return;
    this.drawn.top = key;
    refill(byId("message"), message ? messageHeading(message) : []);
    refill(byId("tabs"), tabs.map((tab) => html("button", {
      "aria-pressed": String(tab === chosen), "data-key": `tab ${tab.name}`, "data-tab": tab.name,
      click: () => this.actions.chooseTab(tab.name),
    }, tab.title)));
  }

  /** @type {(replay: import("./replay.js").Replay, view: View) => void} */
  show(replay, { subject: { node }, message, step, tab: wanted }) {
    const ofMessage = message ? messageTabs(replay.run.network, message) : [];
    const ofNode = node ? knowledgeTabs(replay, node) : [];
    const tabs = [...(step ? [stepTab(step)] : ofMessage), ...ofNode];
    const chosen = tabs.find(({ name }) => name === wanted) || tabs.find((tab) => tab.preferred) ||
      tabs[0];
    this.showTop(tabs, chosen, ofMessage.includes(chosen) ? message : undefined);

    const body = byId("details-body"), { name = "", version = "" } = chosen || {};
    if (name === this.drawn.tab && version === this.drawn.version && body.firstChild) return;
    const scrolled = name === this.drawn.tab ? body.scrollTop : 0;
    Object.assign(this.drawn, { tab: name, version });
    refill(body, chosen ? chosen.draw() : [html("p", { class: "hint" },
      "Click a message to see inside it, or a node to see what it knew.")]);
    body.scrollTop = scrolled;
  }
}
