-- In RSVP: RecoveryPath and the Capability object (RFC 5063), the Acceptable Label Set (RFC 3473),
-- the empty CALL_ID of a new call (RFC 3474), and a route's subobject for a four-byte AS number.

local Schema = require("asonlab_schema")
local gmpls = require("asonlab_gmpls")
local schema = Schema.new("ason_rsvp")

local HEADER_SIZE, OBJECT_HEADER_SIZE, BUNDLE, RECOVERY_PATH = 8, 4, 12, 30
local AS4_SUBOBJECT, WAVEBAND, FLEXIBLE_GRID = 5, 3, 3

local message_type = schema:number("type", "Message type", 1, { [RECOVERY_PATH] = "RecoveryPath" })

local object_header = {
    schema:number("length", "Length", 2),
    schema:number("class", "Class", 1),
    schema:number("c_type", "C-Type", 1),
}

local capability = {
    Schema.overlay(
        schema:flag("recovery_path_transmit", "Sends RecoveryPath", 4, 0x4),
        schema:flag("recovery_path_desired", "Wants RecoveryPath", 4, 0x2),
        schema:flag("recovery_path_srefresh", "Takes it in a summary refresh", 4, 0x1)),
}

local function read_capability(object)
    object:read(object_header)
    object:read(capability)
end

local as_subobject = {
    Schema.overlay(
        schema:flag("loose", "Loose", 1, 0x80),
        schema:bits("subobject", "Type", 1, 1, 7, { [AS4_SUBOBJECT] = "four-byte AS" })),
    schema:number("length", "Length", 1),
    schema:reserved(2),
    schema:number("as", "AS", 4),
}

local function read_route(object)
    object:skip(OBJECT_HEADER_SIZE)
    while object:left() > 0 do
        local subobject = object:take(object:peek(1, 1), "AS hop")
        if subobject:peek(0, 1) % 0x80 == AS4_SUBOBJECT then
            subobject:read(as_subobject)
        end
    end
end

local label_set = {
    schema:number("action", "Action", 1, gmpls.label_set_actions),
    schema:reserved(1),
    schema:bits("label_type", "Label type", 2, 2, 14),
}
local label = schema:hexadecimal("labels", "Label", 4)
local wide_label = { schema:bytes("wide_labels", "Label") }

-- A set does not say how wide its labels are. A range has two, and else their kind must tell.
local function label_size(set, labels)
    if set.action == 2 or set.action == 3 then
        return math.floor(labels:left() / 2)
    elseif set.label_type == WAVEBAND then
        return 12
    end
    local is_flexible = labels:left() > 0 and math.floor(labels:peek(0, 1) / 0x20) == FLEXIBLE_GRID
    return is_flexible and 8 or 4
end

local function read_label_set(object)
    object:read(object_header)
    local size = label_size(object:read(label_set), object)
    while size > 4 and size % 4 == 0 and object:left() > 0 and object:left() % size == 0 do
        object:take(size):read(wide_label)
    end
    object:read_all(label)
end

local empty_call_id = {
    schema:bytes("empty_call_id", "For the network to assign"),
}

local function read_call_id(object)
    if object:peek(3, 1) == 0 then
        object:read(object_header)
        object:read(empty_call_id)
    end
end

local classes = {
    [20] = { "EXPLICIT_ROUTE", read_route },
    [21] = { "RECORD_ROUTE", read_route },
    [130] = { "ACCEPTABLE_LABEL_SET", read_label_set },
    [134] = { "CAPABILITY", read_capability },
    [200] = { "SECONDARY_EXPLICIT_ROUTE", read_route },
    [230] = { "CALL_ID", read_call_id },
}

local function dissect(message)
    if message:left() < HEADER_SIZE or message:peek(6, 2) ~= message:left()
        or message:peek(1, 1) == BUNDLE then
        return
    end
    local header = message:take(HEADER_SIZE)
    local is_recovery_path = header:peek(1, 1) == RECOVERY_PATH
    if is_recovery_path then
        header:skip(1)
        header:read({ message_type })
    end
    while message:left() > 0 do
        local kind = classes[message:peek(2, 1)]
        local object = message:take(message:peek(0, 2), kind and kind[1])
        if kind then
            kind[2](object)
        else
            object:skip(OBJECT_HEADER_SIZE)
        end
    end
    return is_recovery_path and "RecoveryPath" or nil
end

return {
    schema = schema, title = "RSVP extensions for recovery and four-byte ASes",
    column = "RSVP", after = "rsvp", dissect = dissect,
}
