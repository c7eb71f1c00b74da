// What the run's cuts and deaths mean for its other moments.

import { isMessage } from "./moments.js";
import { findLink } from "./network.js";
import { Replay } from "./replay.js";

/** A message is captured as it leaves, so the capture does not say that it never arrived. */
function markIfLost(/** @type {Message} */ message, /** @type {Replay} */ replay) {
  const link = findLink(replay.run.network, message.link), cut = link && replay.cuts.get(link.name);
  const sparedPlane = link && link.name === message.link ? "data-cut" : "control-cut";
  const cause = cut && cut.state !== sparedPlane ? cut : replay.dead.get(message.destination);
  if (cause && !message.fate) Object.assign(message, { fate: "lost", lostTo: cause });
}

/**
 * A node knows a fibre by a number of its own. Of several to one neighbour, it speaks of the one
 * that was cut or mended last.
 * @type {(event: LabEvent, network: Network, changes: LabEvent[]) => void}
 */
function nameFibre(event, network, changes) {
  const wanted = event.event === "fault" ? "link-cut" : "link-mend";
  const change = changes.filter((each) => each.event === wanted && each.ends &&
    each.ends.includes(event.node) && each.ends.includes(event.neighbor)).pop();
  const link = change && findLink(network, change.link);
  if (link && link.bundle.length > 1) event.link = link.name;
}

/** @param {Run} run */
export function followFaults(run) {
  const replay = new Replay(run);
  /** @type {LabEvent[]} */
  const changes = [];
  for (const moment of run.moments) {
    replay.to(moment.at);
    if (isMessage(moment)) markIfLost(moment, replay);
    else if (/^link-(cut|mend)$/.test(moment.event)) changes.push(moment);
    else if (/^fault/.test(moment.event)) nameFibre(moment, run.network, changes);
  }
}
