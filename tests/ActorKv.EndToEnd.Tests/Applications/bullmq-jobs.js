// Adds and works on jobs without a break, and prints the id of each one that was accepted.
// It creates the file "midway" when the server may be killed, and finishes once the file "restarted" is there.
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Queue, Worker } = require('bullmq');

const connection = { host: '127.0.0.1', port: Number(process.argv[2]) };
const kinds = [{}, { priority: 3 }, { delay: 20 }, { lifo: true }, { attempts: 100 }];
const restarted = () => fs.existsSync('restarted');
const quietly = emitter => emitter.on('error', error => console.error(error.message));
let holding = false;

async function until(condition) {
  while (!await condition())
    await sleep(10);
}

async function work(job) {
  if (job.name === 'held') {
    holding = true;
    await until(restarted);
  }
  if (job.opts.attempts > 1 && job.attemptsMade === 0)
    throw new Error('the first attempt fails');
  return job.data.number * 2;
}

// A job whose hand-over the kill cuts off runs again once its lock lapses, which by default takes half a minute.
const startWorker = name => quietly(new Worker(name, work,
  { connection, concurrency: 4, lockDuration: 2000, stalledInterval: 500, maxStalledCount: 1000 }));

async function add(queue, name, number) {
  const job = await queue.add(name, { number }, kinds[number % kinds.length]);
  console.log(`accepted ${queue.name} ${job.id} ${number}`);
}

async function main() {
  const [busy, parked] = ['busy', 'parked'].map(name => quietly(new Queue(name, { connection })));
  const unfinished = queue => queue.getJobCountByTypes('waiting', 'prioritized', 'delayed', 'active');
  for (let number = 0; number < 20; number++)
    await add(parked, 'plain', number);
  await add(busy, 'held', 0);
  startWorker('busy');
  await until(() => holding);

  for (let number = 1, left = 20; left > 0; number++) {
    await add(busy, 'plain', number);
    await until(async () => await unfinished(busy) < 20);
    if (number === 40)
      fs.writeFileSync('midway', '');
    if (restarted())
      left--;
  }

  startWorker('parked');
  await until(async () => await unfinished(busy) + await unfinished(parked) === 0);
}

main().then(() => process.stdout.write('', () => process.exit(0)));
