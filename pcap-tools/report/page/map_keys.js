// The keyboard on the map. The nodes are one stop of the Tab key, and the links another. The
// arrows go to the nearest in their direction, and Enter or the space bar picks.

import { distance } from "./geometry.js";

const ARROWS = new Map([
  ["ArrowRight", { x: 1, y: 0 }], ["ArrowLeft", { x: -1, y: 0 }],
  ["ArrowDown", { x: 0, y: 1 }], ["ArrowUp", { x: 0, y: -1 }],
]);

/** @type {(places: Point[], from: number, way: Point) => number} or `from`, if there is none */
function nearestTowards(places, from, way) {
  const here = places[from];
  let best = from, least = Infinity;
  places.forEach((place, i) => {
    const far = distance(here, place);
    const ahead = (place.x - here.x) * way.x + (place.y - here.y) * way.y;
    // Of those in one place, right and down lead to the next, and left and up to the one before.
    const isAhead = far ? ahead >= far * Math.SQRT1_2 - 1e-9 : i - from === way.x + way.y;
    if (isAhead && far < least) [best, least] = [i, far];
  });
  return best;
}

/** One layer of the map, whose children take the focus in turn. */
export class KeyedLayer {
  constructor(/** @type {SVGElement} */ layer, /** @type {(place: Point) => void} */ show) {
    this.layer = layer;
    /** @type {Point[]} */
    this.places = [];
    this.current = 0;
    layer.addEventListener("keydown", (event) => this.takeKey(event));
    // Not on the layer itself: a browser makes a Tab stop of an SVG element that listens for this.
    addEventListener("focusin", ({ target }) => {
      this.moveTo([...layer.children].findIndex((child) => child === target));
      if (layer.querySelector(":focus-visible")) show(this.places[this.current]);
    });
  }

  /** @type {(children: SVGElement[], places: Point[], names: string[]) => SVGElement[]} */
  adopt(children, places, names) {
    this.places = places;
    children.forEach((child, i) => {
      child.setAttribute("tabindex", i === this.current ? "0" : "-1");
      child.setAttribute("role", "button");
      child.setAttribute("aria-label", names[i]);
      child.setAttribute("data-key", names[i]);
    });
    return children;
  }

  /** @param {number} i */
  moveTo(i) {
    const { children } = this.layer;
    if (!children[i] || i === this.current) return;
    children[this.current].setAttribute("tabindex", "-1");
    children[(this.current = i)].setAttribute("tabindex", "0");
  }

  /** @param {KeyboardEvent} event */
  takeKey(event) {
    const way = ARROWS.get(event.key), { children } = this.layer;
    if (event.altKey) return;
    if (way) {
      const next = children[nearestTowards(this.places, this.current, way)];
      /** @type {SVGElement} */ (next).focus({ preventScroll: true });
    } else if (event.key === "Enter" || event.key === " ") {
      children[this.current].dispatchEvent(new Event("click"));
    } else {
      return;
    }
    event.preventDefault();
  }
}
