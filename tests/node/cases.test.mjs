// The cases that every binding runs. ../bindings/README.md describes them.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import test from 'node:test';
import { Cache, PannierError } from 'pannier';

const cases = JSON.parse(readFileSync(new URL('../bindings/cases.json', import.meta.url), 'utf8'));

function data(given) {
  if (given?.hex !== undefined) return Buffer.from(given.hex, 'hex');
  return given?.times === undefined ? given : given.repeat.repeat(given.times);
}

const operations = {
  set(cache, { key, value, cost, tags, ttl_ms: ttl }) {
    const options = { cost, tags: tags?.map(data), ttl: ttl === 'forever' ? Infinity : ttl };
    cache.set(data(key), data(value), options);
  },
  get: (cache, { key }) => cache.get(data(key)) ?? null,
  has: (cache, { key }) => cache.has(data(key)),
  delete: (cache, { key }) => cache.delete(data(key)),
  erase_tag: (cache, { tag }) => cache.deleteTag(data(tag)),
  advance_clock: (cache, { ms }) => cache.advanceClock(ms),
  clear: (cache) => cache.clear(),
  close: (cache) => cache.close(),
  stats(cache, { expect }) {
    const stats = cache.stats();
    const field = (name) => stats[name.replace(/_(.)/g, (_, letter) => letter.toUpperCase())];
    return Object.fromEntries(Object.keys(expect).map((name) => [name, field(name)]));
  },
};

function assertFails(action, { error, message = '' }) {
  assert.throws(action, (thrown) => {
    assert.ok(thrown instanceof PannierError, thrown);
    assert.equal(thrown.code, `PANNIER_${error.toUpperCase()}`);
    return thrown.message.includes(message);
  });
}

for (const { name, settings, steps, ...failure } of cases) {
  test(name, () => {
    if (failure.error) return assertFails(() => new Cache(settings), failure);
    const cache = new Cache(settings);
    for (const step of steps) {
      const run = () => operations[step.op](cache, step);
      if (step.error) assertFails(run, step);
      else assert.deepEqual(run(), data(step.expect));
    }
    cache.close();
  });
}
