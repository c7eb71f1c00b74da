// The map's links, and on them what changes with time: discovery, faults, and the calls' light.

import { stateStyle } from "./calls.js";
import { classes, pathThrough, setClass, svg } from "./dom.js";
import { along, boxAround, distance, overlap, sideways } from "./geometry.js";
import { joinsDomains } from "./network.js";
import { channelName, counted, textWidth } from "./text.js";

/** None is red, which is kept for faults. */
const CHANNEL_COLOURS =
  ["#0b63ce", "#0a9a5b", "#8b3fd9", "#c76a00", "#008f9c", "#b0309f", "#6f7a00", "#7a5230"];
const BREAK_WIDTH = 16;
const BUNDLE_GAP = 11, LANE_GAP = 4.5, LANES_WIDTH_MAX = 22;
const CHIP_FONT = "700 10px", CHIP_HEIGHT = 15;
const CHIP_PLACES = [0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78];

/** @type {(channel: number) => string} */
export const channelColour = (channel) =>
  (channel ? CHANNEL_COLOURS[(channel - 1) % CHANNEL_COLOURS.length] : "#4a566a");

/** @type {(link: Link, points: Point[]) => Segment} parallel links lie side by side */
export function segmentOf(link, points) {
  const [a, b] = link.bundle[0].ends.map((node) => points[node.index]);
  const gap = Math.min(BUNDLE_GAP, (2 * BUNDLE_GAP) / link.bundle.length);
  return sideways([a, b], (link.bundle.indexOf(link) - (link.bundle.length - 1) / 2) * gap);
}

/** @type {(link: Link, segment: Segment, pick: () => void) => SVGElement} */
export function drawLink(link, segment, pick) {
  const d = pathThrough(segment);
  const about = link.channels.length ? counted(link.channels.length, "channel") : "packet link";
  return svg("g", { "data-link": link.name, click: pick },
    svg("title", {}, `${link.name}\n${about}`),
    svg("path", { class: "reach", d }),
    svg("path", { class: "dark", d }),
    svg("path", { class: "known", d, pathLength: 1 }));
}

/** @type {(element: Element, link: Link, known: number, state: string, picked: boolean) => void} */
export function updateLink(element, link, known, state, picked) {
  const name = classes("link", state, picked && "picked", joinsDomains(link) && "e-nni",
    !link.channels.length && "packet");
  const style = `--known: ${known}`;
  setClass(element, name);
  if (element.getAttribute("style") !== style) element.setAttribute("style", style);
}

/**
 * Around the origin, for a link that runs from left to right: a break for a cut fibre, a warning
 * sign for a cut IPCC, and a wave for an impairment.
 * @type {(kind: string, angle?: number) => SVGElement}
 */
export function drawFault(kind, angle = 0) {
  const d = kind === "impaired" ? "M-8 0q4-9 8 0t8 0" : "M3-12l-7 12h7l-6 12";
  const shapes = kind === "control-cut"
    ? [svg("path", { class: "sign", d: "M0-9l9 16h-18z" }), svg("path", { d: "M0-3v4m0 3v.1" })]
    : [svg("path", { class: "glow", d }), svg("path", { d })];
  const transform = kind !== "control-cut" && `rotate(${angle.toFixed(1)})`;
  return svg("g", { class: `fault ${kind}`, transform }, ...shapes);
}

/** @type {(segment: Segment) => string} */
function brokenPath(segment) {
  const half = Math.min(0.3, BREAK_WIDTH / 2 / (distance(...segment) || 1));
  return pathThrough([segment[0], along(segment, 0.5 - half)]) +
    pathThrough([along(segment, 0.5 + half), segment[1]]);
}

/**
 * Side by side, each in its channel's colour. None is drawn across a cut.
 * @type {(lanes: Lane[], segment: Segment, isCut: boolean, picked?: Call) => SVGElement[]}
 */
export function drawLanes(lanes, segment, isCut, picked) {
  const gap = Math.min(LANE_GAP, LANES_WIDTH_MAX / lanes.length);
  return lanes.map(({ link, channel, call, role, state, isConnected }, i) => {
    const own = sideways(segment, (i - (lanes.length - 1) / 2) * gap);
    return svg("path", {
      class: classes("light", role, state && stateStyle(state), call && call === picked && "picked",
        !isConnected && "unconnected", isCut && "broken"),
      "data-call": call && call.name, "data-on": link.name, "data-channel": channel,
      stroke: channelColour(channel), d: isCut ? brokenPath(own) : pathThrough(own),
    });
  });
}

/**
 * The channel's name, at a free place along the link, which is then added to `taken`.
 * @type {(light: Lane, segment: Segment, room: import("./room.js").Room, taken: Box[]) =>
 *   SVGElement[]}
 */
export function drawChip(light, segment, room, taken) {
  const text = channelName(light.link, light.channel), width = textWidth(text, CHIP_FONT) + 9;
  const box = [0, 7, -7]
    .flatMap((offset) => CHIP_PLACES.map((share) => along(sideways(segment, offset), share)))
    .map((place) => boxAround(place, width, CHIP_HEIGHT))
    .find((each) => room.isFree(each) && !taken.some((other) => overlap(each, other)));
  if (!box) return [];
  taken.push(box);
  return [svg("g", { class: "chip" },
    svg("rect", { ...box, rx: CHIP_HEIGHT / 2, fill: channelColour(light.channel) }),
    svg("text", { x: box.x + width / 2, y: box.y + 11 }, text))];
}
