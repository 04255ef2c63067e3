// Loaders that are slow or hang, and callers who give up. The tests sleep, so they run side by side.
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { after, before, describe, test } from 'node:test';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { startServer } from './servers.mjs';
import { gate, inWorker, never, notCalled, open } from './support.mjs';

const timedOut = { code: 'PANNIER_TIMED_OUT' };

function giveUpOn(cache, loader) {
  const controller = new AbortController();
  const call = cache.fetch('key', loader, { signal: controller.signal });
  controller.abort();
  return assert.rejects(call, { name: 'AbortError' });
}

function withStaleValue(t, settings) {
  const cache = open(t, { clock: 'manual', ...settings });
  cache.set('key', 'stale', { ttl: 1 }).advanceClock(5);
  return cache;
}

describe('slow loads', { concurrency: true, timeout: 60_000 }, () => {
  // It stands for the sockets that hung loaders wait on.
  let alive;
  before(() => (alive = setInterval(() => {}, 1000)));
  after(() => clearInterval(alive));

  test('once a caller gives up, a waiter takes over and serves the first loader too', async (t) => {
    const cache = open(t);
    let signal;
    const first = cache.fetch('key', (_, options) => (({ signal } = options), never()));
    const patient = cache.fetch('key', () => 'healthy');
    await giveUpOn(cache, notCalled);
    assert.deepEqual(await Promise.all([first, patient]), ['healthy', 'healthy']);
    assert.equal(signal.reason.code, 'PANNIER_LOAD_CANCELLED');
  });

  test("a waiter takes over from another thread's hung loader", async (t) => {
    const cache = open(t);
    const worker = inWorker(cache, ({ cache, port }) => {
      const hang = () => new Promise((resolve) => port.on('message', resolve));
      cache.fetch('key', hang, { signal: AbortSignal.timeout(1) }).catch(() => port.postMessage(0));
    });
    t.after(() => worker.terminate());
    await once(worker, 'message');
    assert.equal(await cache.fetch('key', () => 'healthy'), 'healthy');
  });

  test('a hung loader does not hold its key on a server', async (t) => {
    const cache = open(t, (await startServer(t)).settings);
    const started = gate();
    cache.fetch('key', () => (started.resolve(), never()));
    await started.promise;
    await giveUpOn(cache, notCalled);
    assert.equal(await cache.fetch('key', () => 'healthy'), 'healthy');
  });

  test('a refresh that hangs is followed by another', async (t) => {
    const cache = withStaleValue(t, { staleWhileRevalidate: '1h' });
    assert.equal(await cache.fetch('key', never), 'stale');
    while ((await cache.fetch('key', () => 'fresh')) === 'stale') await sleep(100);
  });

  test("the stale value's reader goes before the refresh", async (t) => {
    const cache = withStaleValue(t, { staleWhileRevalidate: '1h' });
    const order = [];
    order.push(await cache.fetch('key', () => order.push('refresh')));
    await nextTurn();
    assert.deepEqual(order, ['stale', 'refresh']);
  });

  test('a load outlives all its callers', async (t) => {
    const cache = open(t);
    const origin = gate();
    await giveUpOn(cache, async (_, { signal }) => `${await origin.promise} ${signal.aborted}`);
    await giveUpOn(cache, notCalled);
    const late = cache.fetch('key', notCalled);
    origin.resolve('aborted:');
    assert.deepEqual([await late, cache.get('key')], ['aborted: false', 'aborted: false']);
  });

  test("a second loader's failure is its own", async (t) => {
    const cache = open(t, { lockAge: 10 });
    const origin = gate();
    const first = cache.fetch('key', () => origin.promise);
    await assert.rejects(
      cache.fetch('key', () => Promise.reject(new Error('second'))),
      /second/,
    );
    origin.resolve('body');
    assert.deepEqual([await first, cache.get('key')], ['body', 'body']);
  });

  test('the first value serves a second loader, which ran in its own context', async (t) => {
    const cache = open(t, { lockAge: '10ms' });
    const [origin, requests] = [gate(), new AsyncLocalStorage()];
    const first = requests.run('first', () => cache.fetch('key', () => origin.promise));
    const second = requests.run('second', () =>
      cache.fetch('key', () => (origin.resolve(requests.getStore()), never())),
    );
    assert.deepEqual(await Promise.all([first, second]), ['second', 'second']);
  });

  test('a time limit aborts the loader, fails its waiters and frees the key', async (t) => {
    const cache = open(t, { loadTimeout: 20 });
    const origin = gate();
    let signal;
    const first = cache.fetch('key', (_, options) => (({ signal } = options), origin.promise));
    const callers = [first, cache.fetch('key', notCalled), cache.fetch('key', notCalled)];
    await Promise.all(callers.map((call) => assert.rejects(call, timedOut)));
    assert.equal(signal.reason.code, timedOut.code);
    assert.equal(await cache.fetch('key', () => 'new'), 'new');
    origin.resolve('late');
    await nextTurn();
    assert.equal(cache.get('key'), 'new');
  });

  test("one caller's time limit does not fail a more patient one", async (t) => {
    const cache = open(t);
    const hasty = cache.fetch('a', never, { loadTimeout: '10ms' });
    const patient = cache.fetch('a', () => 'own');
    await assert.rejects(hasty, timedOut);
    assert.equal(await patient, 'own');

    const origin = gate();
    const loading = cache.fetch('b', () => origin.promise);
    await assert.rejects(cache.fetch('b', notCalled, { loadTimeout: 10 }), timedOut);
    origin.resolve('body');
    assert.equal(await loading, 'body');
  });

  test('a time limit may be lifted, and must be a time', async (t) => {
    const cache = open(t, { loadTimeout: 1 });
    for (const loadTimeout of [0, Infinity, '30d']) {
      assert.equal(await cache.fetch(`${loadTimeout}`, () => sleep(20, 'v'), { loadTimeout }), 'v');
    }
    await assert.rejects(cache.fetch('key', notCalled, { loadTimeout: -1 }), RangeError);
    assert.throws(() => open(t, { loadTimeout: true }), /loadTimeout must be/);
  });

  test('a timeout gives the stale value, and a plain abort does not', async (t) => {
    const cache = withStaleValue(t, { staleIfTimeout: 60_000 });
    const ask = (options) => cache.fetch('key', never, options);
    const limit = { loadTimeout: 10 };
    assert.deepEqual(await Promise.all([ask(limit), ask(limit)]), ['stale', 'stale']);
    assert.equal(await ask({ signal: AbortSignal.timeout(10) }), 'stale');
    assert.equal(await ask(limit), 'stale');
    await giveUpOn(cache, never);
    cache.advanceClock('1m');
    await assert.rejects(ask(limit), timedOut);
  });
});
