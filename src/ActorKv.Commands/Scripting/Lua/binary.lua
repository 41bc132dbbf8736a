-- The bit and struct libraries.
local env, runtime = ...
local whole, text = runtime.whole, runtime.text
local pack, unpack, format, sub, rep = string.pack, string.unpack, string.format, string.sub, string.rep

-- Adding 2^52 + 2^51 rounds a double to a whole number, and leaves its low 32 bits at the end of the mantissa.
local function bits(number)
  if not tonumber(number) then error(format('bad argument (number expected, got %s)', type(number))) end
  return (math.tointeger(number) or unpack('<I4', pack('<d', number + 0x1.8p52))) & 0xffffffff
end

local function signed(word) return ((word & 0xffffffff) ~ 0x80000000) - 0x80000000 + 0.0 end

local function folding(combine)
  return function(first, ...)
    local word, others = bits(first), { ... }
    for i = 1, select('#', ...) do word = combine(word, bits(others[i])) end
    return signed(word)
  end
end

local function shifting(shift)
  return function(number, count) return signed(shift(bits(number), bits(count) & 31)) end
end

env.bit = {
  tobit = function(number) return signed(bits(number)) end,
  bnot = function(number) return signed(~bits(number)) end,
  bswap = function(number) return signed((unpack('<I4', pack('>I4', bits(number))))) end,
  band = folding(function(a, b) return a & b end),
  bor = folding(function(a, b) return a | b end),
  bxor = folding(function(a, b) return a ~ b end),
  lshift = shifting(function(word, count) return word << count end),
  rshift = shifting(function(word, count) return word >> count end),
  arshift = shifting(function(word, count) return ((word ~ 0x80000000) - 0x80000000) >> count end),
  rol = shifting(function(word, count) return word << count | word >> 32 - count end),
  ror = shifting(function(word, count) return word >> count | word << 32 - count end),
  tohex = function(number, digits)
    digits = digits and signed(bits(digits)) or 8
    return sub(format(digits < 0 and '%08X' or '%08x', bits(number)), 9 - math.min(math.abs(digits), 8))
  end,
}

local sizes = { b = 1, B = 1, h = 2, H = 2, i = 4, I = 4, l = 8, L = 8, T = 8, f = 4, d = 8, x = 1, c = 1, s = 0 }

-- Gives a function that takes the offset so far, and returns the next field: its letter, its size, the padding
-- before it and the byte order.
local function fields(layout)
  local next_option, order, alignment = string.gmatch(layout, '(.)(%d*)'), '=', 1
  return function(offset)
    for letter, digits in next_option do
      local size = tonumber(digits)
      if size and size > 0x7fffffff then error('integral size overflow') end
      if letter == '<' or letter == '>' then
        order = letter
      elseif letter == '!' then
        alignment = size or 8
        if alignment == 0 or alignment & alignment - 1 ~= 0 then error(format('alignment %d is not a power of 2', alignment)) end
      elseif letter ~= ' ' then
        if not sizes[letter] or size and not string.find('iIc', letter) then
          error(format("bad argument #1 (invalid format option '%s')", sizes[letter] and sub(digits, 1, 1) or letter))
        end
        size = size or sizes[letter]
        if letter ~= 'c' and size > 16 then error(format('integral size %d is larger than limit of 16', size)) end
        local unit = letter == 'c' and 1 or math.max(1, math.min(size, alignment))
        return letter, size, -offset & unit - 1, order
      end
    end
  end
end

local function pack_field(letter, size, order, value)
  if letter == 'f' or letter == 'd' then return pack(order .. letter, value) end
  if letter == 's' then return text(value) .. '\0' end
  if letter == 'c' then
    value = text(value) .. ''
    if #value < size then error('bad argument (string too short)') end
    return size == 0 and value or sub(value, 1, size)
  end
  value = value * 1.0
  local word = whole(value >= 0x1p63 and value - 0x1p64 or value)
  return pack(order .. 'I' .. size, size < 8 and word & (1 << 8 * size) - 1 or word)
end

local function unpack_field(letter, size, order, data, at)
  if letter == 'c' then return sub(data, at, at + size - 1), at + size end
  if letter == 'f' or letter == 'd' then return unpack(order .. letter, data, at) end
  if letter == 's' then
    if not string.find(data, '\0', at, true) then error('unfinished string in data') end
    return unpack('z', data, at)
  end
  local is_signed = letter == string.lower(letter)
  local word = unpack(order .. (is_signed and 'i' or 'I') .. size, data, at)
  if word < 0 and not is_signed then return ((word >> 1) | (word & 1)) * 2.0, at + size end
  return word + 0.0, at + size
end

env.struct = {}

function env.struct.pack(layout, ...)
  local next_field, values, taken, parts, offset = fields(layout), { ... }, 0, {}, 0
  while true do
    local letter, size, padding, order = next_field(offset)
    if not letter then return table.concat(parts) end
    if letter ~= 'x' then taken = taken + 1 end
    parts[#parts + 1] = rep('\0', padding) .. (letter == 'x' and '\0' or pack_field(letter, size, order, values[taken]))
    offset = offset + #parts[#parts]
  end
end

function env.struct.unpack(layout, data, at)
  local next_field, values = fields(layout), {}
  at = whole(at) or 1
  if at < 1 then error("bad argument #3 to 'unpack' (offset must be 1 or greater)") end
  while true do
    local letter, size, padding, order = next_field(at - 1)
    if not letter then break end
    if letter == 'c' and size == 0 then
      size = whole(tonumber(table.remove(values) or '') or error("format 'c0' needs a previous size"))
    end
    at = at + padding
    if size < 0 or size > #data - at + 1 then error("bad argument #2 to 'unpack' (data string too short)") end
    if letter == 'x' then
      at = at + 1
    else
      values[#values + 1], at = unpack_field(letter, size, order, data, at)
    end
  end
  values[#values + 1] = at + 0.0
  return table.unpack(values)
end

function env.struct.size(layout)
  local next_field, offset = fields(layout), 0
  while true do
    local letter, size, padding = next_field(offset)
    if not letter then return offset + 0.0 end
    if size == 0 then
      error(format("bad argument #1 to 'size' (option '%s' has no fixed size)", letter == 's' and 's' or 'c0'))
    end
    offset = offset + padding + size
  end
end
