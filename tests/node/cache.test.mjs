import assert from 'node:assert/strict';
import test from 'node:test';
import { open } from './support.mjs';

test('it answers as a Map does', (t) => {
  const cache = open(t);
  assert.equal(cache.set('a', 1).set('b', 2).set('é', 3), cache);
  assert.equal(cache.size, 3);
  assert.deepEqual([cache.delete('b'), cache.delete('b')], [true, false]);
  assert.equal(cache.get('b'), undefined);
  assert.deepEqual(Object.fromEntries(cache), { a: 1, é: 3 });
  assert.deepEqual([...cache.keys()].sort(), ['a', 'é']);
  assert.deepEqual([...cache.values()].sort(), [1, 3]);
  assert.equal(cache.stats().hits, 0);
});

test('a value comes back with its type', (t) => {
  const cache = open(t, { compression: 'lz4' });
  const strings = ['', '7', '{"a":1}', '\ufeffbom', '値'.repeat(340), '🔑'.repeat(100_000)];
  const json = [0, -1.5, false, null, [], [1, 'two'], { a: { b: [null] } }];
  const buffers = [Buffer.alloc(0), Buffer.from('7'), Buffer.alloc(100_000, 'abc')];
  for (const value of [...strings, ...json, ...buffers]) {
    assert.deepEqual(cache.set('key', value).get('key'), value);
  }
  const view = new Uint8Array([1, 2, 3, 4]).subarray(1, 3);
  assert.deepEqual(cache.set('key', view).get('key'), Buffer.of(2, 3));
  assert.equal(cache.set('key', new Date(0)).get('key'), '1970-01-01T00:00:00.000Z');
});

test('strings of every length around the small buffer are whole', (t) => {
  const cache = open(t);
  for (let length = 330; length < 350; ++length) {
    const text = '値'.repeat(length);
    assert.equal(cache.set(text, text).get(Buffer.from(text)), text);
  }
});

test('a Buffer is stored as it is, unless it looks like a marked value', (t) => {
  const cache = open(t);
  assert.equal(cache.set('key', Buffer.alloc(100)).stats().valueBytes, 100);
  for (const text of ['\xf7JS', '\xf7JSs', '\xf7JSsabc', '\xf7JSj{', '\xf7JSb\xf7JSb']) {
    const value = Buffer.from(text, 'latin1');
    assert.deepEqual(cache.set('key', value).get('key'), value);
  }
});

test('nothing that goes in or comes out can change a cached value', async (t) => {
  const cache = open(t);
  for (const size of [10, 1 << 20]) {
    const given = Buffer.alloc(size, 1);
    cache.set('key', given);
    const fetched = await cache.fetch('key', () => given);
    for (const buffer of [given, fetched, cache.get('key'), ...cache.values()]) buffer.fill(2);
    assert.ok(cache.get('key').equals(Buffer.alloc(size, 1)));
  }
});

test('a Buffer outlives its cache', (t) => {
  const cache = open(t, { budget: '64MiB' });
  const kept = cache.set('key', Buffer.alloc(1 << 20, 1)).get('key');
  cache.close();
  assert.ok(kept.equals(Buffer.alloc(1 << 20, 1)));
});

test('lone surrogates keep keys apart and values whole', (t) => {
  const cache = open(t);
  const texts = ['a\ud83d', 'a\ud83e', 'a\ufffd', '\udd11\ud83d', '🔑', '🔑\udd11'];
  for (const text of texts) cache.set(text, text);
  for (const text of texts) assert.equal(cache.get(text), text);
  for (const [key, value] of cache) assert.equal(cache.get(key), value);
});

test('what JSON would lose is a TypeError, and leaves the old value', (t) => {
  const cache = open(t).set('key', 'old');
  const circular = {};
  circular.self = circular;
  const objects = [new Map(), Promise.resolve(), new ArrayBuffer(1), new Float64Array(1), circular];
  for (const value of [undefined, NaN, 1n, Symbol(), () => {}, ...objects]) {
    assert.throws(() => cache.set('key', value), TypeError);
  }
  assert.equal(cache.get('key'), 'old');
});

test('a bad key or option is a TypeError that names it', (t) => {
  const cache = open(t);
  for (const key of [1, null, undefined, {}, ['a'], new Uint16Array(1)]) {
    assert.throws(() => cache.get(key), { name: 'TypeError', message: /a key must be/ });
  }
  const bad = { tll: 1, ttl: NaN, cost: '1', tags: 'red', ifAbsent: 1, compress: 'yes' };
  for (const [name, value] of Object.entries(bad)) {
    const expected = { name: 'TypeError', message: new RegExp(name) };
    assert.throws(() => cache.set('key', 1, { [name]: value }), expected);
  }
  assert.throws(() => cache.set('key', 1, { tags: [7] }), /a tag must be/);
  assert.throws(() => cache.set('key', 1, 5000), /the options must be an object/);
});

test('trySet is false for a refusal, and throws for a mistake', (t) => {
  const cache = open(t, { maxValueSize: 100 });
  assert.equal(cache.trySet('key', 'small'), true);
  assert.equal(cache.trySet('key', Buffer.alloc(101)), false);
  assert.equal(cache.has('key'), false);
  assert.throws(() => cache.trySet('key', 1, { cost: NaN }), { code: 'PANNIER_BAD_COST' });
  const tags = Array(100_000).fill('tag');
  assert.throws(() => cache.trySet('key', 1, { tags }), { code: 'PANNIER_BAD_TAGS' });
});

test('a failed condition changes nothing', (t) => {
  const cache = open(t);
  assert.equal(cache.trySet('key', 1, { ifValue: undefined }), true);
  for (const condition of [{ ifAbsent: true }, { ifValue: undefined }, { ifValue: '1' }]) {
    assert.equal(cache.trySet('key', 2, condition), false);
  }
  assert.throws(() => cache.set('key', 2, { ifValue: 0 }), { code: 'PANNIER_CONFLICT' });
  assert.equal(cache.set('key', 2, { ifValue: 1 }).get('key'), 2);
});

test('a lifetime is never lengthened', (t) => {
  const cache = open(t, { clock: 'manual' });
  for (const ttl of [0, 0.9, -1, -Infinity, '0']) {
    assert.equal(cache.trySet('key', 1, { ttl }), false);
  }
  cache.set('number', 1, { ttl: 60_000.9 }).set('text', 1, { ttl: '1m' });
  cache.set('huge', 1, { ttl: 1e300 }).advanceClock(59_999);
  assert.equal([...cache.keys()].length, 3);
  cache.advanceClock('1ms');
  assert.deepEqual([...cache.keys()], ['huge']);
  assert.throws(() => cache.set('key', 1, { ttl: 'soon' }), /soon/);
  assert.throws(() => cache.advanceClock(-1), RangeError);
});

test('entries go by prefix and by tag', (t) => {
  const cache = open(t);
  cache
    .set('/blog/1', 1)
    .set('/blog/2', 2)
    .set('/shop', 3, { tags: ['shop'] });
  assert.equal(cache.deletePrefix('/blog/'), 2);
  cache.deleteTag(Buffer.from('shop'));
  cache.maintain();
  assert.equal(cache.size, 0);
});

test('a value may decline compression', (t) => {
  const cache = open(t, { compression: 'lz4' });
  const value = Buffer.alloc(10_000);
  assert.ok(cache.set('key', value, { compress: true }).stats().valueBytes < 1000);
  assert.equal(cache.set('key', value, { compress: false }).stats().valueBytes, 10_000);
});

test('a value that closes the cache while it is read is an error', (t) => {
  const cache = open(t);
  const value = { toJSON: () => cache.close() ?? 1 };
  assert.throws(() => cache.set('key', value), { code: 'PANNIER_CLOSED' });
});

test('a key is the same as its bytes, whatever its length and characters', (t) => {
  const cache = open(t);
  for (const length of [0, 1, 7, 8, 9, 17, 252, 253, 254, 255, 256]) {
    // The low byte of the last is an A.
    const texts = ['', 'A', '\0', 'é', '\u0141'].map((last) => 'k'.repeat(length) + last);
    for (const text of texts) cache.set(Buffer.from(text), text);
    for (const text of texts) assert.ok(cache.has(text) && cache.get(text) === text, text);
  }
});

test('getMany answers in the order of the keys', (t) => {
  const cache = open(t);
  const kinds = ['text', 7, null, { a: 1 }, Buffer.of(1), Buffer.alloc(0), undefined];
  const values = Array.from({ length: 100 }, (_, key) => kinds[key % kinds.length]);
  values.forEach((value, key) => value === undefined || cache.set(`${key}`, value));
  assert.deepEqual(cache.getMany(new Set(Object.keys(values))), values);
  assert.deepEqual(
    [cache.stats().misses, cache.stats().pinnedBytes, cache.getMany([])],
    [14, 0, []],
  );
  assert.throws(() => cache.getMany('key'), /the keys must be/);
  assert.throws(() => cache.getMany([1]), /a key must be/);
});

test('a size with a fraction is rounded down', (t) => {
  const cache = open(t, { budget: 2 ** 30 * 0.1, maxValueSize: 10.9 });
  assert.equal(cache.stats().budget, 107_374_182);
  assert.deepEqual(
    [10, 11].map((size) => cache.trySet('key', Buffer.alloc(size))),
    [true, false],
  );
  cache.setBudget(2 ** 30 * 0.01);
  assert.equal(cache.stats().budget, 10_737_418);
});
