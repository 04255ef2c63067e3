// Memory, the garbage collector and exits. Each test needs a process of its own.
/* global Cache, gc */
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import test from 'node:test';
import { entry, inProcess, runScript, scratchFile, scriptOf } from './support.mjs';

const MiB = 1 << 20;

test('entries live outside the heap and inside the budget, and close frees them', () => {
  const { output } = inProcess(() => {
    const measure = () => (gc(), process.memoryUsage());
    const fill = (cache) => {
      for (let key = 0; key < 200_000; ++key) cache.set(`${key}`, `${key}`.padEnd(1000));
      return cache;
    };
    // Node's own compiler takes its memory first.
    fill(new Cache({ budget: '1MiB' }));
    const before = measure();
    const cache = fill(new Cache({ budget: '64MiB' }));
    const full = measure();
    cache.close();
    const heap = full.heapUsed - before.heapUsed;
    console.log(JSON.stringify([heap, full.rss - before.rss, full.rss - measure().rss]));
  });
  const [heap, grown, freed] = JSON.parse(output);
  assert.ok(heap < MiB && grown < 80 * MiB && freed > 48 * MiB, output);
});

test('the garbage collector closes a forgotten cache, unless it was shared', () => {
  const result = inProcess(async () => {
    const lent = new Cache({ budget: '1MiB' }).set('key', 'kept').share();
    const orphaned = (() => {
      const owner = new Cache({ budget: '1MiB' });
      Cache.attach(owner.share());
      const token = owner.share();
      owner.close();
      return token;
    })();
    for (let round = 0; round < 3; ++round) await new Promise(setImmediate).then(() => gc());
    console.log(Cache.attach(lent).get('key'));
    require('node:assert').throws(() => Cache.attach(orphaned), { code: 'PANNIER_CLOSED' });
  });
  assert.deepEqual(result, { status: 0, output: 'kept' });
});

test('a loader that never settles does not keep the process from ending', () => {
  const result = inProcess(() => {
    const never = () => new Promise(() => {});
    const cache = new Cache({ budget: '1MiB', maintenance: '1s' });
    cache.fetch('key', never);
    cache.fetch('key', never);
    const controller = new AbortController();
    Cache.attach(cache.share())
      .fetch('key', never, { signal: controller.signal })
      .catch(({ name }) => console.log(name));
    controller.abort();
  });
  assert.deepEqual(result, { status: 0, output: 'AbortError' });
});

test('process.exit finishes a trace as close does', (t) => {
  const sizes = ['close', 'exit'].map((end) => {
    const trace = scratchFile(t, 'run.trace');
    const record = ({ trace, end }) => {
      const cache = new Cache({ budget: '1MiB', clock: 'manual', seed: 1, trace });
      for (let key = 0; key < 1000; ++key) cache.get(`${key}`);
      if (end === 'close') cache.close();
      process.exit();
    };
    assert.deepEqual(inProcess(record, { trace, end }), { status: 0, output: '' });
    return statSync(trace).size;
  });
  assert.ok(sizes[0] > 4000 && Math.abs(sizes[0] - sizes[1]) < 100, `${sizes}`);
});

// Keeps every kind of call in progress, in a worker.
async function churn({ token, path }) {
  const cache = token ? Cache.attach(token) : new Cache({ budget: '1MiB', maintenance: '1ms' });
  require('node:worker_threads').parentPort.postMessage('busy');
  for (let round = 0; ; ++round) {
    const load = () => new Promise((resolve) => setImmediate(resolve, Buffer.alloc(100)));
    const fetch = () => cache.fetch(`${round % 3}`, load, { ttl: 0 });
    cache.set(`kept ${round % 100}`, { round }).entries();
    await Promise.allSettled([fetch(), fetch(), round % 10 || cache.save(path)]);
  }
}
const churnScript = scriptOf(churn, "require('node:worker_threads').workerData");

test('workers may be terminated at any moment, and the process may exit under them', (t) => {
  const main = async ({ script, path }) => {
    const { Worker } = require('node:worker_threads');
    const token = new Cache({ budget: '1MiB', maintenance: '1ms' }).share();
    const start = async () => {
      const worker = new Worker(script, { eval: true, workerData: { token, path } });
      await require('node:events').once(worker, 'message');
      return worker;
    };
    await start();
    for (let round = 0; round < 8; ++round) await (await start()).terminate();
    await start();
    process.exit(7);
  };
  const data = { script: churnScript, path: scratchFile(t, 'snapshot') };
  assert.deepEqual(inProcess(main, data), { status: 7, output: '' });
});

test('workers may load the addon where the main thread never does', (t) => {
  const main = async (script, path) => {
    const { Worker } = require('node:worker_threads');
    for (let round = 0; round < 3; ++round) {
      const worker = new Worker(script, { eval: true, workerData: { path } });
      await require('node:events').once(worker, 'message');
      await worker.terminate();
    }
  };
  const data = JSON.stringify([churnScript, scratchFile(t, 'snapshot')]);
  assert.deepEqual(runScript(`(${main})(...${data})`), { status: 0, output: '' });
});

test('nor does one in a cache that is shared, with a caller who waits for it', () => {
  const result = inProcess(() => {
    const cache = new Cache({ budget: '1MiB' });
    cache.share();
    globalThis.answer = new Promise(() => {});
    for (let caller = 0; caller < 2; ++caller) cache.fetch('key', () => globalThis.answer);
  });
  assert.deepEqual(result, { status: 0, output: '' });
});

test('callers who give up leave nothing behind, and nor do loaders that cannot end', () => {
  const { output } = inProcess(async () => {
    const cache = new Cache({ budget: '1MiB', lockAge: '1h' });
    cache.share();
    globalThis.answer = new Promise(() => {});
    const giveUp = (key, loader) => {
      const controller = new AbortController();
      const call = cache.fetch(key, loader, { signal: controller.signal });
      controller.abort('enough');
      return call.catch(() => {});
    };
    const heapAfter = async (callers) => {
      for (let caller = 0; caller < callers; ++caller) {
        await giveUp('hung', () => globalThis.answer);
        await giveUp(`${callers} ${caller}`, () => new Promise(() => {}));
      }
      for (let round = 0; round < 4; ++round) await new Promise(setImmediate).then(() => gc());
      return process.memoryUsage().heapUsed;
    };
    const before = await heapAfter(1000);
    console.log(JSON.stringify([(await heapAfter(10_000)) - before, cache.stats().loadFailures]));
  });
  const [grown, released] = JSON.parse(output);
  assert.ok(grown < MiB / 2 && released > 10_990, output);
});

test('copies of the package over one addon, as under Jest, are separate and can be collected', () => {
  const result = inProcess(async (entry) => {
    const load = () => {
      for (const name in require.cache) if (name.endsWith('.js')) delete require.cache[name];
      for (const name in require.cache) require.cache[name].parent = undefined;
      return require('node:module').createRequire(entry)(entry);
    };
    const use = async ({ Cache, PannierError }) => {
      await new Cache({ budget: '1MiB', hook() {} }).fetch('key', () => ({}));
      return new WeakRef(PannierError);
    };
    const first = load();
    const dropped = [await use(load()), await use(load())];
    load();
    for (let round = 0; round < 3; ++round) await new Promise(setImmediate).then(() => gc());
    require('node:assert').throws(() => new first.Cache('budget=none'), first.PannierError);
    await require('node:assert').rejects(
      new first.Cache('budget=1MiB').load('/'),
      first.PannierError,
    );
    console.log(dropped.filter((copy) => copy.deref()).length);
  }, entry);
  assert.deepEqual(result, { status: 0, output: '0' });
});
