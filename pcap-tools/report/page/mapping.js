// What a node does to a message as it passes it on. At a gateway that is the interworking of the
// Kei-han-na paper. A mapping is shown only if the two messages do have the value in those fields.

import { fieldRows } from "./fields.js";
import { isLost } from "./moments.js";

/** Fields of GENERALIZED_UNI, what stands for each in a GMPLS domain, and their names. */
const EQUIVALENTS = [
  { uni: "destination_tna", gmpls: /^session\.destination$/,
    uniName: "the destination TNA", gmplsName: "the tunnel end point of SESSION" },
  { uni: "source_tna", gmpls: /^sender_template\.address$/,
    uniName: "the source TNA", gmplsName: "the tunnel sender of SENDER_TEMPLATE" },
  { uni: "egress_label.label", gmpls: /^explicit_route\.hops\./,
    uniName: "the egress label", gmplsName: "the last label of EXPLICIT_ROUTE" },
];

/** What ties a call's sessions together, from one to the next. */
const CARRIED = [
  ["generalized_uni.destination_tna", "The destination TNA is carried over."],
  ["generalized_uni.source_tna", "The source TNA is carried over."],
  ["generalized_uni.egress_label.label", "The egress label is carried over."],
  ["call_id.local_id_low", "CALL_ID is carried over, and ties the sessions into one call."],
  ["conn_id", "CONN_ID is carried over, and names the lightpath in every AS."],
];

/** @type {(text: string) => string} */
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** @type {(rows: FieldRow[], path: string) => FieldRow | undefined} */
const rowAt = (rows, path) => rows.find((row) => row.path === path);

/** @type {(ason: FieldRow[], gmpls: FieldRow[], toGmpls: boolean) => Mapping[]} */
function translations(ason, gmpls, toGmpls) {
  return EQUIVALENTS.flatMap(({ uni, gmpls: pattern, uniName, gmplsName }) => {
    const near = rowAt(ason, `generalized_uni.${uni}`);
    const far = near && gmpls.filter(({ path, value }) =>
      pattern.test(path) && (value === near.value || value.label === near.value)).pop();
    if (!near || !far) return [];
    return toGmpls
      ? [{ from: near.path, to: far.path, text: `${capitalised(uniName)} becomes ${gmplsName}.` }]
      : [{ from: far.path, to: near.path, text: `${capitalised(gmplsName)} becomes ${uniName}.` }];
  });
}

/** @type {(incoming: Message, outgoing: Message) => Mapping[]} */
export function mappingsBetween(incoming, outgoing) {
  const before = fieldRows(incoming), after = fieldRows(outgoing);
  const had = incoming.fields, has = outgoing.fields;
  /** @type {Mapping[]} */
  const mappings = [];
  if (had.generalized_uni && !has.generalized_uni)
    mappings.push(...translations(before, after, true));
  if (has.generalized_uni && !had.generalized_uni)
    mappings.push(...translations(after, before, false));
  for (const [path, text] of CARRIED) {
    const from = rowAt(before, path), to = rowAt(after, path);
    if (from && to && from.value === to.value) mappings.push({ from: path, to: path, text });
  }
  if (has.call_id && !had.call_id)
    mappings.push({ to: "call_id.local_id_low", text: "CALL_ID is added, since GMPLS has none." });
  if (had.call_id && has.call_id && !had.call_id.c_type && has.call_id.c_type) {
    const text = "The client's CALL_ID is all zeros, so the first network node assigns one.";
    mappings.push({ from: "call_id.local_id_low", to: "call_id.local_id_low", text });
  }
  if (had.lambda_ri && has.lambda_ri && has.lambda_ri.length < had.lambda_ri.length) {
    const text = "Lambda RI keeps the wavelengths that are free on the next link too.";
    mappings.push({ from: "lambda_ri", to: "lambda_ri", text });
  }
  return mappings;
}

/** @type {(message: Message) => string} messages of one errand do the same job for a call */
const errandOf = ({ kind, fields }) => JSON.stringify([
  kind.protocol, kind.name, fields.subcode, fields.conn_id,
  fields.error_spec && [fields.error_spec.code, fields.error_spec.value],
  Boolean(fields.admin_status && fields.admin_status.deleting),
]);

/** @type {(message: Message) => boolean} */
const isRefusal = ({ kind }) => /Err|Tear/.test(kind.name);

/** @type {(message: Message) => boolean} one that a node may send anew after a refusal */
const isRequest = ({ kind }) => /^(Path|Discovery)$/.test(kind.name);

/** A protecting LSP has the ID of the one that it protects, but for the top bit. */
function areOfOneRoute(/** @type {Message} */ { fields: a }, /** @type {Message} */ { fields: b }) {
  const [one, other] = [a, b].map((it) => (it.sender_template || it.filter_spec || {}).lsp_id);
  const isOneLsp = one === undefined || other === undefined || (one ^ other) % 0x8000 === 0;
  return isOneLsp && a.conn_id === b.conn_id &&
    !(a.protection && b.protection && a.protection.protecting !== b.protection.protecting);
}

/**
 * Whether the node can have sent the one message because it got the other. Much that comes between
 * the two shows that it did not.
 * @type {(incoming: Message, outgoing: Message, call: Call) => boolean}
 */
function leadsTo(incoming, outgoing, { messages }) {
  const node = incoming.destination, errand = errandOf(incoming);
  const breaksTheChain = (/** @type {Message} */ other) => {
    const isAlike = errandOf(other) === errand;
    if (other.source === node) {
      // It has turned round, as from asking to refusing; or has passed the message on already.
      return isAlike ? other.destination === outgoing.destination && !isRequest(other)
        : other.kind.name !== "Ack" && isRefusal(other) !== isRefusal(incoming) &&
          !(isRequest(incoming) && other.destination !== incoming.source && other.fields.session);
    }
    // It has been sent the message anew, or has been asked by the one that it then answers.
    return other.destination === node && !isLost(other) &&
      (isAlike ? other.source === incoming.source
        : other.source === outgoing.destination && isRequest(other));
  };
  return !isLost(incoming) && !messages
    .slice(messages.indexOf(incoming) + 1, messages.indexOf(outgoing))
    .some((other) => areOfOneRoute(other, incoming) && breaksTheChain(other));
}

/**
 * The message as its destination passed it on, and as its source had received it.
 * @type {(message: Message, call: Call) => {node: string, incoming: Message, outgoing: Message}[]}
 */
export function passagesOf(message, call) {
  if (message.kind.name === "Ack") return [];
  const errand = errandOf(message), { source, destination } = message;
  const alike = call.messages.filter((m) => errandOf(m) === errand && areOfOneRoute(m, message));
  const at = alike.indexOf(message);
  const next = alike.slice(at + 1)
    .find((m) => m.source === destination && m.destination !== source);
  const earlier = alike.slice(0, at).reverse()
    .find((m) => m.destination === source && m.source !== destination && !isLost(m));
  return [
    ...(next ? [{ node: destination, incoming: message, outgoing: next }] : []),
    ...(earlier ? [{ node: source, incoming: earlier, outgoing: message }] : []),
  ].filter(({ incoming, outgoing }) => leadsTo(incoming, outgoing, call));
}
