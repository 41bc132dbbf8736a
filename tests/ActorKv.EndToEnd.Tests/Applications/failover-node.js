// BullMQ and ioredis through failovers. FailoverLibraryTests describes the arguments, the variables and the files.
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Queue, Worker } = require('bullmq');
const Redis = require('ioredis');

const [library, role, served] = process.argv.slice(2);
const { PASSWORD: password, DATABASE, PROXY, SENTINELS } = process.env;
const place = SENTINELS
  ? { name: 'mymaster', sentinelPassword: password, sentinels: SENTINELS.split(' ').map(port => ({ host: '127.0.0.1', port })) }
  : { host: '127.0.0.1', port: Number(PROXY) };
const connection = { ...place, password, db: Number(DATABASE) };
const note = (file, job) => fs.appendFileSync(file, `${job}\n`);
const quietly = emitter => emitter.on('error', error => console.error(error.message));

async function produce(add) {
  for (let number = 0; !fs.existsSync('../stop'); number++) {
    const queue = ['busy', 'parked'][number % 2], job = `${queue}:${number}`;
    await add(queue, job).then(() => note('accepted', job), error => console.error(error.message));
    await sleep(20);
  }
  process.exit(0);
}

if (library === 'ioredis') {
  const client = quietly(new Redis(connection));
  produce((_, job) => client.rpush('jobs', job));
} else if (role === 'work') {
  // A job whose hand-over a kill cuts off runs again once its lock lapses, which by default takes half a minute.
  quietly(new Worker(served, async job => note('done', job.name),
    { connection, lockDuration: 2000, stalledInterval: 500, maxStalledCount: 1000 }));
} else {
  const queues = { busy: quietly(new Queue('busy', { connection })), parked: quietly(new Queue('parked', { connection })) };
  produce((queue, job) => queues[queue].add(job, {}));
}
