-- In OSPF's LSAs: the Node Attribute TLV (RFC 5786), a link's free channels (RFC 7579), and the
-- flags that the peer model puts in a Router LSA's link types.

local Schema = require("asonlab_schema")
local gmpls = require("asonlab_gmpls")
local schema = Schema.new("ason_ospf")

local VERSION, UPDATE, HEADER_SIZE, LSA_HEADER_SIZE = 2, 4, 24, 20
local ROUTER_LSA, OPAQUE_AREA_LSA, OPAQUE_TE = 1, 10, 1
local BITMAP = 4

local tlv_header =
    { schema:number("tlv.type", "Type", 2), schema:number("tlv.length", "Length", 2) }
local padding = { schema:bytes("padding", "Padding") }

-- A kind is a title and a layout. One that only leads to others has `inside` for its layout.
local function read_tlvs(list, kinds)
    while list:left() > 0 do
        local kind, length = kinds[list:peek(0, 2)] or kinds.other, list:peek(2, 2)
        local padded = math.min(4 + length + -length % 4, list:left())
        local tlv = list:take(padded, kind and kind[1])
        if kind and kind.inside then
            tlv:skip(4)
            read_tlvs(tlv:take(length), kind.inside)
        elseif kind then
            tlv:read(tlv_header)
            tlv:take(length):read_layout(kind[2])
            tlv:read(padding)
        end
    end
end

local label_set = {
    schema:hexadecimal("priorities", "Priorities", 1),
    schema:reserved(3),
    Schema.overlay(
        schema:bits("action", "Action", 2, 0, 4, gmpls.label_set_actions),
        schema:bits("label_count", "Number of labels", 2, 4, 12)),
    schema:number("label_set_length", "Length of the label set", 2),
}
local label = schema:hexadecimal("label", "Label", 4)
local bitmap = schema:bytes("bitmap", "Bitmap")
local free_channel = schema:number("free_channels", "Free channel", 4)

local function read_labels(value)
    if value:read(label_set).action == BITMAP then
        value:read_bitmap(bitmap, free_channel, gmpls.channel(value:read({ label }).label))
    else
        value:read_all(label)
    end
end

local local_address = {
    schema:number("prefix_length", "Prefix length", 1),
    schema:address("local_address", "Local address"),
}

local node_attributes = {
    { "Node IPv4 Local Address sub-TLV", function(value)
        while value:left() > 0 do
            value:read(local_address)
        end
    end },
    [32768] = { "UNI Link Address sub-TLV", {
        schema:address("address", "End point"),
        gmpls.switching(schema),
        gmpls.encoding(schema),
        Schema.overlay(
            schema:flag("gateway", "Is a gateway", 1, 0x02),
            schema:flag("external", "In another domain", 1, 0x01)),
        schema:number("as_hops", "AS hops", 1),
        schema:number("interface_id", "Interface ID", 4),
        schema:number("as", "AS", 4),
    } },
    [32769] = { "Node Properties sub-TLV", {
        Schema.overlay(
            schema:flag("p_node", "Is a P node", 4, 0x02),
            schema:flag("converts", "Converts wavelengths", 4, 0x01)),
    } },
    other = { "Unknown sub-TLV", { schema.unknown } },
}

local te_tlvs = {
    [2] = { "Link TLV", inside = { [32768] = { "Available Labels sub-TLV", read_labels } } },
    [5] = { "Node Attribute TLV", function(value) read_tlvs(value, node_attributes) end },
}

local flagged_link = {
    schema:address("link.id", "Link ID"),
    schema:address("link.data", "Link data"),
    Schema.overlay(
        schema:flag("link.ipcc", "Is an IPCC", 1, 0x80),
        schema:flag("link.t_node", "Belongs to a T node", 1, 0x40),
        schema:bits("link.type", "Type", 1, 2, 6,
            { "point-to-point", "transit", "stub", "virtual" })),
}

local function read_router_links(body)
    body:skip(4)
    while body:left() > 0 do
        local link = body:take(12 + 4 * body:peek(9, 1), "Link of the peer model")
        if link:peek(8, 1) >= 0x40 then
            link:read(flagged_link)
        end
    end
end

local function dissect(packet)
    if packet:left() < HEADER_SIZE + 4 or packet:peek(0, 1) ~= VERSION
        or packet:peek(1, 1) ~= UPDATE or packet:peek(2, 2) > packet:left() then
        return
    end
    local lsas = packet:take(packet:peek(2, 2))
    lsas:skip(HEADER_SIZE + 4)
    while lsas:left() > 0 do
        local kind, opaque_type = lsas:peek(3, 1), lsas:peek(4, 1)
        local title = string.format("LSA of %d.%d.%d.%d",
            lsas:peek(8, 1), lsas:peek(9, 1), lsas:peek(10, 1), lsas:peek(11, 1))
        local lsa = lsas:take(lsas:peek(18, 2), title)
        lsa:skip(LSA_HEADER_SIZE)
        if kind == ROUTER_LSA then
            read_router_links(lsa)
        elseif kind == OPAQUE_AREA_LSA and opaque_type == OPAQUE_TE then
            read_tlvs(lsa, te_tlvs)
        end
    end
end

return {
    schema = schema, title = "OSPF extensions for optical networks",
    after = "ospf", dissect = dissect,
}
