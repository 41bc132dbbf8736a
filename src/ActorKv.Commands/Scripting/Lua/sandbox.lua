-- Completes the globals that scripts see. They get only what is put in env, and only through read-only views.
local env, runtime = ...
local getinfo, sethook = debug.getinfo, debug.sethook
local error, type, xpcall, rawget, rawset, setmetatable = error, type, xpcall, rawget, rawset, setmetatable
local match, gsub, format = string.match, string.gsub, string.format
local stop_reason, translate, text = runtime.stop_reason, runtime.translate, runtime.text

local READ_ONLY = 'Attempt to modify a readonly table'
local INSTRUCTIONS_PER_CHECK = 10000
local MOST_FRAMES_SEARCHED = 50

local behind = {}

local function view(real, shown_metatable)
  local function step(_, key) return next(real, key) end
  local result = setmetatable({}, {
    __index = real,
    __newindex = function() error(READ_ONLY) end,
    __pairs = function() return step end,
    __metatable = shown_metatable or false,
  })
  behind[result] = real
  return result
end

local strict = {
  __index = function(_, name)
    error(format("Script attempted to access nonexistent global variable '%s'", tostring(text(name))))
  end,
}

local globals = view(setmetatable(env, strict), view(strict))

-- The innermost frame that is a script's own.
local function script_frame()
  for level = 3, MOST_FRAMES_SEARCHED do
    local frame = getinfo(level, 'Sl')
    if not frame or (frame.what ~= 'C' and frame.source ~= '=runtime') then return frame end
  end
end

-- Words an error as 5.1 does, and blames the script for one that arose in the runtime.
local function reword(failure, frame)
  if type(failure) ~= 'string' then return failure end
  local message = match(failure, '^runtime:%d+: (.*)')
  if message then failure = frame and format('%s:%d: %s', frame.short_src, frame.currentline, message) or message end
  if #failure > 500 then return failure end
  return (gsub(failure, "(attempt to [%a ]+) (a %a+ value) %((%a+ '.*')%)$", '%1 %3 (%2)'))
end

local function check_stop()
  local reason = stop_reason()
  if reason then error({ err = reason }) end
end

-- A script that has been stopped can't catch that.
local function unless_stopped(succeeded, ...)
  if not succeeded then check_stop() end
  return succeeded, ...
end

local function plain_message(failure)
  local message = type(failure) == 'table' and rawget(failure, 'err')
  return type(message) == 'string' and message or reword(failure, script_frame())
end

function env.pcall(action, ...) return unless_stopped(xpcall(action, plain_message, ...)) end

function env.xpcall(action, handler)
  -- No hook runs in a handler for the hook's own error, so it could never be stopped.
  return unless_stopped(xpcall(action, function(failure)
    return stop_reason() and failure or handler(reword(failure, script_frame()))
  end))
end

local function resume(thread, ...) return unless_stopped(coroutine.resume(thread, ...)) end

local function create(action)
  local thread = coroutine.create(action)
  sethook(thread, check_stop, '', INSTRUCTIONS_PER_CHECK)
  return thread
end

local function results(succeeded, ...)
  if succeeded then return ... end
  error((...), 0)
end

env.coroutine = {
  create = create, resume = resume, status = coroutine.status, yield = coroutine.yield,
  wrap = function(action)
    local thread = create(action)
    return function(...) return results(resume(thread, ...)) end
  end,
  running = function()
    local thread, is_main = coroutine.running()
    return not is_main and thread or nil
  end,
}

function env.rawget(target, key) return rawget(behind[target] or target, key) end

function env.rawset(target, key, value)
  if behind[target] then error(READ_ONLY) end
  return rawset(target, key, value)
end

function env.setmetatable(target, metatable)
  if behind[target] then error(READ_ONLY) end
  local finalizer = type(metatable) == 'table' and rawget(metatable, '__gc')
  if finalizer == nil or type(metatable) ~= 'table' then return setmetatable(target, metatable) end
  -- 5.1 finalizes no tables, and a finalizer could not be stopped. Lua looks for one only at this moment.
  rawset(metatable, '__gc', nil)
  setmetatable(target, metatable)
  rawset(metatable, '__gc', finalizer)
  return target
end

function env.loadstring(source, name)
  local translated, problem = translate(source)
  name = name or source
  if not translated then return nil, format('[string "%s"]:%s', string.sub(match(name, '[^\n]*'), 1, 40), problem) end
  local chunk, failure = load(translated, name, 't', globals)
  if not chunk then return nil, failure end
  return chunk(text, globals)
end

function env.load(reader, name)
  local pieces = {}
  for piece in reader do
    if piece == '' then break end
    pieces[#pieces + 1] = piece
  end
  return env.loadstring(table.concat(pieces), name or '=(load)')
end

function env.collectgarbage(option)
  if option == nil or option == 'collect' or option == 'count' or option == 'step' then return collectgarbage(option) end
  return 0.0
end

function env.gcinfo() return collectgarbage('count') // 1 end
function env.getfenv() return globals end

for name in string.gmatch('assert error getmetatable ipairs next pairs rawequal select type', '%S+') do env[name] = _G[name] end
env.os = { clock = os.clock }

local constants = {
  LOG_DEBUG = 0.0, LOG_VERBOSE = 1.0, LOG_NOTICE = 2.0, LOG_WARNING = 3.0,
  REDIS_VERSION = '7.4.0', REDIS_VERSION_NUM = 0x070400p0,
}
local while_loading = { log = env.redis.log, register_function = runtime.register_function }
for name, value in pairs(constants) do env.redis[name], while_loading[name] = value, value end
for name, value in pairs({ NONE = 0.0, AOF = 1.0, SLAVE = 2.0, REPLICA = 2.0, ALL = 3.0 }) do
  env.redis['REPL_' .. name] = value
end
env.cjson.null = runtime.null

for name, value in pairs(env) do
  if type(value) == 'table' then env[name] = view(value) end
end
env._G, env._VERSION = globals, 'Lua 5.1'
getmetatable('').__metatable = view({ __index = env.string })

-- A library's body sees nothing but a part of redis.
local loading_env = setmetatable({ redis = view(setmetatable(while_loading, strict)) }, strict)
function runtime.set_loading(is_loading) debug.getmetatable(globals).__index = is_loading and loading_env or env end

-- Gives the host the message, the place, and whether the script raised the error of its own accord.
function runtime.describe(failure)
  local frame, raiser, caller = script_frame(), getinfo(2, 'f'), getinfo(3, 'S')
  local message
  if type(failure) == 'table' then
    message = rawget(failure, 'err')
  else
    message = 'ERR ' .. env.tostring(reword(failure, frame))
  end
  return {
    type(message) == 'string' and message or 'ERR unknown error',
    frame and format('%s:%d', frame.source, frame.currentline) or '',
    raiser.func == error and caller and caller.source ~= '=runtime',
  }
end

runtime.globals = globals
sethook(check_stop, '', INSTRUCTIONS_PER_CHECK)
