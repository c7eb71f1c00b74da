-- What several protocols take from RFC 3471.

local gmpls = {}

local switching_names = {
    "PSC-1", "PSC-2", "PSC-3", "PSC-4", [30] = "EVPL", [40] = "PBB-TE", [51] = "L2SC",
    [100] = "TDM", [110] = "OTN-TDM", [125] = "DCSC", [150] = "LSC", [151] = "WSON-LSC",
    [152] = "Flexi-Grid-LSC", [200] = "FSC",
}

local encoding_names = {
    "packet", "ethernet", "pdh", [5] = "sdh", [7] = "digital-wrapper", [8] = "lambda",
    [9] = "fiber", [11] = "fiber-channel", [12] = "oduk", [13] = "optical-channel", [14] = "line",
}

-- The last is from RFC 7579.
gmpls.label_set_actions = {
    [0] = "inclusive list", "exclusive list", "inclusive range", "exclusive range", "bitmap",
}

function gmpls.switching(schema)
    return schema:number("switching", "Switching capability", 1, switching_names)
end

function gmpls.encoding(schema)
    return schema:number("encoding", "Encoding", 1, encoding_names)
end

-- The channel that a label names: n on the 50 GHz grid (RFC 6205), or S (RFC 4606). Else nil.
function gmpls.channel(label)
    local dwdm_50_ghz = 0x12
    local high, low = math.floor(label / 0x10000), label % 0x10000
    if math.floor(high / 0x200) == dwdm_50_ghz then
        return low
    end
    return low == 0 and high or nil
end

return gmpls
