-- The frame that stands for a laser turning on or off. Its VLAN tag is the channel.

local schema = require("asonlab_schema").new("light")

local states = { [0] = "off", "on" }
local layout = { schema:number("lit", "Light", 1, states), schema:bytes("padding", "Padding") }

local function dissect(frame)
    return "Light " .. (states[frame:read(layout).lit] or "on")
end

return {
    schema = schema, title = "Light on an asonlab fibre", column = "Light",
    table = "ethertype", key = 0x88b5, dissect = dissect,
}
