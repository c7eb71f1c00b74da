// The map's size, zoom and pan. Zooming spreads the nodes, and leaves them and their labels as
// large as they were, so it asks for a new drawing; panning only moves the drawing.

import { byId } from "./dom.js";
import { clamp } from "./geometry.js";

const ZOOM_MAX = 16, ZOOM_STEP = 1.6;

export class Viewport {
  constructor(/** @type {HTMLElement} */ frame, /** @type {SVGElement} */ content,
    /** @type {() => void} */ redraw) {
    this.content = content;
    this.redraw = redraw;
    this.width = frame.clientWidth;
    this.height = frame.clientHeight;
    this.zoom = 1;
    this.pan = { x: 0, y: 0 };
    this.pending = 0;

    new ResizeObserver(() => this.resize(frame.clientWidth, frame.clientHeight)).observe(frame);
    frame.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1 || this.zoom === 1 || !(event.movementX || event.movementY)) return;
      frame.setPointerCapture(event.pointerId); // so that a drag from a node does not pick it
      this.panTo(this.pan.x + event.movementX, this.pan.y + event.movementY);
    });
    frame.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const { left, top } = frame.getBoundingClientRect();
      this.zoomBy(2 ** (-event.deltaY / 200), { x: event.clientX - left, y: event.clientY - top });
    }, { passive: false });
    byId("zoom-in").addEventListener("click", () => this.zoomBy(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.zoomBy(1 / ZOOM_STEP));
    byId("zoom-fit").addEventListener("click", () => this.zoomBy(0));
  }

  /** @type {(width: number, height: number) => void} */
  resize(width, height) {
    if (!width || !height || (width === this.width && height === this.height)) return;
    Object.assign(this, { width, height });
    this.zoomBy(1);
  }

  /** @type {(x: number, y: number) => void} */
  panTo(x, y) {
    this.pan.x = clamp(x, this.width * (1 - this.zoom), 0);
    this.pan.y = clamp(y, this.height * (1 - this.zoom), 0);
    if (!this.pending)
      this.content.setAttribute("transform", `translate(${this.pan.x} ${this.pan.y})`);
  }

  /** @param {Point} place in the drawing */
  bringIntoView({ x, y }) {
    const [left, top] = [x + this.pan.x, y + this.pan.y];
    if (left < 0 || left > this.width || top < 0 || top > this.height)
      this.panTo(this.width / 2 - x, this.height / 2 - y);
  }

  /** @type {(factor: number, fixed?: Point) => void} */
  zoomBy(factor, fixed = { x: this.width / 2, y: this.height / 2 }) {
    const zoom = clamp(this.zoom * factor, 1, ZOOM_MAX), change = zoom / this.zoom;
    this.zoom = zoom;
    this.pending = this.pending || requestAnimationFrame(() => {
      this.pending = 0;
      this.redraw();
      this.panTo(this.pan.x, this.pan.y);
    });
    const { x, y } = this.pan;
    this.panTo(fixed.x + (x - fixed.x) * change, fixed.y + (y - fixed.y) * change);
  }
}
