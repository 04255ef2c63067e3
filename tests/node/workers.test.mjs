import assert from 'node:assert/strict';
import { once } from 'node:events';
import test from 'node:test';
import { Cache } from 'pannier';
import { gate, inWorker, notCalled, open, warningsOf } from './support.mjs';

const messageFrom = async (worker) => (await once(worker, 'message'))[0];

// Says when it is waiting, with nothing else to keep it running, and then gives the outcome.
function waitForKey({ cache, port }) {
  cache
    .fetch('key', () => 'loaded twice')
    .then(
      (value) => port.postMessage({ value }),
      ({ code, message }) => port.postMessage({ code, message }),
    );
  port.postMessage('waiting');
}

test('threads that add to one counter lose nothing', async (t) => {
  const cache = open(t);
  const add = ({ cache }) => {
    for (let added = 0; added < 5000;) {
      const count = cache.get('count');
      if (cache.trySet('count', (count ?? 0) + 1, { ifValue: count })) ++added;
    }
  };
  await Promise.all([1, 2, 3].map(() => once(inWorker(cache, add), 'exit')));
  assert.equal(cache.get('count'), 15_000);
});

test('threads that fetch the same keys load each once', async (t) => {
  const cache = open(t);
  const fetchAll = async ({ cache }) => {
    const load = (key) => new Promise((resolve) => setImmediate(resolve, `value ${key}`));
    for (let key = 0; key < 2000; ++key) {
      if ((await cache.fetch(`${key}`, load)) !== `value ${key}`) throw new Error('wrong value');
    }
  };
  const exits = await Promise.all([1, 2, 3].map(() => once(inWorker(cache, fetchAll), 'exit')));
  assert.deepEqual(exits.flat(), [0, 0, 0]);
  assert.equal(cache.stats().loads, 2000);
});

test("a worker waits for another thread's load", async (t) => {
  const cache = open(t);
  const origin = gate();
  cache.fetch('key', () => origin.promise);
  const worker = inWorker(cache, waitForKey);
  await messageFrom(worker);
  origin.resolve({ from: 'main' });
  assert.deepEqual(await messageFrom(worker), { value: { from: 'main' } });
});

test("a worker gets the words of another thread's failure", async (t) => {
  const cache = open(t);
  const origin = gate();
  const failure = assert.rejects(cache.fetch('key', () => origin.promise));
  const worker = inWorker(cache, waitForKey);
  await messageFrom(worker);
  origin.reject(new Error('down'));
  assert.deepEqual(await messageFrom(worker), { code: 'PANNIER_LOAD_FAILED', message: 'down' });
  await failure;
});

test('a worker that ends while it loads wakes those who wait', async (t) => {
  const cache = open(t);
  const worker = inWorker(cache, ({ cache, port }) => {
    cache.fetch('key', () => new Promise((resolve) => port.on('message', resolve)));
    port.postMessage('loading');
  });
  await messageFrom(worker);
  const waiter = assert.rejects(cache.fetch('key', notCalled), { code: 'PANNIER_LOAD_CANCELLED' });
  await Promise.all([worker.terminate(), waiter]);
  assert.equal(await cache.fetch('key', () => 'again'), 'again');
});

test('a load ends well after its waiter was terminated', async (t) => {
  const cache = open(t);
  const origin = gate();
  const loading = cache.fetch('key', () => origin.promise);
  const worker = inWorker(cache, waitForKey);
  await messageFrom(worker);
  await worker.terminate();
  origin.resolve('body');
  assert.equal(await loading, 'body');
});

test('the cache stays open until its last user has gone', async (t) => {
  const cache = open(t).set('key', 'kept');
  const token = cache.share();
  const worker = inWorker(cache, ({ cache, port }) => {
    port.once('message', () => port.postMessage(cache.get('key')));
    port.postMessage('attached');
  });
  const exit = once(worker, 'exit');
  await messageFrom(worker);
  cache.close();
  assert.throws(() => cache.share(), { code: 'PANNIER_CLOSED' });
  worker.postMessage('go');
  assert.equal(await messageFrom(worker), 'kept');
  await exit;
  assert.throws(() => Cache.attach(token), { code: 'PANNIER_CLOSED' });
  assert.throws(() => Cache.attach(cache), TypeError);
});

test('a worker loads for itself a result that could not be serialized', async (t) => {
  warningsOf(t);
  const cache = open(t);
  const origin = gate();
  const loading = cache.fetch('key', () => origin.promise);
  const worker = inWorker(cache, waitForKey);
  await messageFrom(worker);
  origin.resolve([1n]);
  assert.deepEqual(await Promise.all([loading, messageFrom(worker)]), [
    [1n],
    { value: 'loaded twice' },
  ]);
});
