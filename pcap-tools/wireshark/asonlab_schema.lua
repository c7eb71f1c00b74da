-- The fields of one protocol. Each method gives an item for Reader:read(). A key is the one that
-- `asonlab trace --json` uses, and an item without a size takes all the bytes that are left.

local Schema = {}
Schema.__index = Schema

function Schema.new(name)
    local self = setmetatable({ name = name, fields = {}, made = {} }, Schema)
    self.unknown = self:bytes("unknown", "Unknown")
    return self
end

local function integer(range)
    return range:uint()
end

local function nothing() end

function Schema:item(key, size, value, make)
    if not self.made[key] then
        self.made[key] = make(self.name .. "." .. key)
        self.fields[#self.fields + 1] = self.made[key]
    end
    return { key = key, size = size, value = value, field = self.made[key] }
end

function Schema:number(key, title, size, names)
    return self:item(key, size, integer, function(filter)
        return ProtoField.uint32(filter, title, base.DEC, names)
    end)
end

function Schema:hexadecimal(key, title, size)
    return self:item(key, size, integer, function(filter)
        return ProtoField["uint" .. size * 8](filter, title, base.HEX)
    end)
end

-- `count` bits, from bit `first` on, where 0 is the top one.
function Schema:bits(key, title, size, first, count, names)
    local mask = math.floor((2 ^ count - 1) * 2 ^ (size * 8 - first - count))
    local function value(range)
        return range:bitfield(first, count)
    end
    return self:item(key, size, value, function(filter)
        return ProtoField["uint" .. size * 8](filter, title, base.DEC, names, mask)
    end)
end

function Schema:flag(key, title, size, mask)
    return self:item(key, size, nothing, function(filter)
        return ProtoField.bool(filter, title, size * 8, nil, mask)
    end)
end

function Schema:address(key, title)
    return self:item(key, 4, function(range) return tostring(range:ipv4()) end, function(filter)
        return ProtoField.ipv4(filter, title)
    end)
end

function Schema:float(key, title)
    return self:item(key, 4, nothing, function(filter) return ProtoField.float(filter, title) end)
end

function Schema:bytes(key, title, size)
    return self:item(key, size, nothing, function(filter)
        return ProtoField.bytes(filter, title)
    end)
end

function Schema:reserved(size)
    return self:bytes("reserved", "Reserved", size)
end

-- Text that `format` makes from the bytes; without one, the bytes themselves.
function Schema:text(key, title, size, format)
    local item = self:item(key, size, format or function(range) return range:string() end,
        function(filter) return ProtoField.string(filter, title) end)
    item.derived = format ~= nil
    return item
end

-- Several items that share the same bytes.
function Schema.overlay(...)
    local parts = { ... }
    return { size = parts[1].size, parts = parts }
end

-- The names of a table of kinds, each of which starts with its title.
function Schema.titles(kinds)
    local names = {}
    for number, kind in pairs(kinds) do
        names[number] = kind[1]
    end
    return names
end

return Schema
