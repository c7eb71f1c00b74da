-- What `link drop` or `link hold` did to a frame, which the capture says in the frame's comment.

local fate = {}

function fate.register()
    local proto = Proto("asonlab", "asonlab's link")
    local field = ProtoField.string("asonlab.fate", "Fate")
    proto.fields = { field }
    local comments = Field.new("frame.comment")
    function proto.dissector(_, pinfo, tree)
        for _, comment in ipairs({ comments() }) do
            local word = tostring(comment.value):match("^asonlab: (%a+) by link ")
            if word then
                tree:add(proto):add(field, word)
                pinfo.cols.info:prepend("[" .. word .. "] ")
            end
        end
        return 0
    end
    register_postdissector(proto)
end

return fate
