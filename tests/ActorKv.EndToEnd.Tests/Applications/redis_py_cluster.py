import sys

from redis.cluster import RedisCluster

client = RedisCluster("127.0.0.1", int(sys.argv[1]), read_from_replicas=True)
values = {f"py:{i}": str(i).encode() for i in range(50)}
client.mset_nonatomic(values)
client.execute_command("WAIT", 1, 0, target_nodes="primaries")
assert client.mget_nonatomic(list(values)) == list(values.values())
assert sorted(client.scan_iter("py:*")) == sorted(key.encode() for key in values)
assert client.eval("return redis.call('INCR', KEYS[1])", 1, "{py}n") == 1
assert (len(client.get_primaries()), len(client.get_replicas())) == (3, 3)
print("passed")
