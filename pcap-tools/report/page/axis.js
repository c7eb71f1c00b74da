// The slider's scale. A call takes milliseconds and a pause seconds, so the scale is not even:
// each stretch between two landmarks gets the same room, and start-up gets a fifth or more.

const LANDMARK = /^(lab-|converged|test|step|call-(requested|up|failed|deleted)|link-|node-|crash)/;
const MICROSECOND = 1e-6;

/**
 * A virtual clock stands still between commands. So that the slider can stop at each landmark,
 * whatever follows one at the same instant is put a microsecond later.
 * @param {LabEvent[]} events in order of time
 */
export function separateLandmarks(events) {
  let earliest = -Infinity;
  for (const event of events) {
    event.logged = event.time;
    event.time = Math.max(event.time, earliest);
    earliest = event.time + (LANDMARK.test(event.event) ? MICROSECOND : 0);
  }
}

/** The index of the last value that is at most `limit`, or 0. */
function lastAtMost(/** @type {number[]} */ values, /** @type {number} */ limit) {
  let low = 0, high = values.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** @type {(value: number, from: number[], to: number[]) => number} */
function interpolate(value, from, to) {
  const i = lastAtMost(from, value);
  if (i + 1 === from.length || value <= from[i]) return to[i];
  return to[i] + ((to[i + 1] - to[i]) * (value - from[i])) / (from[i + 1] - from[i]);
}

export class Axis {
  /** @param {LabEvent[]} events */
  constructor(events) {
    this.times = events.length ? events.map((event) => event.time) : [0];
    const marks = [...this.times.keys()].filter((i) =>
      i === 0 || i + 1 === events.length || LANDMARK.test(events[i].event));
    this.landmarks = marks.map((i) => this.times[i]);
    this.start = this.times[0];
    this.end = this.times[this.times.length - 1];

    // Within a stretch, half of the room goes by time and half by the number of events.
    const places = [0];
    marks.slice(1).forEach((last, stretch) => {
      const first = marks[stretch], base = places[first];
      const room = stretch === 0 ? Math.max(1, marks.length / 4) : 1;
      const span = this.times[last] - this.times[first] || 1;
      for (let i = first + 1; i <= last; i++) {
        const share = (i - first) / (last - first) + (this.times[i] - this.times[first]) / span;
        places.push(base + (room * share) / 2);
      }
    });
    const whole = places[places.length - 1] || 1;
    this.places = places.map((place) => place / whole);
  }

  /**
   * From 0 to 1.
   * @param {number} time
   */
  placeOf(time) {
    return interpolate(time, this.times, this.places);
  }

  /** @param {number} place */
  timeAt(place) {
    return interpolate(place, this.places, this.times);
  }

  /** @param {number} time */
  landmarkBefore(time) {
    return this.landmarks.filter((each) => each < time).pop() || this.start;
  }

  /** @param {number} time */
  landmarkAfter(time) {
    return this.landmarks.find((each) => each > time) || this.end;
  }
}
