namespace ActorKv.EndToEnd.Tests.Scripting;

/// <summary>Scripts, one to a line, that must give the reply that Redis's Lua 5.1 gives.</summary>
internal static class LuaCases
{
    public const string Numbers = """
        return {tostring(1.0), 3/1 .. '', 1e15 .. '', 1e14 .. '', 99999999999999 .. '', 0.1 + 0.2 .. '', 2^53 .. '', 1/0 .. ''}
        return {1 .. 2, 1 .. 2 .. 3 + 4, -2 ^ 2 .. '', 2 ^ -1 .. '', 2 ^ 3 ^ 2 .. '', #'abc' .. '', 100000000000005 .. ''}
        return {9007199254740993 == 9007199254740992, tostring(9223372036854775807 + 1), tostring(2^62 * 4), tostring(0xffffffffffffffff)}
        local h = 5381 for i = 1, 30 do h = (h * 33 + string.byte('abcdef', i % 6 + 1)) end return string.format('%.17g', h)
        return {tostring('9223372036854775807' + '1'), '10' * '2' .. '', '0x10' + 0, -'3' .. '', tostring(5 % 0 ~= 5 % 0), -5 % 3, 5.5 % 2 .. ''}
        return {tonumber('10'), tonumber('ff', 16), tonumber('0xff', 16), tonumber(' 1e2 '), tonumber(11, 2), tonumber('z', 36), tonumber('0x1F')}
        return {tostring(tonumber('inf')), tostring(tonumber('-inf')), tostring(tonumber('x')), tostring(tonumber('')), tostring(tonumber(nil))}
        return {3.99, -3.99, 1e30, 2^53, math.floor(-2.5), math.ceil(2.1), math.max(1, '7', 3), math.min(2, 1), math.floor('2.5')}
        return {math.pow(2, 10), math.mod(7, 3), math.fmod(-7, 3), math.log10(1000), math.ldexp(1, 4), math.abs(-3), math.sqrt(16) .. ''}
        local m, e = math.frexp(10) local i, f = math.modf(-3.5) return {m .. '', e, i .. '', f .. '', math.huge .. '', math.pi .. ''}
        math.randomseed(42) return {math.random(1000), math.random(5, 500), math.random() .. ''}
        redis.call('set', 'n', 1700000000000 * 4096 + 7) redis.call('append', 'n', 3 / 1) redis.call('append', 'n', 0.5) return redis.call('get', 'n')
        local t = {} for i = 1, '3' do t[#t + 1] = 'k' .. i end for i = 1, 0, -0.5 do t[#t + 1] = i .. '' end return t
        """;

    public const string Library = """
        return string.format('%d %5.2f %s %s %x %c %q %5s %i %%d %g', 3.7, 1, 2, 2.5, 255, 65, 'a"b', 1, '12', 1e20)
        return {string.sub('hello', 2.7, 4.2), string.sub(12345, 2, 3), ('x'):rep(2.5), string.len(100), ('abc'):byte(-1), string.char(72, 105.5)}
        return {string.find('a.b', '.', 1, true), string.match(1234, '%d%d'), ('abc'):upper(), ('abc'):reverse(), string.find('abc', 'b', -10)}
        return {string.gsub('a b', '%w', function(c) return c:byte() / 1 end), string.gsub('ab', '%w', {a = 1.0}), (string.gsub('a', 'a', 2))}
        return {(string.gsub('a-b', '%-', '%%%-%0')), (string.gsub('abc', '(a)(b)', '%2%1')), (string.gsub('aaa', 'a', '', 2))}
        local t = {} for k, v in string.gmatch('a=1, b=2', '(%w+)=(%w+)') do t[#t + 1] = k .. v end return t
        return {table.concat({1, 2.5, 'x', 4 / 2}, 0), table.getn({1, 2}), table.maxn({[7] = 1}), unpack({1, 2, 3}, 2)}
        local t = {3, 1} table.insert(t, 2) table.insert(t, 1, 9) table.remove(t, 9) table.remove({}) table.sort(t, function(a, b) return a > b end) return t
        return {select('#', 1, nil), select(2, 'a', 'b'), type(nil), _VERSION, next({}) == nil, rawequal(_G, _G), rawget(_G, 'redis') == redis}
        return {'\65\-\.\"', "\\n", [==[a]]b]==], 'a' --[[ comment ]] .. 'b', loadstring('return 1 .. 2')(), loadstring('x(') == nil}
        local o = setmetatable({}, {__index = function(_, k) return k .. '!' end, __concat = function() return 'c' end}) return {o.a, o .. 1}
        local function f(...) local a = {...} return #a, ... end local t = {f = f; [1] = 2,} function t.g(x) return x end function t:h() return self[1] end return {t.g'x', t.g{1}, t:h(), f(5, 6)}
        local n = 0 repeat local done = n > 2 n = n + 1 until done while true do break end if n == 1 then elseif n == 4 then return 'four' else end
        local next = coroutine.wrap(function(a) coroutine.yield(a + 1) coroutine.yield(redis.call('echo', 'x')) end) return {next(1), next()}
        return {xpcall(function() error('x') end, function(e) return 'caught ' .. e end)}
        return {bit.band(0xff, 0x0f, 7), bit.bor(1, 2^31), bit.bxor(5, 1), bit.bnot(0), bit.lshift(1, 33), bit.rshift(-1, 28), bit.arshift(-256, 4)}
        return {bit.rol(0x12345678, 12), bit.ror(0x12345678, 12), bit.bswap(0x12345678), bit.tobit(2^40 + 5), bit.tobit(2.5), bit.tohex(-1, -4), bit.tohex(255), bit.band('12', 4)}
        return {struct.pack('>I2<i4bc3sd', 258, -2, -1, 'abcd', 'z', 1.5), struct.size('!4bi8x'), struct.pack('!8bl', 1, 2^40), struct.pack('Bc0', 2, 'hi')}
        return {struct.unpack('>I2<i4Bc0sxL', '\1\2\254\255\255\255\2hiz\0\0\1\0\0\0\0\1\0\0')}
        """;

    public const string Encodings = """
        return {cjson.encode({1, 2.5, 'a/"\n\1\127\200', true, cjson.null, {}, {a = {1e15}}}), cjson.encode({[1] = 1, [3] = 3}), cjson.encode({[1.5] = 0})}
        local v = cjson.decode(' {"a": [1, -2.5e1, "\\u00e9\\ud83d\\ude00\\n\\/", true, null], "b": {}} ') return {v.a[1] .. '', v.a[2], v.a[3], v.a[4], v.a[5] == cjson.null, #v.b}
        return {cjson.decode('0x10'), cjson.decode('-inf') .. '', cjson.decode('12345678901234567890') .. '', cjson.decode(5)}
        local out = {} for i, text in ipairs({'', '{', '[1,]', '{"a" 1}', '{1:2}', '[1 2]', '"a', '"\\x"', '"\\ud83d"', 'nul', '-', '1 2', '[1e]'}) do out[i] = select(2, pcall(function() cjson.decode(text) end)) end return out
        cjson.encode({[100] = 1})
        cjson.encode(0/0)
        cjson.encode({type})
        local t = {} t[1] = t cjson.encode(t)
        cjson.decode(string.rep('[', 5000))
        return cmsgpack.pack(0, 127, 128, 255, 256, 65536, 2^32, -1, -32, -33, -128, -129, -32769, -2^31 - 1, 0.5, 0.1, 2^70, 1/0, nil, true, type)
        return {cmsgpack.pack({}, {1, {2}}, {a = 1}, {[2] = 1}, ('x'):rep(32), ('x'):rep(256)), cmsgpack.pack({string.byte(('x'):rep(16), 1, 16)})}
        return {cmsgpack.unpack(cmsgpack.pack(200, -200, 70000, -70000, 2^40, -2^40, ('y'):rep(300), {string.byte(('x'):rep(20), 1, 20)}))}
        return {{cmsgpack.unpack_one('\1\2\3', 1)}, {cmsgpack.unpack_limit('\1\2\3', 5)}, cmsgpack.unpack('\203\66\120\188\254\86\128\0\0') .. ''}
        cmsgpack.unpack('\221\255\255\255\255')
        cmsgpack.unpack('\193')
        """;

    public const string Api = """
        return {true, false, 'after', {ok = 'fine'}, {err = 'BAD thing'}, {double = 1.5}, {big_number = '12'}, {map = {a = 1}}, {set = {a = 1}}, nil, 1}
        redis.setresp(3) return {true, false, {verbatim_string = {format = 'md', string = 'text'}}}
        redis.call('hset', 'h', 'f', 1) redis.call('zadd', 'z', 1.5, 'm') redis.call('sadd', 's', 'a') redis.setresp(3) return {redis.call('hgetall', 'h'), redis.call('zscore', 'z', 'm'), redis.call('smembers', 's'), redis.call('get', 'none') == nil}
        return {redis.call('get', 'none') == false, redis.call('ping').ok, redis.pcall('incr', 'h').err, redis.call('mget', 'none', 'none')}
        return {redis.error_reply('X y'), redis.error_reply('alone'), redis.error_reply('-E f'), redis.status_reply('s'), redis.error_reply(1), redis.sha1hex('a')}
        redis.set_repl(redis.REPL_ALL) redis.log(redis.LOG_DEBUG, 'a', 1) return {redis.replicate_commands(), redis.acl_check_cmd('get', 'k')}
        return {pcall(redis.call, 'incr', 'h')}
        return redis.call('incr', 'h')
        return redis.call()
        return redis.call('nothing')
        return redis.call('get')
        return redis.call('get', {})
        return redis.call('multi')
        return redis.call('eval', 'return 1', 0)
        redis.setresp(4)
        error('plain')
        error({err = 'MINE own'})
        error('bare', 0)
        local t = nil return t.x
        return nothing
        os_clock = 1
        redis.call = nil
        return 1 +
        x
        return 'a
        if true then
        return 1 // 2
        """;
}
