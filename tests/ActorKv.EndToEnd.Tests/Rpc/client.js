// Uses each kind of method from @grpc/grpc-js. Arguments: the contract's path, the port and the password.
const assert = require('node:assert/strict');
const grpc = require('@grpc/grpc-js');
const loader = require('@grpc/proto-loader');

const [contract, port, password] = process.argv.slice(2);
const { KeyValue, Persistence } = grpc.loadPackageDefinition(loader.loadSync(contract, { longs: String, oneofs: true })).actorkv.v1;
const connect = Service => new Service(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
const [data, files] = [connect(KeyValue), connect(Persistence)];
const login = new grpc.Metadata();
login.set('authorization', `Bearer ${password}`);

const command = line => ({ args: line.split(' ').map(word => Buffer.from(word)) });
const call = (method, request, headers = login) => new Promise((resolve, reject) =>
  data[method](request, headers, (error, response) => (error ? reject(error) : resolve(response))));

async function main() {
  const [key, value] = [Buffer.from('k'), Buffer.from([0, 255, 13, 10])];
  await assert.rejects(call('get', { key }, new grpc.Metadata()), { code: grpc.status.UNAUTHENTICATED });
  assert.equal((await call('get', { key })).value, undefined);
  assert.ok((await call('set', { key, value, ttl: { seconds: 5000 }, condition: 'CONDITION_IF_ABSENT', sync: true })).applied);
  assert.deepEqual((await call('get', { key })).value, value);
  await assert.rejects(call('execute', { command: command('LPUSH k x') }), { code: grpc.status.FAILED_PRECONDITION });

  const { replies } = await call('transaction', { commands: ['HSET h f v', 'HGETALL h', 'GET none'].map(command) });
  assert.deepEqual(replies.map(reply => reply.kind), ['integer', 'map', 'null']);

  const pipeline = data.pipeline(login);
  for (let i = 0; i < 200; i++) pipeline.write({ commands: [command('INCR n')] });
  pipeline.end();
  assert.deepEqual((await pipeline.toArray()).map(response => response.replies[0].integer), Array.from({ length: 200 }, (_, i) => `${i + 1}`));
  assert.deepEqual((await data.scan({}, login).toArray()).flatMap(page => page.keys.map(String)).sort(), ['h', 'k', 'n']);

  const events = data.subscribe({ channels: [Buffer.from('news')] }, login)[Symbol.asyncIterator]();
  assert.equal((await events.next()).value.event, 'subscribed');
  await call('execute', { command: command('PUBLISH news hello') });
  assert.equal(`${(await events.next()).value.publication.payload}`, 'hello');

  const [{ header }, ...chunks] = await files.backup({}, login).toArray();
  const file = Buffer.concat(chunks.map(part => part.chunk));
  assert.deepEqual([`${file.subarray(0, 5)}`, `${file.length}`], ['REDIS', header.sizeBytes]);

  console.log('passed');
  process.exit(0);
}

main();
