// A run is one series of moments, each an event or a message. The slider, the map, the ladder and
// the caption all stand at one place in it. A place is an index, `at`, and not a time, because a
// virtual clock stands still through many events.

const STOP = new RegExp("^(lab-|converged|test|step|verdict|link-|node-|crash|fault|" +
  "cross-connect-failed|message-(dropped|held)|" +
  "call-(requested|up|failed|deleted|lost|(not-)?rerouted))");
const TROUBLE = /^(link-cut|node-kill|crash|fault|.*-(failed|lost|dropped)|call-not-rerouted)$/;
const REPAIR = /^(link-mend|node-start|fault-cleared|call-(up|rerouted))$/;
const DETOUR = /^(link-(set|drop|hold|release)|message-held)$/;

/** @type {Record<string, Tone | undefined>} */
const CHANGE_TONES =
  { down: "bad", back: "good", restored: "good", switched: "wary", moved: "wary" };

/** @type {(moment: Moment) => moment is Message} */
export const isMessage = (moment) => !("event" in moment);

/** @type {(message: Message) => boolean} */
export const isLost = ({ fate }) => fate === "dropped" || fate === "lost";

/** @type {(time: number) => number} */
export const microseconds = (time) => Math.round(time * 1e6);

/**
 * At one instant, what the nodes did comes before the messages that they sent for it.
 * @type {(events: LabEvent[], messages: Message[]) => Moment[]}
 */
export function orderMoments(events, messages) {
  const rank = (/** @type {Moment} */ moment) =>
    (isMessage(moment) ? 1 : moment.event === "lab-stop" ? 2 : 0);
  const moments = [...events, ...messages]
    .sort((a, b) => microseconds(a.time) - microseconds(b.time) || rank(a) - rank(b));
  moments.forEach((moment, at) => (moment.at = at));
  return moments;
}

/**
 * Whether ‹ and › stop there.
 * @type {(moment: Moment) => boolean}
 */
export const isStop = (moment) =>
  !isMessage(moment) && (STOP.test(moment.event) || moment.change !== undefined);

/**
 * The colour of an event's tick on the slider, if it has one.
 * @type {(event: LabEvent) => Tone | undefined}
 */
export function toneOf({ event, change }) {
  if (change) return CHANGE_TONES[change];
  if (TROUBLE.test(event)) return "bad";
  return REPAIR.test(event) ? "good" : DETOUR.test(event) ? "wary" : undefined;
}

/**
 * The index of the last of `count` rising values that is at most `limit`, or -1.
 * @type {(count: number, valueAt: (i: number) => number, limit: number) => number}
 */
export function lastAtMost(count, valueAt, limit) {
  let low = -1, high = count - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (valueAt(middle) <= limit) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** @type {(things: {at: number}[], at: number) => number} the last that is not later, or -1 */
export const lastBy = (things, at) => lastAtMost(things.length, (i) => things[i].at, at);

/**
 * The one clock of the page: seconds since the lab began.
 * @type {(run: Run, time: number) => string}
 */
export const clockText = ({ moments }, time) =>
  `${((microseconds(time) - microseconds(moments[0].time)) / 1e6).toFixed(4)} s`;

/** @type {(event: LabEvent) => boolean} whether the link's fibre is cut after a cut or a mend */
export const leavesFibreCut = ({ state }) => state === "cut" || state === "data-cut";

/** @type {(event: LabEvent) => boolean} a `link set` that sets an impairment, and leaves one */
export const isImpairing = ({ event, set, impairments = {} }) =>
  event === "link-set" && Object.keys(impairments).length > 0 &&
  (!set || Object.keys(set).some((key) => key !== "metric"));
