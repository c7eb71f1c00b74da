-- PONNI's information groups, which nest.

local Schema = require("asonlab_schema")
local gmpls = require("asonlab_gmpls")
local schema = Schema.new("ponni")

local groups = { schema = schema }

local function format_node(range)
    local child_level = range:range(1, 1):uint()
    if child_level == 0 then
        return "none"
    end
    return string.format("%d:%d:%s", range:range(0, 1):uint(), child_level,
        tostring(range:range(2, 16):ipv6()))
end

local function format_subnetwork(range)
    local words = {}
    for at = 1, 7, 2 do
        words[#words + 1] = string.format("%x", range:range(at, 2):uint())
    end
    while words[#words] == "0" do
        words[#words] = nil
    end
    return string.format("%s::/%d", table.concat(words, ":"), range:range(0, 1):uint())
end

local function format_label(range)
    if range:bitfield(0, 1) == 0 then
        return tostring(range:uint())
    end
    return string.format("%d.%d", range:bitfield(4, 12), range:bitfield(16, 16))
end

function groups.node_id(key, title)
    return schema:text(key, title, 18, format_node)
end

local bandwidth = schema:float("channel_bandwidth", "Bandwidth of a channel")
local bitmap = schema:bytes("bitmap", "Bitmap")
local free_channel = schema:number("free_channels", "Free channel", 4)
local srlg = schema:number("srlg", "Shared-risk group", 4)
local address = schema:address("address", "Address")
local as = schema:number("as", "AS", 4)
local switching, encoding = gmpls.switching(schema), gmpls.encoding(schema)

local potse_types = { "nodal", "link", "reachability", "inter-domain-link", "poar" }
local signals =
    { [0] = "VC-4", "VC-3", "VC-12", "VC-11", "VC-2", "VC-4-4c", "VC-4-16c", "VC-4-64c" }

-- A title and a layout. Whatever follows the layout is more groups.
local kinds = {
    [33] = { "Hierarchy", {
        schema:text("subnetwork", "Subnetwork", 9, format_subnetwork),
        groups.node_id("node", "The sender's node in it"),
    } },
    [63] = { "Origin", { groups.node_id("origin", "Origin"), schema:reserved(2) } },
    [64] = { "POTSE", {
        schema:number("potse.type", "Type", 2, potse_types),
        schema:reserved(2),
        schema:number("potse.id", "Identifier", 4),
        schema:number("potse.sequence", "Sequence number", 4),
        schema:hexadecimal("potse.checksum", "Checksum", 2),
        schema:number("potse.lifetime", "Remaining lifetime (s)", 2),
    } },
    [97] = { "Nodal", {
        address,
        schema:number("priority", "Leadership priority", 1),
        Schema.overlay(
            schema:flag("converts", "Converts wavelengths", 1, 0x80),
            schema:flag("poar", "Speaks POAR", 1, 0x40)),
        schema:reserved(2),
    } },
    [98] = { "Name", { schema:text("name", "Subnetwork's name") } },
    [128] = { "Resources", function(value)
        value:read({ bandwidth })
        value:read_bitmap(bitmap, free_channel, 1)
    end },
    [129] = { "Directionality", {
        schema:number("directionality", "Directionality", 1, { "unidirectional", "bidirectional" }),
    } },
    [130] = { "Traffic engineering", { schema:number("metric", "Metric", 4) } },
    [131] = { "Transport service", { switching, encoding } },
    [132] = { "Protection", { schema:hexadecimal("protection", "Protection", 1) } },
    [133] = { "Shared risks", function(value) value:read_all(srlg) end },
    [224] = { "Client", {
        address,
        schema:address("next_node", "Reached through"),
        schema:number("interface_id", "Interface ID", 4),
        as,
        schema:number("as_hops", "AS hops", 1),
        switching,
        encoding,
        Schema.overlay(
            schema:flag("gateway", "Is a gateway", 1, 0x80),
            schema:flag("external", "In another domain", 1, 0x40)),
    } },
    [225] = { "Members", {
        schema:address("first", "First address"),
        schema:number("count", "Count", 1),
    } },
    [288] = { "Link", {
        groups.node_id("peer", "Far end"),
        schema:number("fibres", "Fibres", 2),
        schema:address("remote_address", "Remote address"),
        schema:number("remote_port", "Remote port", 4),
    } },
    [768] = { "Scoped", {
        schema:address("server", "Server"),
        schema:number("level", "Level", 1),
        schema:reserved(3),
    } },
    [784] = { "Service", {
        schema:address("client", "Client"),
        schema:address("service.address", "Prefix"),
        schema:number("service.prefix_length", "Prefix length", 1),
        schema:number("service.scope", "Scope", 1),
        schema:reserved(2),
    } },
    [800] = { "OSPF service", {
        schema:address("service.area", "Area"),
        schema:number("service.priority", "Router priority", 4),
    } },
    [801] = { "BGP service", { schema:number("service.as", "AS", 4) } },
    [816] = { "MPLS service", { schema:text("service.label", "Label", 4, format_label) } },
    [817] = { "SDH service", {
        schema:number("service.signal", "Signal", 4, signals),
        schema:number("service.count", "Count", 4),
    } },
    [818] = { "ATM service", {
        schema:bytes("service.atm_address", "ATM address", 20),
        schema:number("service.cell_rate", "Cell rate", 4),
    } },
}
local unknown_group = { "Unknown group", { schema.unknown } }

local header = {
    schema:number("group", "Type", 2, Schema.titles(kinds)),
    schema:number("group.length", "Length", 2),
}
local padding = { schema:bytes("padding", "Padding") }

local DEPTH_MAX = 16

function groups.read(list, depth)
    depth = depth or 1
    while list:left() > 0 do
        local kind = depth <= DEPTH_MAX and kinds[list:peek(0, 2)] or unknown_group
        local length = list:peek(2, 2)
        local group = list:take(length + -length % 4, kind[1])
        group:read(header)
        local value = group:take(length - 4)
        value:read_layout(kind[2])
        groups.read(value, depth + 1)
        group:read(padding)
    end
end

return groups
