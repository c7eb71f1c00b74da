// lab.json as a graph.

/** @type {(file: LabFileLink) => number[]} rising, as the ports are */
function channelsOf(file) {
  if (file.wavelengths) return [...file.wavelengths].sort((a, b) => a - b);
  return (file.ports || []).map((_, i) => i + 1);
}

/** @type {(network: Network, file: LabFileLink) => void} */
function addLink(network, file) {
  const ends = file.ends.map((name) => /** @type {LabNode} */ (network.nodeNamed.get(name)));
  const twin = ends[0].links.find((other) => other.ends.includes(ends[1]));
  const bundle = twin ? twin.bundle : [];
  const number = bundle.filter((other) => other.ends[0] === ends[0]).length + 1;
  const name = file.ends.join("--") + (number > 1 ? `#${number}` : "");
  const channels = channelsOf(file), isManual = file.lmp === false;
  const link = { name, index: network.links.length, ends, channels, bundle, isManual, file };
  network.linkNamed.set(name, link);
  const reversed = name.replace(file.ends.join("--"), () => `${file.ends[1]}--${file.ends[0]}`);
  if (!network.linkNamed.has(reversed)) network.linkNamed.set(reversed, link);
  bundle.push(link);
  network.links.push(link);
  ends.forEach((node, end) => {
    node.links.push(link);
    if (file.addresses) network.owners.set(file.addresses[end], node.name);
    (file.ports || []).forEach((ports, i) =>
      node.ports.set(ports[end], { link, channel: link.channels[i] }));
  });
}

/** @type {(file: LabFile) => Network} */
export function readNetwork(file) {
  const domains = Object.entries(file.domains).map(([name, entry], index) =>
    ({ ...entry, name, index }));
  const domainNamed = new Map(domains.map((domain) => [domain.name, domain]));
  const nodes = Object.entries(file.nodes).map(([name, entry], index) => {
    const domain = /** @type {Domain} */ (domainNamed.get(entry.domain));
    const isForeign = entry.role === "external" || entry.command !== undefined;
    return { ...entry, name, index, domain, links: [], ports: new Map(), isForeign };
  });
  const network = {
    description: file.description || "",
    domains,
    nodes,
    links: [],
    nodeNamed: new Map(nodes.map((node) => [node.name, node])),
    linkNamed: new Map(),
    owners: new Map(nodes.map((node) => [node.address, node.name])),
  };
  for (const link of file.links) addLink(network, link);
  return network;
}

/** @type {(link: Link, node: LabNode) => LabNode} */
export const farEnd = (link, node) => link.ends[link.ends[0] === node ? 1 : 0];

/** @type {(link: Link) => boolean} */
export const joinsDomains = (link) => link.ends[0].domain !== link.ends[1].domain;

/**
 * The capture's name for a link's fibre has another word after the link's.
 * @type {(network: Network, name: string) => Link | undefined}
 */
export const findLink = (network, name) => network.linkNamed.get(name.split(" ")[0]);

/** @type {(network: Network, hop: Hop) => Link[]} those that it may be on */
export function linksOfHop(network, { from, to, channel }) {
  const node = network.nodeNamed.get(from);
  return (node ? node.links : []).filter((link) => node && farEnd(link, node).name === to &&
    (channel ? link.channels.includes(channel) : link.channels.length));
}
