// The map as a file of its own, for a slide.

import { byId, html, svg } from "./dom.js";

/** @param {string} name */
export function saveMap(name) {
  const map = byId("map"), copy = /** @type {Element} */ (map.cloneNode(true));
  copy.setAttribute("viewBox", `0 0 ${map.clientWidth} ${map.clientHeight}`);
  copy.prepend(svg("style", {}, byId("style").textContent || ""));
  const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
  html("a", { href: URL.createObjectURL(file), download: `${name}.svg` }).click();
}
