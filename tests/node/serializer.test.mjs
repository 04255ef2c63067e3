import assert from 'node:assert/strict';
import test from 'node:test';
import v8 from 'node:v8';
import { Cache } from 'pannier';
import { startServer } from './servers.mjs';
import { notCalled, open, scratchFile, warningsOf } from './support.mjs';

const rich = { when: new Date(0), seen: new Map([[1n, new Set(['a'])]]), none: undefined };
const boxed = {
  stringify: (value) => JSON.stringify({ box: value }),
  parse: (text) => JSON.parse(text).box,
};

test("V8's serializer keeps what JSON loses", (t) => {
  const cache = open(t, { serializer: 'v8' });
  const circular = {};
  circular.self = circular;
  const values = [
    rich,
    circular,
    7n,
    2n ** 70n,
    NaN,
    -0,
    null,
    /a/g,
    Uint8Array.of(1),
    Float64Array.of(0.5),
    '\ud83d',
    Buffer.from('\xf7JSv', 'latin1'),
  ];
  for (const value of values) assert.deepEqual(cache.set('key', value).get('key'), value);
  assert.throws(() => cache.set('key', undefined), TypeError);
  assert.throws(() => cache.set('key', () => {}), /could not be cloned/);
  assert.equal(cache.set('count', 1).increment('count'), 2);
});

test('every way to write and read uses the serializer', async (t) => {
  const cache = open(t, { serializer: v8 });
  cache.setMany([['a', rich]]);
  await cache.setAsync('b', rich);
  const found = [
    await cache.fetch('c', () => rich),
    await cache.fetch('a', notCalled),
    await cache.getThrough('b'),
    (await cache.getWithTokenAsync('a')).value,
    cache.getWithToken('b').value,
    ...cache.getMany(['a', 'b']),
    ...cache.values(),
  ];
  assert.deepEqual(found, Array(10).fill(rich));
  const buffer = Buffer.alloc(100);
  assert.deepEqual(v8.deserialize(buffer.subarray(0, cache.getInto('a', buffer))), rich);
});

test("a serializer of one's own gives text or bytes", (t) => {
  const bytes = {
    serialize: (value) => Buffer.from(boxed.stringify(value)),
    deserialize: (data) => (assert.ok(Buffer.isBuffer(data)), boxed.parse(`${data}`)),
  };
  for (const serializer of [boxed, bytes]) {
    assert.deepEqual(open(t, { serializer }).set('key', ['é']).get('key'), ['é']);
  }
  assert.throws(() => open(t, { serializer: 'pickle' }), /the serializer must be/);
  const late = open(t, { serializer: { ...boxed, stringify: async () => '' } });
  assert.throws(() => late.set('key', {}), /the serializer's result must be/);
});

test('ifValue matches an equal value that serializes to other bytes', async (t) => {
  const { settings } = await startServer(t);
  for (const cache of [{}, settings].map((more) => open(t, { serializer: 'v8', ...more }))) {
    for (const method of ['trySet', 'trySetAsync']) {
      cache.set('key', { a: 1, b: rich });
      assert.equal(await cache[method]('key', 1, { ifValue: { b: rich, a: 2 } }), false);
      assert.equal(
        await cache[method]('key', 1, { ifValue: { b: rich, a: 1 }, ifToken: 0n }),
        false,
      );
      assert.equal(await cache[method]('key', 1, { ifValue: { b: rich, a: 1 } }), true);
    }
  }
});

test("a cache that is attached has its owner's serializer", (t) => {
  const cache = open(t, { serializer: 'v8' });
  Cache.attach(cache.share()).set('key', rich).close();
  assert.deepEqual(cache.get('key'), rich);

  const token = open(t, { serializer: boxed }).set('key', [1]).share();
  assert.throws(() => Cache.attach(token), /serializer/);
  assert.deepEqual(Cache.attach(token, { serializer: boxed }).get('key'), [1]);
});

test('after a change of serializer, fetch replaces what cannot be read', async (t) => {
  const warnings = warningsOf(t);
  const cache = open(t);
  for (const serializer of ['v8', boxed]) {
    const path = scratchFile(t, 'snapshot');
    open(t, { serializer })
      .set(typeof serializer, [1])
      .saveSync(path);
    cache.loadSync(path);
  }
  assert.deepEqual(cache.get('string'), [1]);
  assert.throws(() => cache.get('object'), /written by a serializer/);
  assert.deepEqual([await cache.fetch('object', () => [2]), cache.get('object')], [[2], [2]]);
  assert.deepEqual(warnings, ['PANNIER_NOT_READABLE']);
});

test('a result that cannot be written or read back is returned, and not cached', async (t) => {
  const warnings = warningsOf(t);
  for (const [serializer, value] of [
    ['json', { id: 1n }],
    ['v8', { close() {} }],
    [{ ...boxed, parse: notCalled }, {}],
  ]) {
    const cache = open(t, { serializer });
    for (let round = 0; round < 2; ++round) {
      const callers = [cache.fetch('key', async () => value), cache.fetch('key', notCalled)];
      for (const result of await Promise.all(callers)) assert.equal(result, value);
    }
    assert.equal(cache.has('key'), false);
  }
  assert.deepEqual(warnings, Array(3).fill('PANNIER_NOT_STORED'));
});

test('such a result does not reach a caller who came after its tag was deleted', async (t) => {
  warningsOf(t);
  const cache = open(t);
  const first = cache.fetch('key', async () => [1n], { tags: ['tag'] });
  cache.deleteTag('tag');
  const late = [
    cache.fetch('key', async () => [2n], { tags: ['tag'] }),
    cache.fetch('key', () => [2n]),
  ];
  assert.deepEqual(await Promise.all([first, ...late]), [[1n], [2n], [2n]]);
});
