// The slider, its buttons, and the band above it that shows start-up, the tests and the faults.

import { Axis } from "./axis.js";
import { byId, classes, html, refill } from "./dom.js";
import { clamp } from "./geometry.js";
import { narrate } from "./narration.js";

const FAULT_EVENT = /^(link-(cut|set)|node-kill|crash|call-failed)$/;
const REPAIR_EVENT = /^(link-mend|node-start|call-up|call-rerouted)$/;

/** @type {(share: number) => string} */
const percent = (share) => `${(100 * share).toFixed(3)}%`;

export class Timeline {
  /** @param {Actions} actions */
  constructor(actions) {
    this.actions = actions;
    this.axis = new Axis([]);
    this.time = 0;
    this.playing = 0;
    this.slider = /** @type {HTMLInputElement} */ (byId("slider"));
    this.slider.addEventListener("input", () =>
      this.jump(this.axis.timeAt(Number(this.slider.value) / Number(this.slider.max))));
    byId("earlier").addEventListener("click", () => this.jump(this.axis.landmarkBefore(this.time)));
    byId("later").addEventListener("click", () => this.jump(this.axis.landmarkAfter(this.time)));
    byId("play").addEventListener("click", () => (this.playing ? this.pause() : this.play()));
  }

  /** @param {number} time */
  jump(time) {
    this.pause();
    this.actions.seek(time);
  }

  play() {
    const from = this.time < this.axis.end ? this.axis.placeOf(this.time) : 0;
    const began = performance.now(), lasts = clamp(500 * this.axis.landmarks.length, 8e3, 90e3);
    const advance = () => {
      const place = from + (performance.now() - began) / lasts;
      this.playing = requestAnimationFrame(advance);
      if (place >= 1) this.pause();
      this.actions.seek(this.axis.timeAt(place));
    };
    byId("play").textContent = "Pause";
    advance();
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = 0;
    byId("play").textContent = "Play";
  }

  /**
   * @param {string} name
   * @param {string} title
   * @param {number} from
   * @param {number} [to] without it, a tick
   */
  band(name, title, from, to) {
    const left = this.axis.placeOf(from);
    const width = to === undefined ? "" : `width: ${percent(this.axis.placeOf(to) - left)}`;
    const style = `left: ${percent(left)}; ${width}`;
    return html("span", { class: name, title, style, click: () => this.jump(from) },
      to !== undefined && title);
  }

  /** @param {Run} run */
  load({ events, results }) {
    this.axis = new Axis(events);
    const converged = events.find(({ event }) => event === "converged");
    const tests = events.filter(({ event }) => event === "test");
    const { start, end } = this.axis;
    refill(byId("bands"), [
      this.band("band", "discovery and routing", start, converged ? converged.time : end),
      ...tests.map((test, i) => {
        const result = results && results.tests[i];
        const name = classes("band", result && (result.passed ? "passed" : "failed"));
        return this.band(name, test.text, test.time, tests[i + 1] ? tests[i + 1].time : end);
      }),
      ...events.filter(({ event }) => FAULT_EVENT.test(event) || REPAIR_EVENT.test(event))
        .map((event) => this.band(classes("tick", FAULT_EVENT.test(event.event) && "failed"),
          narrate(event), event.time)),
    ]);
  }

  /** @type {(time: number, latest: LabEvent | undefined) => void} */
  show(time, latest) {
    this.time = time;
    this.slider.value = String(this.axis.placeOf(time) * Number(this.slider.max));
    byId("clock").textContent = `${(time - this.axis.start).toFixed(4)} s`;
    byId("narration").textContent = latest ? narrate(latest) : "";
    this.slider.setAttribute("aria-valuetext", byId("clock").textContent || "");
  }
}
