-- A bounded reader, which adds what it reads to Wireshark's tree. A subtree appears only once it
-- has a field, so a message can be walked for one part without showing the others.

local Reader = { OVERRUN = {} }
Reader.__index = Reader

local function once(make)
    local made
    return function()
        made = made or make()
        return made
    end
end

function Reader.new(range, make_tree)
    local self = { range = range, at = 0, stop = range:len(), tree = once(make_tree) }
    return setmetatable(self, Reader)
end

function Reader:left()
    return self.stop - self.at
end

-- Passes over `size` bytes, and returns where they began.
function Reader:skip(size)
    if size < 0 or size > self:left() then
        error(Reader.OVERRUN)
    end
    self.at = self.at + size
    return self.at - size
end

-- The number at `offset` from here.
function Reader:peek(offset, size)
    if offset + size > self:left() then
        error(Reader.OVERRUN)
    end
    return self.range:range(self.at + offset, size):uint()
end

-- Splits off the next `size` bytes, under a subtree if there is a title.
function Reader:take(size, title)
    local at = self:skip(size)
    local tree = self.tree
    if title then
        tree = once(function() return self.tree():add(self.range:range(at, size), title) end)
    end
    return setmetatable({ range = self.range, at = at, stop = at + size, tree = tree }, Reader)
end

-- Shows a list of a schema's items, and returns their values by key.
function Reader:read(items)
    local values = {}
    for _, item in ipairs(items) do
        local size = item.size or self:left()
        if size > 0 then
            local range = self.range:range(self:skip(size), size)
            for _, part in ipairs(item.parts or { item }) do
                values[part.key] = part.value(range)
                if part.derived then
                    self.tree():add(part.field, range, values[part.key])
                else
                    self.tree():add(part.field, range)
                end
            end
        end
    end
    return values
end

-- Shows one item again and again, up to the end. Returns the values.
function Reader:read_all(item)
    local values = {}
    while self:left() > 0 do
        values[#values + 1] = self:read({ item })[item.key]
    end
    return values
end

-- Shows a bitmap that fills the rest: `item` for each set bit, numbered from `first`.
function Reader:read_bitmap(bitmap, item, first)
    local size = self:left()
    local at = self.at
    self:read({ bitmap })
    for bit = 0, first and size * 8 - 1 or -1 do
        local byte = self.range:range(at + math.floor(bit / 8), 1)
        if byte:bitfield(bit % 8, 1) == 1 then
            self.tree():add(item.field, byte, first + bit):set_generated()
        end
    end
end

-- Shows a value whose layout is a list of items, or a function of the reader.
function Reader:read_layout(layout)
    if type(layout) == "function" then
        return layout(self)
    end
    return self:read(layout)
end

return Reader
