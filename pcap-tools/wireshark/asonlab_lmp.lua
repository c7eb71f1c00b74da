-- In LMP: our verify transport mechanisms, the private objects of coded discovery, and
-- CHANNEL_STATUS, whose direction bit Wireshark 4.0 takes for part of the status.

local Schema = require("asonlab_schema")
local schema = Schema.new("ason_lmp")

local HEADER_SIZE, OBJECT_HEADER_SIZE = 8, 4
local INTERFACE_ID, BEGIN_VERIFY, BEGIN_VERIFY_ACK, DATA_LINK, CHANNEL_STATUS = 4, 8, 9, 12, 13

local transport = Schema.overlay(
    schema:hexadecimal("transport", "Verify transport mechanism", 2),
    schema:flag("transport.payload", "Test crosses the data link", 2, 0x8000),
    schema:flag("transport.light", "Only light crosses the data link", 2, 0x4000),
    schema:flag("transport.coded", "Coded light", 2, 0x2000))
local local_interface = schema:number("local_interface_id", "Local interface", 4)

local object_header = {
    schema:bits("c_type", "C-Type", 1, 1, 7),
    schema:number("class", "Class", 1),
    schema:number("length", "Length", 2),
}

local function transport_at(offset)
    return function(object)
        object:skip(offset)
        object:read({ transport })
    end
end

local function list_of(title, items)
    return function(object)
        while object:left() > 0 do
            object:take(4 * #items, title):read(items)
        end
    end
end

-- By class, and then by C-Type.
local objects = {
    [BEGIN_VERIFY] = {
        { "BEGIN_VERIFY", transport_at(10) },
        [120] = { "BEGIN_VERIFY for coded discovery", {
            schema:number("rounds", "Rounds", 2),
            transport,
            schema:number("data_link_count", "Data links", 4),
            schema:number("fibre_count", "Fibres", 4),
            schema:number("key", "Key", 4),
        } },
    },
    [BEGIN_VERIFY_ACK] = { { "BEGIN_VERIFY_ACK", transport_at(2) } },
    [INTERFACE_ID] = {
        [120] = { "Round of coded discovery", {
            schema:number("round", "Round", 2),
            schema:number("wait_ms", "Wait (ms)", 2),
        } },
    },
    [CHANNEL_STATUS] = {
        [3] = { "CHANNEL_STATUS", list_of("Data link", {
            schema:number("interface_id", "Interface", 4),
            Schema.overlay(
                schema:bits("active", "Allocated to a call", 4, 0, 1),
                schema:bits("transmit", "Direction", 4, 1, 1, { [0] = "receive", "transmit" }),
                schema:bits("status", "Status", 4, 2, 30, { "okay", "degraded", "failed" })),
        }) },
    },
    [DATA_LINK] = {
        [120] = { "Readings of coded discovery", list_of("Reading", {
            schema:number("link_id", "TE link", 4),
            local_interface,
            schema:number("wavelength", "Wavelength", 4),
            schema:hexadecimal("word", "Code word seen", 4),
        }) },
        [121] = { "Matches of coded discovery", list_of("Match", {
            local_interface,
            schema:number("remote_interface_id", "Remote interface", 4),
        }) },
    },
}

local function dissect(message)
    if message:left() < HEADER_SIZE or message:peek(4, 2) ~= message:left() then
        return
    end
    message:skip(HEADER_SIZE)
    while message:left() > 0 do
        local kind = (objects[message:peek(1, 1)] or {})[message:peek(0, 1) % 0x80]
        local object = message:take(message:peek(2, 2), kind and kind[1])
        if kind then
            object:read(object_header)
            object:read_layout(kind[2])
        else
            object:skip(OBJECT_HEADER_SIZE)
        end
    end
end

return {
    schema = schema, title = "LMP extensions for all-optical discovery",
    after = "lmp", dissect = dissect,
}
