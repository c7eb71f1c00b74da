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
  const link = { name, index: network.links.length, ends, channels: channelsOf(file), bundle };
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
    return { ...entry, name, index, domain, links: [], ports: new Map() };
  });
  const network = {
    description: file.description || "",
    domains,
    nodes,
    links: [],
    nodeNamed: new Map(nodes.map((node) => [node.name, node])),
    owners: new Map(nodes.map((node) => [node.address, node.name])),
  };
  for (const link of file.links) addLink(network, link);
  return network;
}

/** @type {(link: Link, node: LabNode) => LabNode} */
export const farEnd = (link, node) => link.ends[link.ends[0] === node ? 1 : 0];

/** @type {(link: Link) => boolean} */
export const joinsDomains = (link) => link.ends[0].domain !== link.ends[1].domain;

/** @type {(link: Link, hop: Hop) => boolean} */
export const carriesHop = (link, hop) =>
  link.ends.every((end) => end.name === hop.from || end.name === hop.to);
