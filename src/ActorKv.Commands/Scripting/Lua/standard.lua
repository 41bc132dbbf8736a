-- Lua 5.1's string, table and math libraries, on top of 5.4's. There, every number is a double: a function that
-- wants a whole number cuts the fraction off, and one that wants a string prints a number with %.14g.
local env, runtime = ...
local type, select, tonumber, tostring, error, rawlen = type, select, tonumber, tostring, error, rawlen
local format, find, gmatch, gsub, match, sub = string.format, string.find, string.gmatch, string.gsub, string.match, string.sub
local concat, unpack, insert, remove = table.concat, table.unpack, table.insert, table.remove
local floor, ceil, tointeger, mininteger = math.floor, math.ceil, math.tointeger, math.mininteger

-- A value that 5.4 turns into the same string as 5.1 would. It prints an integer faster than it formats a float.
local function text(value)
  if type(value) ~= 'number' then return value end
  if value ~= 0 and value > -1e14 and value < 1e14 and value % 1 == 0 then return value | 0 end
  return format('%.14g', value)
end

-- As C's cast to an integer. What is not a number is left for the callee to refuse.
local function whole(value)
  local number = value and tonumber(value)
  if not number then return value end
  return tointeger(number) or tointeger(number < 0 and ceil(number) or floor(number)) or mininteger
end

local function copy(library, names)
  local result = {}
  for name in gmatch(names, '%S+') do result[name] = library[name] end
  return result
end

runtime.text, runtime.whole = text, whole

function env.tostring(value) return tostring(text(value)) end

function env.tonumber(value, base)
  local number
  if base and base ~= 10 then
    number = tonumber(gsub(tostring(text(value)), '^%s*0[xX]', base == 16 and '' or '%0'), whole(base))
  else
    number = tonumber(value)
  end
  if type(value) ~= 'string' or (base and base ~= 10) then return number and number * 1.0 end
  if number then
    -- A long hexadecimal integer would wrap around.
    return #value > 17 and find(value, '[xX]') and tonumber(value .. 'p0') or number * 1.0
  end
  -- Redis gives an infinite score as "inf", which strtod reads.
  local sign, word = match(value, '^%s*([+-]?)([iInN]%a+)%s*$')
  word = word and word:lower()
  if word == 'inf' or word == 'infinity' then return sign == '-' and -math.huge or math.huge end
  return word == 'nan' and -(0 / 0) or nil
end

function env.unpack(list, first, last) return unpack(list, whole(first), whole(last)) end

local strings = copy(string, 'dump')
env.string = strings
for name, native in pairs(copy(string, 'len lower upper reverse')) do
  strings[name] = function(s) return native(text(s)) end
end
for name, native in pairs(copy(string, 'sub byte')) do
  strings[name] = function(s, first, last) return native(text(s), whole(first), whole(last)) end
end
function strings.rep(s, count) return s == '' and s or string.rep(text(s), whole(count)) end
function strings.find(s, pattern, start, plain) return find(text(s), text(pattern), whole(start), plain) end
function strings.match(s, pattern, start) return match(text(s), text(pattern), whole(start)) end
function strings.gmatch(s, pattern) return gmatch(text(s), text(pattern)) end
strings.gfind = strings.gmatch

function strings.char(...)
  local codes = { ... }
  for i = 1, #codes do codes[i] = whole(codes[i]) end
  return string.char(unpack(codes))
end

function strings.gsub(s, pattern, replacement, most)
  local kind, given = type(replacement), replacement
  if kind == 'function' then
    replacement = function(...) return text((given(...))) end
  elseif kind == 'table' then
    replacement = function(key) return text(given[key]) end
  elseif kind == 'string' and find(given, '%', 1, true) then
    replacement = gsub(given, '%%([^%d%%]?)(.?)', function(plain, after) return plain ~= '' and plain .. after end)
  end
  return gsub(text(s), text(pattern), text(replacement), whole(most))
end

local conversions = { s = text, q = text, c = whole, d = whole, i = whole, o = whole, u = whole, x = whole, X = whole }
function strings.format(template, ...)
  local values, at = { ... }, 0
  template = text(template)
  for letter in gmatch(template, '%%[-+ #%d.]*(.)') do
    if letter ~= '%' then at = at + 1 end
    if conversions[letter] then values[at] = conversions[letter](values[at]) end
  end
  return format(template, unpack(values, 1, select('#', ...)))
end

-- Arithmetic on strings that hold numbers is in doubles too.
local stringmeta = getmetatable('')
local operators = {
  __add = function(a, b) return a + b end, __sub = function(a, b) return a - b end,
  __mul = function(a, b) return a * b end, __div = function(a, b) return a / b end,
  __mod = function(a, b) return a % b end, __pow = function(a, b) return a ^ b end,
  __unm = function(a) return -a end,
}
for name, operate in pairs(operators) do
  stringmeta[name] = function(a, b)
    local x, y = env.tonumber(a), env.tonumber(b)
    if x and y then return operate(x, y) end
    error(format('attempt to perform arithmetic on a %s value', type((x and { b } or { a })[1])), 2)
  end
end
stringmeta.__index = strings

local tables = copy(table, 'sort')
env.table = tables
function tables.getn(list) return rawlen(list) + 0.0 end

function tables.maxn(list)
  local highest = 0.0
  for key in next, list do
    if type(key) == 'number' and key > highest then highest = key + 0.0 end
  end
  return highest
end

function tables.insert(list, ...)
  if select('#', ...) ~= 2 then return insert(list, ...) end
  local position, value = ...
  position = whole(position)
  for i = #list, position, -1 do list[i + 1] = list[i] end
  list[position] = value
end

function tables.remove(list, position)
  position = whole(position) or #list
  if position >= 1 and position <= #list then return remove(list, position) end
end

function tables.concat(list, separator, first, last)
  first, last = whole(first) or 1, whole(last) or rawlen(list)
  local texts = {}
  for i = first, last do
    local item = list[i]
    if item == nil then break end
    texts[i] = text(item)
  end
  return concat(texts, text(separator), first, last)
end

local function visit(action, ...)
  for key, value in ... do
    local result = action(key, value)
    if result ~= nil then return result end
  end
end
function tables.foreach(list, action) return visit(action, pairs(list)) end
function tables.foreachi(list, action) return visit(action, ipairs(list)) end

local maths = copy(math, 'acos asin cos deg exp huge log pi rad sin sqrt tan')
env.math = maths
local exp, log, abs = math.exp, math.log, math.abs
for name, native in pairs(copy(math, 'abs floor ceil')) do
  maths[name] = function(x) return native(x) * 1.0 end
end
for name, native in pairs(copy(math, 'min max')) do
  maths[name] = function(best, ...)
    local others = { ... }
    best = best * 1.0
    for i = 1, select('#', ...) do best = native(best, others[i] * 1.0) end
    return best
  end
end
function maths.fmod(x, y) return math.fmod(x * 1.0, y) end
function maths.modf(x)
  local integral, fraction = math.modf(x)
  return integral * 1.0, fraction
end
function maths.pow(x, y) return x ^ y end
function maths.log10(x) return log(x, 10) end
function maths.atan(x) return math.atan(x) end
function maths.sinh(x) return (exp(x) - exp(-x)) / 2 end
function maths.cosh(x) return (exp(x) + exp(-x)) / 2 end
function maths.tanh(x) return abs(x) > 20 and x / abs(x) or maths.sinh(x) / maths.cosh(x) end
function maths.ldexp(x, power) return x * 2.0 ^ (whole(power) // 2) * 2.0 ^ ((whole(power) + 1) // 2) end
function maths.frexp(x)
  local power = tonumber(match(format('%a', x), 'p(.*)'))
  if x == 0 or not power then return x, 0.0 end
  return maths.ldexp(x, -power - 1), power + 1.0
end
maths.mod, maths.atan2 = maths.fmod, math.atan

-- POSIX's rand48, as in Redis: a seed gives the same numbers there and here.
local seed = 0x1234abcd330e
function maths.randomseed(value) seed = (whole(value) & 0xffffffff) << 16 | 0x330e end

function maths.random(least, most)
  seed = (seed * 0x5deece66d + 11) & 0xffffffffffff
  local fraction = (seed >> 17) % 0x7fffffff / 0x7fffffff
  if not least then return fraction end
  local argument = most and 2 or 1
  if not most then least, most = 1, least end
  least, most = whole(least), whole(most)
  if least > most then error(format("bad argument #%d to 'random' (interval is empty)", argument)) end
  return floor(fraction * (most - least + 1.0)) + least + 0.0
end

runtime.seed = maths.randomseed
