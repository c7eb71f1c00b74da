/* What data.c and messages.c write, a JSON object to a line; and what the page makes of it. */

/** The line {"network", "live"} holds lab.json. */
interface LabFile {
  description?: string;
  domains: Record<string, { model: string; as: number; routing?: string; switching?: string }>;
  nodes: Record<string, LabFileNode>;
  links: LabFileLink[];
}

interface LabFileNode {
  role: string;
  domain: string;
  address: string;
  label?: string;
  position?: [number, number];
  subnetwork?: string;
}

interface LabFileLink {
  ends: [string, string];
  channels?: number;
  wavelengths?: number[];
  ports?: [number, number][];
  addresses?: [string, string];
}

/** The line {"results"} holds results.json, without the calls. */
interface Results {
  lab: string;
  passed: number;
  failed: number;
  tests: Test[];
}

interface Test {
  title: string;
  passed: boolean;
  error?: string;
  steps: { command: string; passed: boolean; duration_ms?: number; error?: string }[];
}

/** A line of events.jsonl. */
interface LabEvent {
  event: string;
  time: number;
  [field: string]: any;
}

/** A line for each kind of message, numbered from 0. */
interface Kind {
  protocol: string;
  name: string;
  purpose?: string;
  section?: string;
}

/** A line for each message. On the line, `kind` is a number. */
interface Message {
  frame: number;
  time: number;
  kind: Kind;
  source: string;
  destination: string;
  link: string;
  call?: string;
  origin?: string;
  summary: string;
  problem?: string;
  fate?: "dropped" | "held";
  fields: Record<string, any>;
}

/** The last line: how many messages did not fit, by protocol and by call. */
interface Omissions {
  left_out: Record<string, number>;
  calls_cut: Record<string, number>;
}

interface Domain {
  name: string;
  index: number;
  model: string;
  as: number;
  routing?: string;
  switching?: string;
}

interface LabNode extends Omit<LabFileNode, "domain"> {
  name: string;
  index: number;
  domain: Domain;
  links: Link[];
  ports: Map<number, DataLink>;
}

interface Link {
  name: string;
  index: number;
  ends: LabNode[];
  channels: number[];
  /** This link and those parallel to it. */
  bundle: Link[];
}

interface DataLink {
  link: Link;
  channel: number;
}

interface Network {
  description: string;
  domains: Domain[];
  nodes: LabNode[];
  links: Link[];
  nodeNamed: Map<string, LabNode>;
  /** Node names, by each of their addresses. */
  owners: Map<string, string>;
}

interface Hop {
  from: string;
  to: string;
  channel: number;
}

/** One use of a name, from its `call add` on. */
interface Call {
  name: string;
  index: number;
  source: string;
  destination: string;
  /** The number of the scenario's test that added it, or -1. */
  test: number;
  requested: number;
  /** A program of the user's has placed it, with no `call add`. */
  unasked?: boolean;
  /** When it came up or was refused; Infinity until then. */
  settled: number;
  setupMs?: number;
  error?: { node: string; reason: string };
  hops: Hop[];
  protectionHops: Hop[];
  sessions: { kind: string; from: string; to: string }[];
  messages: Message[];
}

interface Run {
  name: string;
  live: boolean;
  network: Network;
  results?: Results;
  events: LabEvent[];
  messages: Message[];
  calls: Call[];
  omissions: Omissions;
  warnings: string[];
}

/** What the ladder shows, and the map marks. */
interface Subject {
  call?: Call;
  node?: LabNode;
  link?: Link;
}

/** What a part of the page may ask of the whole. */
interface Actions {
  pick(subject: Subject): void;
  open(message: Message): void;
  seek(time: number): void;
}

/** A call's light on a data link. */
interface Light extends DataLink {
  call: string;
}

interface Point {
  x: number;
  y: number;
}

interface Box extends Point {
  width: number;
  height: number;
}

type Segment = [Point, Point];

/** A line of a message's fields. `group` is its top-level key. */
interface FieldRow {
  group: string;
  path: string;
  label: string;
  value: any;
}

/** A value that a gateway takes from one field and puts in another. Paths are FieldRow's. */
interface Mapping {
  from?: string;
  to?: string;
  text: string;
}
