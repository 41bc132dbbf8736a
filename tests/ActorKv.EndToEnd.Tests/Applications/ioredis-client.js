const assert = require('node:assert/strict');
const { once } = require('node:events');
const Redis = require('ioredis');

async function main() {
  const client = new Redis(Number(process.argv[2]), '127.0.0.1');
  const other = client.duplicate();
  const bytes = Buffer.from([0, 255, 13, 10]);
  await client.set('bytes', bytes, 'EX', 3600);
  assert.deepEqual(await client.getBuffer('bytes'), bytes);
  await client.hset('hash', { field: 1 });
  assert.deepEqual(await client.hgetall('hash'), { field: '1' });
  assert.deepEqual(await client.multi().incr('n').zadd('zset', 1.5, 'm').zscore('zset', 'm').exec(), [[null, 1], [null, 1], [null, '1.5']]);

  client.defineCommand('add', { numberOfKeys: 1, lua: "return redis.call('INCRBY', KEYS[1], ARGV[1])" });
  assert.deepEqual(await client.pipeline().add('n', 2).add('n', 3).exec(), [[null, 3], [null, 6]]);
  assert.deepEqual((await client.scanStream().toArray()).flat().sort(), ['bytes', 'hash', 'n', 'zset']);

  const [popped] = await Promise.all([other.blpop('list', 0), client.rpush('list', 'item')]);
  assert.deepEqual(popped, ['list', 'item']);
  await other.subscribe('news');
  const [message] = await Promise.all([once(other, 'message'), client.publish('news', 'hello')]);
  assert.deepEqual(message, ['news', 'hello']);
  await Promise.all([client.quit(), other.quit()]);
  console.log('passed');
}

main();
