-- PONNI and Proxy POAR packets, as docs/reference/ponni-formats.md lays them out.

local Schema = require("asonlab_schema")
local groups = require("asonlab_ponni_groups")
local schema = groups.schema

local hello = {
    groups.node_id("node_id", "Sender"),
    schema:flag("answer_wanted", "Answer wanted", 2, 0x8000),
    schema:number("interval", "Hello interval (s)", 2),
    schema:number("lifetime", "Lifetime of a registration (s)", 2),
    schema:number("instance", "Instance", 4),
    schema:number("revision", "Revision", 4),
    schema:number("heard_instance", "Instance heard", 4),
    schema:number("heard_revision", "Revision heard", 4),
}

local codes = { [0] = "accepted", "malformed", "too many", "out of order" }
local exchange = {
    schema:number("instance", "Instance", 4),
    schema:number("heard_instance", "Instance heard", 4),
    schema:number("sequence", "Sequence number", 4),
    schema:number("index", "Index", 4),
    schema:flag("more", "More to come", 1, 0x80),
    schema:number("code", "Code", 1, codes),
    schema:reserved(2),
}

local packets = {
    { "Hello", hello },
    { "POTSP", {} },
    { "Acknowledgement", {} },
    { "Database Summary", exchange },
    { "Request", exchange },
    [32] = { "Proxy POAR Client Hello", hello },
    [33] = { "Proxy POAR Server Hello", hello },
    [34] = { "Proxy POAR Registration", exchange },
    [35] = { "Proxy POAR Registration Acknowledgement", exchange },
    [36] = { "Proxy POAR Query", exchange },
    [37] = { "Proxy POAR Description", exchange },
}
local unknown_packet = { "Unknown", { schema.unknown } }

local header = {
    schema:number("type", "Type", 2, Schema.titles(packets)),
    schema:number("length", "Length", 2),
    schema:number("version", "Version", 1),
    schema:reserved(3),
}

local function dissect(packet)
    local kind = packets[packet:read(header).type] or unknown_packet
    packet:read(kind[2])
    groups.read(packet)
    return kind[1]
end

return {
    schema = schema, title = "Private Optical Network-to-Network Interface", column = "PONNI",
    table = "udp.port", key = 17010, dissect = dissect,
}
