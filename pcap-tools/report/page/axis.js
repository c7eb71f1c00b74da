// The slider's scale. A call takes milliseconds and a pause seconds, so the scale is not even:
// each stretch between two stops gets the same room, and start-up gets a fifth or more.

import { isStop, lastAtMost } from "./moments.js";

export class Axis {
  /** @param {Moment[]} moments */
  constructor(moments) {
    this.last = Math.max(0, moments.length - 1);
    this.stops = [...moments.keys()]
      .filter((i) => i === 0 || i === this.last || isStop(moments[i]));

    // Within a stretch, half of the room goes by time and half by the number of moments.
    const places = [0];
    this.stops.slice(1).forEach((last, stretch) => {
      const first = this.stops[stretch], base = places[first];
      const room = stretch === 0 ? Math.max(1, this.stops.length / 4) : 1;
      const span = moments[last].time - moments[first].time;
      for (let i = first + 1; i <= last; i++) {
        const byCount = (i - first) / (last - first);
        const byTime = span > 0 ? (moments[i].time - moments[first].time) / span : byCount;
        places.push(base + (room * (byCount + byTime)) / 2);
      }
    });
    const whole = places[places.length - 1] || 1;
    /** Of each moment, from 0 to 1. */
    this.places = places.map((place) => place / whole);
  }

  /** @param {number} place */
  momentAt(place) {
    return Math.max(0, lastAtMost(this.places.length, (i) => this.places[i], place));
  }

  /** @param {number} at */
  stopBefore(at) {
    return this.stops.filter((each) => each < at).pop() || 0;
  }

  /** @param {number} at */
  stopAfter(at) {
    return this.stops.find((each) => each > at) || this.last;
  }
}
