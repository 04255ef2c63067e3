// Caches that agree. Two in one process stand for two processes.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Cache } from 'pannier';
import { FLEETS, startServer } from './servers.mjs';
import { inProcess, inWorker, notCalled, open, scratchFile } from './support.mjs';

async function sync(...caches) {
  for (const cache of caches) await cache.sync();
}

async function pairOnServer(t) {
  const server = await startServer(t);
  return [open(t, server.settings), open(t, server.settings), server];
}

test('the calls work without a fleet', async (t) => {
  const cache = open(t);
  await cache.setAsync('a', 1);
  await cache.sync();
  assert.equal(await cache.incrementAsync('a'), 2);
  assert.deepEqual([await cache.getThrough('a'), await cache.getThrough('b')], [2, undefined]);
  assert.deepEqual(await cache.getWithTokenAsync('a'), cache.getWithToken('a'));
  assert.equal(await cache.trySetAsync('a', 3, { ifValue: 1 }), false);
  await assert.rejects(cache.touchAsync(7, 1), TypeError);
  assert.ok(!('fleet' in cache.stats()) && !cache.settings.includes('fleet'));
});

test('settings are in camel case or dotted, and times are milliseconds', (t) => {
  const fleet = `host:${scratchFile(t, 'my_ring')}`;
  const cache = open(t, { fleet, fleetName: 'shop', 'fleet.maxStale': 250, fleetMode: 0o660 });
  assert.match(cache.settings, /name=shop fleet.format=node fleet.max_stale=250ms fleet.mode=660/);
  const { state, address, lagMs } = cache.stats().fleet;
  assert.deepEqual([state, address.endsWith('my_ring'), lagMs], ['live', true, 0]);
});

test('a password never shows', async (t) => {
  const { path, settings } = await startServer(t, '--requirepass', 'hunter2');
  const cache = open(t, { ...settings, fleet: `unix://:hunter2@${path}` });
  assert.equal(await cache.incrementAsync('a'), 1);
  const shown = [cache, cache.settings, cache.stats(), Cache.prometheus({ cache })];
  const wrong = [
    `unix://:hunter2x@${path}`,
    new URL('redis://:hunter2@127.0.0.1:0'),
    Object('hunter2'),
  ];
  for (const fleet of wrong) {
    assert.throws(
      () => open(t, { ...settings, fleet }),
      (error) => shown.push(error) > 0,
    );
  }
  assert.doesNotMatch(inspect(shown, { depth: null, showHidden: true }), /hunter2/);
});

for (const [kind, settingsFor] of FLEETS) {
  test(`on a ${kind}, another language's value is a miss`, async (t) => {
    const settings = await settingsFor(t);
    const [cache, python] = [open(t, settings), open(t, { ...settings, fleetFormat: 'python' })];
    await sync(cache.set('key', 'old'), python);
    await sync(python.set('key', Buffer.from('c1f55380054e2e', 'hex')), cache);
    assert.equal(await cache.getThrough('key'), undefined);
    assert.equal(await cache.fetch('key', () => 'new'), 'new');
    assert.throws(() => cache.loadSync('snapshot'), { code: 'PANNIER_NOT_FLEET_WIDE' });
  });
}

test('the server judges conditions and counters', async (t) => {
  const [a, b] = await pairOnServer(t);
  assert.deepEqual([a.increment('count'), await b.incrementAsync('count', 2)], [1, 3]);
  const conflict = { code: 'PANNIER_CONFLICT' };
  await assert.rejects(b.incrementAsync('none', 1, { ifPresent: true }), conflict);
  await a.setAsync('key', new Date(0), { ifAbsent: true });
  await assert.rejects(b.setAsync('key', 1, { ifAbsent: true }), conflict);
  const { value, token } = await b.getWithTokenAsync('key');
  assert.equal(token, a.getWithToken('key').token);
  assert.equal(await a.trySetAsync('key', 2, { ifValue: value }), true);
  assert.equal(await b.trySetAsync('key', 3, { ifToken: token }), false);
  await a.set('far', { away: true }).sync();
  assert.deepEqual([b.get('far'), await b.touchAsync('far', '1m')], [undefined, true]);
  assert.deepEqual(await b.getThrough('far'), { away: true });
  assert.equal(await b.touchAsync('none', '1m'), false);
});

test('callers in two caches share one load, or its very error', async (t) => {
  const [a, b, server] = await pairOnServer(t);
  let loads = 0;
  const load = () => setTimeout(100, ++loads);
  assert.deepEqual(await Promise.all([a, b, a, b].map((c) => c.fetch('key', load))), [1, 1, 1, 1]);
  const fetchSelf = (key) => a.fetch(key, notCalled);
  await assert.rejects(a.fetch('self', fetchSelf), { code: 'PANNIER_DEADLOCK' });

  const error = new Error('failed');
  server.freeze();
  const calls = [1, 2, 3].map(() => a.fetch('bad', () => Promise.reject(error)));
  server.thaw();
  for (const { reason } of await Promise.allSettled(calls)) assert.equal(reason, error);
});

test('a stale value serves while the server is asked', async (t) => {
  const { settings } = await startServer(t);
  const cache = open(t, { ...settings, staleWhileRevalidate: '1h' });
  await cache.set('key', 'stale', { ttl: 30 }).sync();
  await setTimeout(60);
  assert.equal(await cache.fetch('key', () => 'fresh'), 'stale');
  while (cache.get('key') !== 'fresh') await setTimeout(1);
});

test('the event loop goes on while the server is frozen', async (t) => {
  const server = await startServer(t);
  const cache = open(t, { ...server.settings, fleetTimeout: 500 });
  await cache.sync();
  server.freeze();
  let ticks = 0;
  const timer = setInterval(() => ++ticks, 10);
  const settled = await Promise.allSettled([
    cache.sync(500),
    cache.getThrough('a'),
    cache.fetch('b', () => 'loaded'),
    cache.setAsync('a', 1, { ifAbsent: true }),
    cache.trySetAsync('a', 1, { ifAbsent: true }),
    cache.incrementAsync('a'),
    cache.touchAsync('a', 1),
    cache.getWithTokenAsync('a'),
  ]);
  clearInterval(timer);
  assert.deepEqual(
    settled.map(({ value, reason }) => reason?.code ?? value),
    ['PANNIER_TIMED_OUT', undefined, 'loaded', ...Array(5).fill('PANNIER_UNAVAILABLE')],
  );
  assert.ok(ticks > 10, `${ticks} ticks`);
  assert.throws(() => cache.trySet('a', 1, { ifAbsent: true }), { code: 'PANNIER_UNAVAILABLE' });
  const endless = cache.sync(Infinity);
  cache.close();
  await assert.rejects(endless, { code: 'PANNIER_TIMED_OUT' });
});

test('a worker may end while it waits for the server', async (t) => {
  const [cache, , server] = await pairOnServer(t);
  server.freeze();
  const worker = inWorker(cache, ({ cache, port }) => {
    cache.fetch('key', () => 'from the worker');
    cache.incrementAsync('count');
    port.postMessage('waiting');
  });
  await once(worker, 'message');
  await worker.terminate();
  server.thaw();
  assert.equal(await cache.fetch('key', () => 'from here'), 'from here');
});

test('a pending promise keeps the process alive, and an idle cache does not', async (t) => {
  const server = await startServer(t);
  server.freeze();
  const main = (settings) => {
    globalThis.idle = new Cache({ budget: '1MiB', ...settings });
    new Cache({ budget: '1MiB', ...settings }).sync(200).catch(({ code }) => console.log(code));
    globalThis.gc();
  };
  const ended = inProcess(main, { ...server.settings, fleetTimeout: 10 });
  assert.deepEqual(ended, { status: 0, output: 'PANNIER_TIMED_OUT' });
});

test('writes are sent when the process ends or exits', async (t) => {
  const [cache, , { settings }] = await pairOnServer(t);
  const main = ({ settings, key }) => {
    globalThis.cache = new Cache({ budget: '1MiB', ...settings });
    for (let count = 1; count <= 2000; ++count) globalThis.cache.set(key, count);
    if (key === 'exits') process.exit();
  };
  for (const key of ['ends', 'exits']) {
    assert.deepEqual(inProcess(main, { settings, key }), { status: 0, output: '' });
    assert.equal(await cache.getThrough(key), 2000);
  }
});
