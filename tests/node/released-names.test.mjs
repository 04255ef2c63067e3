// The names that have been released. A release adds to these lists, and never changes them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as pannier from 'pannier';
import { open, scratchFile } from './support.mjs';

function assertHas(object, released) {
  const gone = released.split(/\s+/).filter((name) => !(name in object));
  assert.deepEqual(gone, []);
}

test('the package, the cache and its statistics keep their names', (t) => {
  const cache = open(t);
  assertHas(pannier, 'Cache PannierError version');
  assertHas(pannier.Cache, 'attach prometheus');
  assertHas(
    cache,
    `advanceClock clear close delete deletePrefix deleteTag entries fetch get has keys load loadSync
     maintain save saveSync set setBudget setWorkingSet settings share size startTrace stats
     stopTrace trySet values deleteMany getInto getTtl getWithToken increment setMany touch
     getThrough getWithTokenAsync incrementAsync setAsync sync touchAsync trySetAsync getMany`,
  );
  assert.ok(Symbol.iterator in cache && (Symbol.dispose ?? Symbol.for('nodejs.dispose')) in cache);
  assertHas(
    cache.stats(),
    `hits misses hitBytes costSaved puts refusals evictions expirations loads loadFailures
     traceEvents traceDropped entries budget bytes keyBytes valueBytes pinnedBytes overheadBytes
     policy`,
  );
});

test('options keep their names', async (t) => {
  const cache = open(t, { maxValueSize: 100, staleWhileRevalidate: 1, staleIfError: 1 });
  const entry = { ttl: '1h', cost: 1, tags: ['tag'], compress: false };
  cache.set('a', 1, { ...entry, ifAbsent: true }).set('a', 2, { ifValue: 1 });
  const kept = { ifPresent: true, keepTtl: true, keepTags: true };
  cache.set('a', 1, { ...kept, ifToken: cache.getWithToken('a').token });
  assert.deepEqual(cache.setMany([['z', 1]], { ...entry, ...kept, ifAbsent: false }), ['z']);
  cache.increment('a', 1, { ttl: '1h', cost: 1, tags: ['tag'], ifPresent: true });
  const { signal } = new AbortController();
  assert.equal(await cache.fetch('b', () => cache.get('a'), { ...entry, signal }), 2);
  cache.startTrace(scratchFile(t, 'trace'), { sample: 1, keys: true, maxSize: '1MiB' });
  cache.stopTrace();
});
