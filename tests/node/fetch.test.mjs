import assert from 'node:assert/strict';
import test from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gate, notCalled, open } from './support.mjs';

// A shared cache wakes its waiters by another path.
function testBothWays(name, settings, body) {
  test(name, (t) => body(open(t, settings)));
  test(`${name}, when shared`, (t) => {
    const cache = open(t, settings);
    cache.share();
    return body(cache);
  });
}

testBothWays('many callers share one load, and each gets a copy', {}, async (cache) => {
  const origin = gate();
  const first = cache.fetch('é', async (key) => ({ key, body: await origin.promise }));
  const others = Array.from({ length: 100 }, () => cache.fetch(Buffer.from('é'), notCalled));
  assert.equal(await cache.fetch('another key', () => 'not held up'), 'not held up');
  origin.resolve('body');
  const results = await Promise.all([first, ...others]);
  for (const result of results) assert.deepEqual(result, { key: 'é', body: 'body' });
  assert.equal(new Set(results).size, 101);
  assert.deepEqual(await cache.fetch('é', notCalled), results[0]);
});

testBothWays("all callers get the loader's own error, and the key recovers", {}, async (cache) => {
  for (const error of [new RangeError('down\0'), undefined, Object.create(null)]) {
    const callers = [
      cache.fetch('key', () => Promise.reject(error)),
      cache.fetch('key', notCalled),
    ];
    for (const { status, reason } of await Promise.allSettled(callers)) {
      assert.equal(status, 'rejected');
      assert.equal(reason, error);
    }
  }
  assert.equal(await cache.fetch('key', () => null), null);
  assert.equal(cache.stats().loadFailures, 3);
});

testBothWays('a delete during a load wins', {}, async (cache) => {
  const origin = gate();
  const early = [cache.fetch('key', () => origin.promise), cache.fetch('key', notCalled)];
  cache.delete('key');
  assert.equal(await cache.fetch('key', () => 'new'), 'new');
  origin.resolve('old');
  assert.deepEqual(await Promise.all(early), ['old', 'old']);
  assert.equal(cache.get('key'), 'new');
});

testBothWays('callers who come after a deleted tag load again, once', {}, async (cache) => {
  const origin = gate();
  const first = cache.fetch('key', () => origin.promise, { tags: ['tag'] });
  cache.deleteTag('tag');
  let loads = 0;
  const late = [1, 2, 3].map(() => cache.fetch('key', () => nextTurn(`new ${++loads}`)));
  origin.resolve('old');
  assert.deepEqual(await Promise.all([first, ...late]), ['old', 'new 1', 'new 1', 'new 1']);
});

testBothWays('a loader that asks for its own key gets an error', {}, async (cache) => {
  const later = (key, loader) => () => nextTurn().then(() => cache.fetch(key, loader));
  const loaders = [
    () => cache.fetch('a', notCalled),
    later('a', notCalled),
    later('b', later('a', notCalled)),
  ];
  for (const loader of loaders) {
    await assert.rejects(cache.fetch('a', loader), { code: 'PANNIER_DEADLOCK' });
  }
  const leaf = () => nextTurn('leaf');
  const diamond = () => Promise.all(['b', 'c'].map((key) => cache.fetch(key, later('d', leaf))));
  assert.deepEqual(await cache.fetch('a', diamond), ['leaf', 'leaf']);
});

testBothWays('an abort ends one wait, and not the load', {}, async (cache) => {
  const origin = gate();
  const controller = new AbortController();
  const { signal } = controller;
  const loader = cache.fetch('key', () => origin.promise, { signal });
  const waiter = cache.fetch('key', notCalled, { signal });
  const patient = cache.fetch('key', notCalled);
  controller.abort();
  const aborted = [loader, waiter, cache.fetch('other', notCalled, { signal })];
  await Promise.all(aborted.map((call) => assert.rejects(call, { name: 'AbortError' })));
  origin.resolve('body');
  assert.equal(await patient, 'body');
  assert.equal(cache.get('key'), 'body');
});

testBothWays('a load outlives its cache', {}, async (cache) => {
  const origin = gate();
  const callers = [cache.fetch('key', () => origin.promise), cache.fetch('key', notCalled)];
  cache.close();
  origin.resolve('body');
  assert.deepEqual(await Promise.all(callers), ['body', 'body']);
  await assert.rejects(cache.fetch('key', notCalled), { code: 'PANNIER_CLOSED' });
});

testBothWays('a waiter may take over a load after close', {}, async (cache) => {
  const origin = gate();
  const first = cache.fetch('key', () => origin.promise, { tags: ['tag'] });
  cache.deleteTag('tag');
  const late = cache.fetch('key', () => 'new');
  cache.close();
  origin.resolve('old');
  assert.deepEqual(await Promise.all([first, late]), ['old', 'new']);
});

const staleIfError = { clock: 'manual', ttl: '1m', staleIfError: '1h' };
testBothWays('a stale value stands in for a failed load', staleIfError, async (cache) => {
  cache.set('key', 'stale').advanceClock('2m');
  const fail = () => Promise.reject(new Error('down'));
  const callers = [cache.fetch('key', fail), cache.fetch('key', notCalled)];
  assert.deepEqual(await Promise.all(callers), ['stale', 'stale']);
});

test('a stale value is served at once while one refresh runs', async (t) => {
  const cache = open(t, { clock: 'manual', ttl: '1m', staleWhileRevalidate: '1h' });
  cache.set('key', 'stale').advanceClock('2m');
  assert.equal(await cache.fetch('key', () => Promise.reject(new Error('down'))), 'stale');
  await nextTurn();
  const origin = gate();
  assert.equal(await cache.fetch('key', () => origin.promise), 'stale');
  assert.equal(await cache.fetch('key', notCalled), 'stale');
  origin.resolve('fresh');
  await nextTurn();
  assert.equal(cache.get('key'), 'fresh');
  assert.equal(cache.stats().loadFailures, 1);
});

test('a stale window of Infinity has no end', async (t) => {
  for (const window of ['staleIfError', 'staleWhileRevalidate']) {
    const cache = open(t, { clock: 'manual', [window]: Infinity });
    cache.set('key', 'stale', { ttl: 1 });
    cache.advanceClock('10000d');
    assert.equal(await cache.fetch('key', () => Promise.reject(new Error('down'))), 'stale');
  }
});

test("the cost is the load's duration, unless one is given", async (t) => {
  const cache = open(t, { clock: 'manual' });
  await cache.fetch('timed', async () => cache.advanceClock(250) ?? 'body');
  await cache.fetch('priced', () => 'body', { cost: 7 });
  cache.get('timed');
  cache.get('priced');
  assert.equal(cache.stats().costSaved, 257);
});

test("a loader sets its value's options, and the caller's stay as they were", async (t) => {
  const cache = open(t, { clock: 'manual' });
  const given = Object.freeze({ ttl: '1h', tags: Object.freeze(['all']) });
  const loader = (key, options) => {
    options.ttl = Number(key);
    options.tags.push(key);
    return 'body';
  };
  for (const key of ['0', '10', '20', '30']) {
    assert.equal(await cache.fetch(key, loader, given), 'body');
  }
  cache.advanceClock(10);
  cache.deleteTag('20');
  assert.deepEqual([...cache.keys()], ['30']);
});

test('callers get a value that is not stored', async (t) => {
  const cache = open(t, { maxValueSize: 10 });
  for (const value of [undefined, 'longer than ten bytes']) {
    const callers = [cache.fetch('key', () => value), cache.fetch('key', notCalled)];
    assert.deepEqual(await Promise.all(callers), [value, value]);
    assert.equal(cache.has('key'), false);
  }
});

test('a mistake rejects, and leaves the key free', async (t) => {
  const cache = open(t);
  await assert.rejects(cache.fetch('key'), /the loader must be a function/);
  const mistakes = [
    [notCalled, { tll: 1 }, /tll/],
    [notCalled, { tags: 'red' }, /tags must be/],
    [notCalled, { signal: { throwIfAborted() {} } }, /signal must be/],
    [() => new Map(), {}, /a value must be/],
    [() => 1, { cost: -1 }, { code: 'PANNIER_BAD_COST' }],
  ];
  for (const [loader, options, expected] of mistakes) {
    await assert.rejects(cache.fetch('key', loader, options), expected);
  }
  assert.equal(await cache.fetch('key', () => 1), 1);
});

testBothWays("one caller's bad options fail no other", {}, async (cache) => {
  const spoil = async (_, options) => ((options.ttl = 'soon'), 'body');
  const mistakes = [
    [notCalled, { ttl: 'soon' }],
    [notCalled, { tags: [7] }],
    [async () => 'body', { cost: -1 }],
    [spoil, {}],
  ];
  for (const [loader, options] of mistakes) {
    cache.clear();
    const bad = cache.fetch('key', loader, options);
    const good = cache.fetch('key', async () => 'body');
    await assert.rejects(bad, /soon|a tag must be|cost/);
    assert.equal(await good, 'body');
  }
});

test('a loader can pass its options on to set', async (t) => {
  const cache = open(t, { clock: 'manual' });
  const load = (_, options) => cache.trySet('other', 1, options);
  assert.equal(await cache.fetch('key', load, { ttl: 50, loadTimeout: '1m' }), true);
  assert.equal(cache.getTtl('other'), 50);
});
