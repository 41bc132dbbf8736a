import sys

import redis

client = redis.Redis("127.0.0.1", int(sys.argv[1]))
assert client.info()["redis_version"].startswith("7.4")
assert client.set("bytes", b"\0\xff\r\n", ex=3600) and client.get("bytes") == b"\0\xff\r\n"
assert client.pipeline().incr("n").zadd("zset", {"m": 1.5}).zscore("zset", "m").execute() == [1, 1, 1.5]
assert client.register_script("return redis.call('INCRBY', KEYS[1], ARGV[1])")(["n"], [2]) == 3
assert client.transaction(lambda pipe: (pipe.multi(), pipe.incr("n")), "n") == [4]
with client.lock("lock", timeout=3600):
    assert not client.lock("lock").acquire(blocking=False)
assert sorted(client.scan_iter()) == [b"bytes", b"n", b"zset"]

entry = client.xadd("stream", {"field": "value"})
client.xgroup_create("stream", "group", 0)
assert client.xreadgroup("group", "me", {"stream": ">"}) == [[b"stream", [(entry, {b"field": b"value"})]]]
assert client.xinfo_stream("stream")["length"] == 1 and client.xpending("stream", "group")["pending"] == 1

subscriber = client.pubsub()
subscriber.subscribe("news")
messages = subscriber.listen()
assert next(messages)["type"] == "subscribe"
assert client.publish("news", "hello") == 1 and next(messages)["data"] == b"hello"

# redis-py takes these replies apart, so each must have the shape that it expects.
assert client.client_info()["id"] in [int(row["id"]) for row in client.client_list()]
assert client.command()["get"]["arity"] == 2
assert client.acl_getuser("default")["enabled"]
assert client.memory_stats()["keys.count"] == 4
print("passed")
