// Loaders that wait for each other, and those that only seem to. The tests run side by side.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { gate, inWorker, notCalled, open } from './support.mjs';

const deadlock = { code: 'PANNIER_DEADLOCK' };

// A callback pool of one connection. Whoever releases it runs the next user.
function makePool() {
  const queue = [];
  let isBusy = false;
  return {
    acquire: (use) => (isBusy ? queue.push(use) : ((isBusy = true), use())),
    release: () => (queue.length > 0 ? queue.shift()() : (isBusy = false)),
  };
}

// A request that fetches as soon as it has had a connection.
const afterPool = (pool, fetch) =>
  new Promise((resolve) => pool.acquire(() => (pool.release(), resolve(fetch()))));

describe('cycles', { concurrency: true, timeout: 60_000 }, () => {
  for (const ms of [10, 5000]) {
    test(`a request that a loader's pool resumes is served by a load of ${ms} ms`, async (t) => {
      const [cache, pool] = [open(t), makePool()];
      async function load() {
        await new Promise(pool.acquire);
        await sleep(10);
        pool.release();
        return sleep(ms, 'body');
      }
      const fetch = () => cache.fetch('key', load);
      const outer = () => cache.fetch('outer', () => afterPool(pool, fetch));
      const requests = [fetch(), afterPool(pool, fetch), afterPool(pool, fetch), outer()];
      assert.deepEqual(await Promise.all(requests), Array(4).fill('body'));
    });
  }

  test('a loader may ask for its own key if it does not wait for it', async (t) => {
    const cache = open(t);
    let inner;
    const load = () => ((inner = cache.fetch('key', notCalled)), sleep(200, 'body'));
    assert.deepEqual([await cache.fetch('key', load), await inner], ['body', 'body']);
  });

  test('loaders that ask for each other are refused, in any cache', async (t) => {
    const caches = { a: open(t), b: open(t), c: open(t) };
    const next = { a: 'b', b: 'c', c: 'a' };
    let runs = 0;
    const ask = (key) =>
      caches[key].fetch(key, () => (++runs, sleep(5).then(() => Promise.all([ask(next[key])]))));
    await Promise.all(['a', 'b', 'c', 'a'].map((key) => assert.rejects(ask(key), deadlock)));
    assert.equal(runs, 3);
    assert.equal(await caches.a.fetch('a', () => 'free'), 'free');
  });

  test('a cycle through a plain callback ends too', async (t) => {
    const cache = open(t);
    const load = () =>
      new Promise((resolve, reject) =>
        cache.fetch('key', load).then((value) => resolve(value), reject),
      );
    await assert.rejects(cache.fetch('key', load), deadlock);
  });

  test("so does one that a pool runs in another request's context", async (t) => {
    const [cache, pool] = [open(t), makePool()];
    pool.acquire(() => setTimeout(pool.release, 10));
    const call = cache.fetch('key', () => afterPool(pool, () => cache.fetch('key', notCalled)));
    const alive = setInterval(() => {}, 1000);
    await assert.rejects(call, deadlock).finally(() => clearInterval(alive));
  });

  test('so does one across threads', async (t) => {
    const cache = open(t);
    const both = gate();
    const load = (key) => both.promise.then(() => cache.fetch(key === 'a' ? 'b' : 'a', load));
    const here = cache.fetch('a', load).catch(({ message }) => message);
    const worker = inWorker(cache, ({ cache, port }) => {
      const load = (key) => cache.fetch(key === 'a' ? 'b' : 'a', load);
      cache.fetch('b', load).catch(() => {});
      port.postMessage('loading');
    });
    const exit = once(worker, 'exit');
    await once(worker, 'message');
    both.resolve();
    assert.match(await here, /wait for each other/);
    await exit;
  });

  test('recursion may be deeper than the stack', async (t) => {
    const cache = open(t);
    const steps = async (n) => n && (await cache.fetch(`${n}`, () => steps(n - 1))) + 1;
    assert.equal(await steps(10_000), 10_000);
  });
});
