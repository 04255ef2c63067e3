/* global Cache, gc */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import test from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from './servers.mjs';
import { entry, inProcess, inWorker, open, warningsOf } from './support.mjs';

function watched(t, settings) {
  const events = [];
  return [open(t, { hook: (event) => events.push(event), ...settings }), events];
}

async function until(condition) {
  while (!condition()) await sleep(1);
}

test("a hook has a call's events before the call returns", (t) => {
  const [cache, events] = watched(t, { maxValueSize: 10 });
  cache.set('é', Buffer.alloc(3), { cost: 7 }).get('é');
  cache.delete('é');
  cache.get(Buffer.of(0xff));
  assert.throws(() => cache.set('large', Buffer.alloc(11)), { code: 'PANNIER_VALUE_TOO_LARGE' });
  assert.deepEqual(events.map(Object.values), [
    ['put', 'é', 3, 7, undefined],
    ['hit', 'é', 3, 7, undefined],
    ['removal', 'é', 3, 7, 'erased'],
    ['miss', Buffer.of(0xff), 0, 0, undefined],
    ['refusal', 'large', 11, 1, 'value_too_large'],
  ]);
});

test('a hook gets the kinds that it asks for, however many', (t) => {
  const [cache, events] = watched(t, { budget: '256KiB', events: ['removal'] });
  for (let key = 0; key < 250_000; ++key) cache.set(`${key}`, 'value');
  assert.equal(events.length, cache.stats().evictions);
  assert.ok(events.length > 200_000 && events.every(({ reason }) => reason === 'evicted'));
  for (const settings of [{ hook: 1 }, { events: ['hit'] }, { hook() {}, events: ['evict'] }]) {
    assert.throws(() => open(t, settings), TypeError);
  }
});

test('a hook may throw, call the cache and close it', async (t) => {
  const warnings = warningsOf(t);
  const actions = {
    throws: () => assert.fail(),
    rejects: async () => assert.fail(),
    copies: () => cache.set('closes', cache.get('copies')),
    closes: () => cache.close(),
  };
  const cache = open(t, { events: ['put'], hook: ({ key }) => actions[key]() });
  assert.deepEqual(cache.setMany(['throws', 'rejects', 'copies'].map((key) => [key, 1])), []);
  await until(() => warnings.length === 2);
  assert.equal(cache.get('closes'), 1);
  assert.throws(() => cache.get('closes'), { code: 'PANNIER_CLOSED' });
  assert.deepEqual(warnings, ['PANNIER_HOOK_FAILED', 'PANNIER_HOOK_FAILED']);
});

test("it hears of other threads' events, the library's own included", async (t) => {
  const [cache, events] = watched(t, { maintenance: 1, events: ['removal'] });
  const set = ({ cache, data }) => {
    for (let key = 0; key < 1000; ++key) cache.set(`${data} ${key}`, 1, { ttl: 1 });
  };
  await Promise.all([1, 2].map((id) => once(inWorker(cache, set, id), 'exit')));
  await until(() => events.length === 2000);
  assert.ok(events.every(({ reason }) => reason === 'expired'));

  const { settings } = await startServer(t);
  const [member, heard] = watched(t, { ...settings, events: ['removal'] });
  await member.set('key', 1).sync();
  open(t, settings).delete('key');
  await until(() => heard.length === 1);
});

test('events that a busy thread cannot take are dropped, with a warning', async (t) => {
  const warnings = warningsOf(t);
  const [cache, events] = watched(t);
  const done = new Int32Array(new SharedArrayBuffer(4));
  const flood = ({ cache, data }) => {
    for (let count = 0; count < 1000; ++count) cache.get('k'.repeat(60_000));
    Atomics.store(data, 0, 1);
    Atomics.notify(data, 0);
  };
  inWorker(cache, flood, done);
  Atomics.wait(done, 0, 0, 60_000);
  await until(() => warnings.length > 0);
  assert.deepEqual(warnings, ['PANNIER_EVENTS_DROPPED']);
  assert.ok(events.length > 100 && events.length < 500, `${events.length}`);
});

test('a hook keeps neither its cache nor its thread alive, and the cache may outlive it', () => {
  const result = inProcess(async (entry) => {
    const forgotten = (() => {
      const cache = new Cache({ budget: '1MiB', hook: () => cache.size });
      return new WeakRef(cache.set('key', 1));
    })();
    const script = `const cache = new (require(${JSON.stringify(entry)}).Cache)({ budget: '1MiB', hook() {} });
      const port = require('node:worker_threads').parentPort.on('message', () => {});
      port.postMessage(cache.share());`;
    const worker = new (require('node:worker_threads').Worker)(script, { eval: true });
    const cache = Cache.attach((await require('node:events').once(worker, 'message'))[0]);
    let hasEnded = false;
    worker.terminate().then(() => (hasEnded = true));
    while (!hasEnded) await new Promise((resolve) => setImmediate(resolve, cache.set('key', 1)));
    gc();
    globalThis.idle = new Cache({ budget: '1MiB', hook() {} });
    console.log(cache.set('key', 2).get('key'), forgotten.deref());
  }, entry);
  assert.deepEqual(result, { status: 0, output: '2 undefined' });
});
