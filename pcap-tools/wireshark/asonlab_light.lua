-- The frame that stands for a laser turning on or off. Its VLAN tag is the channel.

local schema = require("asonlab_schema").new("light")

local SUPERVISORY_CHANNEL = 4094
local states = { [0] = "off", "on", "off, with a defect indication" }
local layout = { schema:number("lit", "Light", 1, states), schema:bytes("padding", "Padding") }
local channel = Field.new("vlan.id")

local function dissect(frame)
    local tag = channel()
    local what = tag and tag.value == SUPERVISORY_CHANNEL and "Supervisory channel " or "Light "
    return what .. (states[frame:read(layout).lit] or "on")
end

return {
    schema = schema, title = "Light on an asonlab fibre", column = "Light",
    table = "ethertype", key = 0x88b5, dissect = dissect,
}
