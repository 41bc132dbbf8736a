const assert = require('node:assert/strict');
const { once } = require('node:events');
const Redis = require('ioredis');

async function main() {
  const client = new Redis.Cluster([{ host: '127.0.0.1', port: Number(process.argv[2]) }]);
  const other = client.duplicate();
  for (let i = 0; i < 50; i++) await client.set(`js:${i}`, i);
  for (let i = 0; i < 50; i++) assert.equal(await client.get(`js:${i}`), `${i}`);
  assert.deepEqual(await client.multi().incr('{js}a').incr('{js}b').exec(), [[null, 1], [null, 1]]);
  assert.equal(client.nodes('master').length, 3);

  await other.subscribe('js-news');
  const [message] = await Promise.all([once(other, 'message'), client.publish('js-news', 'hello')]);
  assert.deepEqual(message, ['js-news', 'hello']);
  client.disconnect();
  other.disconnect();
  console.log('passed');
}

main();
