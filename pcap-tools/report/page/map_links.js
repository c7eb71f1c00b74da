// The map's links, and on them what changes with time: discovery, faults, and the calls' light.

import { classes, pathThrough, svg } from "./dom.js";
import { along, boxAround, overlap, sideways } from "./geometry.js";
import { carriesHop, joinsDomains } from "./network.js";
import { channelName, counted, textWidth } from "./text.js";

const CHANNEL_COLOURS =
  ["#d92d48", "#0b74de", "#0a9a5b", "#e57300", "#8b3fd9", "#008f9c", "#c92a95", "#7d8500"];
const BUNDLE_GAP = 11, LANE_GAP = 4.5, LANES_WIDTH_MAX = 22;
const CHIP_FONT = "700 10px", CHIP_HEIGHT = 16;

/** @type {(channel: number) => string} */
export const channelColour = (channel) => CHANNEL_COLOURS[(channel - 1) % CHANNEL_COLOURS.length];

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
  if (element.getAttribute("class") !== name) element.setAttribute("class", name);
  if (element.getAttribute("style") !== style) element.setAttribute("style", style);
}

/**
 * A cross for a cut, or a wave for an impairment.
 * @type {(state: string) => SVGElement}
 */
export const drawFault = (state) => svg("g", { class: `fault ${state}` },
  svg("circle", { r: 8 }),
  svg("path", { d: state === "up" ? "M-5 0q2.5-6 5 0t5 0" : "M-3.5-3.5l7 7m0-7l-7 7" }));

/**
 * A lane for each channel in use, in that channel's colour.
 * @type {(lights: Light[], segment: Segment, call?: Call) => SVGElement[]}
 */
export function drawLights(lights, segment, call) {
  const gap = Math.min(LANE_GAP, LANES_WIDTH_MAX / lights.length);
  return lights.map((light, lane) => {
    const picked = call && light.call === call.name;
    const standby = picked && call.protectionHops.some((hop) =>
      carriesHop(light.link, hop) && hop.channel === light.channel);
    return svg("path", {
      class: classes("light", picked && "picked", standby && "standby"),
      "data-call": light.call,
      stroke: channelColour(light.channel),
      d: pathThrough(sideways(segment, (lane - (lights.length - 1) / 2) * gap)),
    });
  });
}

/**
 * The channel's name, at a free place along the link, which is then added to `taken`.
 * @type {(light: Light, segment: Segment, room: import("./room.js").Room, taken: Box[]) =>
 *   SVGElement[]}
 */
export function drawChip(light, segment, room, taken) {
  const text = channelName(light.link, light.channel), width = textWidth(text, CHIP_FONT) + 9;
  const box = [0.5, 0.4, 0.6, 0.3, 0.7]
    .map((share) => boxAround(along(segment, share), width, CHIP_HEIGHT))
    .find((each) => room.isFree(each) && !taken.some((other) => overlap(each, other)));
  if (!box) return [];
  taken.push(box);
  return [svg("g", { class: "chip" },
    svg("rect", { ...box, rx: CHIP_HEIGHT / 2, fill: channelColour(light.channel) }),
    svg("text", { x: box.x + width / 2, y: box.y + 11.5 }, text))];
}
