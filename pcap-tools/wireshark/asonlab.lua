-- asonlab's plug-in for Wireshark and tshark. docs/guides/wireshark.md lists its fields.
--
-- Each module named below describes one protocol, and registers nothing itself. It is reached
-- either through a dissector `table`, or `after` one of Wireshark's own dissectors, whose messages
-- it reads again for the parts that were left undecoded. The modules lie beside this file because
-- Wireshark also runs each file of a plug-in folder alone, with only its own folder on the path.

local Reader = require("asonlab_reader")

local modules = { "light", "ponni", "obgp", "bgp", "ospf", "lmp", "rsvp" }

local function register(protocol)
    local name = protocol.schema.name
    local proto = Proto(name, protocol.title)
    local malformed = ProtoExpert.new(name .. ".malformed", "A part does not fit in its message",
        expert.group.MALFORMED, expert.severity.ERROR)
    proto.fields = protocol.schema.fields
    proto.experts = { malformed }

    -- Returns the message's gist, if it has one.
    local function dissect(range, tree)
        local reader = Reader.new(range, function() return tree:add(proto, range) end)
        local ok, result = pcall(protocol.dissect, reader)
        if ok then
            return result
        elseif result ~= Reader.OVERRUN then
            error(result, 0)
        end
        reader.tree():add_proto_expert_info(malformed)
    end

    local function show(pinfo, gists)
        if #gists > 0 then
            pinfo.cols.protocol = protocol.column
            pinfo.cols.info:clear_fence()
            pinfo.cols.info = table.concat(gists, "; ")
        end
    end

    if protocol.after then
        local messages = Field.new(protocol.after)
        function proto.dissector(_, pinfo, tree)
            local gists = {}
            for _, message in ipairs({ messages() }) do
                local is_whole = message.len > 0 and not pinfo.in_error_pkt
                gists[#gists + 1] = is_whole and dissect(message.range, tree) or nil
            end
            show(pinfo, gists)
            return 0
        end
        register_postdissector(proto)
    else
        function proto.dissector(tvb, pinfo, tree)
            if pinfo.in_error_pkt or tvb:len() == 0 then
                return 0 -- ICMP quotes only the start of a packet.
            end
            show(pinfo, { dissect(tvb(), tree) or "Malformed" })
        end
        DissectorTable.get(protocol.table):add(protocol.key, proto)
    end
end

set_plugin_info({ version = "1", description = "OBGP, PONNI and asonlab's other code points" })
for _, name in ipairs(modules) do
    register(require("asonlab_" .. name))
end
require("asonlab_fate").register()
