// What the shared cases leave out of counters, tokens, buffers and batches: JavaScript's own types.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import test from 'node:test';
import { fileURLToPath } from 'node:url';
import { inWorker, open } from './support.mjs';

// Written by release 1.0: { five: 5, large: 2 ** 60 }.
const RELEASED_SNAPSHOT = fileURLToPath(new URL('release-1.0.snapshot', import.meta.url));

async function inThreeWorkers(cache, main) {
  const exits = await Promise.all([0, 1, 2].map((n) => once(inWorker(cache, main, n), 'exit')));
  assert.deepEqual(exits.flat(), [0, 0, 0]);
}

test('only a safe integer is a counter, and other numbers come back as they were', (t) => {
  const cache = open(t);
  for (const value of [1.5, 2 ** 53, 2 ** 60, 1e21, '5', true, null, [5]]) {
    cache.set('key', value);
    assert.throws(() => cache.increment('key'), { code: 'PANNIER_NOT_A_NUMBER' });
    assert.deepEqual(cache.get('key'), value);
  }
});

test('digits in a Buffer count and stay a Buffer', (t) => {
  const cache = open(t).set('digits', Buffer.from('41'));
  assert.equal(cache.increment('digits'), 42);
  assert.deepEqual(cache.get('digits'), Buffer.from('42'));
  const disguised = Buffer.from('\xF7JSi41', 'latin1');
  assert.deepEqual(cache.set('key', disguised).get('key'), disguised);
});

test('a counter is a BigInt only while a number would round', async (t) => {
  const cache = open(t);
  assert.equal(cache.increment('key', 2n ** 60n + 1n), 2n ** 60n + 1n);
  assert.deepEqual([...cache.values()], [2n ** 60n + 1n]);
  assert.equal(await cache.fetch('copy', () => cache.get('key')), 2n ** 60n + 1n);
  assert.equal(cache.trySet('copy', 0, { ifValue: cache.get('key') }), true);
  assert.equal(cache.increment('key', -(2n ** 60n)), 1);
  assert.throws(() => cache.set('key', 2n ** 63n), TypeError);
});

test('an integer from release 1.0 is read and matches ifValue', (t) => {
  const cache = open(t);
  cache.loadSync(RELEASED_SNAPSHOT);
  assert.deepEqual(Object.fromEntries(cache), { five: 5, large: 2 ** 60 });
  assert.equal(cache.trySet('five', 0, { ifValue: 4 }), false);
  assert.equal(cache.trySet('five', 0, { ifValue: '5' }), false);
  assert.equal(cache.set('five', 6, { ifValue: 5 }).increment('five'), 7);
});

test('a token and ifValue both match what a Date or a URL came back as', (t) => {
  const cache = open(t);
  for (const original of [new Date(0), new URL('file:///tents')]) {
    const { value, token } = cache.set('key', original).getWithToken('key');
    assert.equal(value, original.toJSON());
    assert.equal(cache.trySet('key', original, { ifToken: token }), true);
    assert.equal(cache.trySet('key', 0, { ifToken: token, ifValue: value }), false);
    assert.equal(cache.trySet('key', 0, { ifValue: `${value}!` }), false);
    assert.equal(cache.trySet('key', 0, { ifValue: value }), true);
  }
});

test('threads lose no increment', async (t) => {
  const cache = open(t);
  await inThreeWorkers(cache, ({ cache }) => {
    for (let i = 0; i < 20_000; ++i) cache.increment('count');
  });
  assert.equal(cache.get('count'), 60_000);
});

test('threads lose no update under tokens', async (t) => {
  const cache = open(t);
  await inThreeWorkers(cache, ({ cache, data: thread }) => {
    for (let added = 0; added < 5000;) {
      const { value: counts = [0, 0, 0], token } = cache.getWithToken('counts');
      ++counts[thread];
      if (cache.trySet('counts', counts, { ifToken: token })) ++added;
    }
  });
  assert.deepEqual(cache.get('counts'), [5000, 5000, 5000]);
});

test('getInto writes only its part of a buffer, or says what it needs', (t) => {
  const cache = open(t).set('key', ['é']);
  const whole = Buffer.from('........');
  const tooSmall = { code: 'PANNIER_BUFFER_TOO_SMALL', size: 6 };
  assert.throws(() => cache.getInto('key', whole.subarray(3)), tooSmall);
  assert.equal(whole.toString(), '........');
  assert.equal(cache.getInto('key', whole.subarray(1)), 6);
  assert.equal(whole.toString(), '.["é"].');
});

test('batches take any iterable, of any length', (t) => {
  const cache = open(t);
  const entries = new Map(Array.from({ length: 100 }, (_, n) => [`${n}`, 'text'.repeat(10 * n)]));
  assert.deepEqual(cache.setMany(entries), []);
  assert.deepEqual(new Map(cache), entries);
  assert.equal(cache.deleteMany(new Set(['3', '70', 'absent'])), 2);
  assert.deepEqual(cache.setMany(entries, { ifPresent: true }), ['3', '70']);
  const key = Buffer.from('99');
  assert.equal(cache.setMany([[key, 1]], { ifAbsent: true })[0], key);
  assert.equal(cache.deleteMany(entries.keys()), 98);
});

test('bad input is named, and changes nothing', (t) => {
  const cache = open(t).set('key', 1);
  const calls = [
    [/delta must be an integer/, () => cache.increment('key', 0.5)],
    [/delta must be an integer/, () => cache.increment('key', { ttl: 1 })],
    [/RangeError.*safe integer/, () => cache.increment('key', 2 ** 53)],
    [/RangeError.*64 bits/, () => cache.increment('key', 2n ** 63n)],
    [/an option must be/, () => cache.increment('key', 1, { ifAbsent: true })],
    [/ttl must be/, () => cache.touch('key')],
    [/getWithToken/, () => cache.set('key', 2, { ifToken: 1 })],
    [/getWithToken/, () => cache.set('key', 2, { ifToken: -1n })],
    [/keepTtl must be a boolean/, () => cache.set('key', 2, { keepTtl: 1 })],
    [/must be a Uint8Array/, () => cache.getInto('key', new ArrayBuffer(8))],
    [/iterable/, () => cache.setMany({ key: 2 })],
    [/pair/, () => cache.setMany([['key', 2], 'ab'])],
    [/a value must be/, () => cache.setMany([['key', 2], ['other']])],
    [/an option must be/, () => cache.setMany([['key', 2]], { ifValue: 1 })],
    [/iterable/, () => cache.deleteMany('key')],
    [/a key must be/, () => cache.deleteMany(['key', 7])],
  ];
  for (const [words, call] of calls) assert.throws(call, words);
  assert.deepEqual([...cache], [['key', 1]]);
});
