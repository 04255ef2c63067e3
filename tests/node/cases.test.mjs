// The cases that every binding runs. ../bindings/README.md describes them.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import test from 'node:test';
import { Cache, PannierError } from 'pannier';

const cases = JSON.parse(readFileSync(new URL('../bindings/cases.json', import.meta.url), 'utf8'));

function data(given) {
  if (given?.hex !== undefined) return Buffer.from(given.hex, 'hex');
  if (given?.integer !== undefined) {
    const number = Number(given.integer);
    return Number.isSafeInteger(number) ? number : BigInt(given.integer);
  }
  return given?.times === undefined ? given : given.repeat.repeat(given.times);
}

const milliseconds = (ttl) => (ttl === 'forever' ? Infinity : ttl);

function optionsOf(step, tokens) {
  const all = {
    cost: step.cost,
    tags: step.tags?.map(data),
    ttl: milliseconds(step.ttl_ms),
    ifAbsent: step.if_absent,
    ifPresent: step.if_present,
    ifValue: data(step.if_value),
    ifToken: tokens[step.if_token],
    keepTtl: step.keep_ttl,
    keepTags: step.keep_tags,
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

const operations = {
  set(cache, step, tokens) {
    cache.set(data(step.key), data(step.value), optionsOf(step, tokens));
  },
  set_many(cache, step, tokens) {
    const entries = Object.entries(step.entries).map(([key, value]) => [key, data(value)]);
    return cache.setMany(entries, optionsOf(step, tokens)).sort();
  },
  increment: (cache, step, tokens) =>
    cache.increment(data(step.key), data(step.delta), optionsOf(step, tokens)),
  touch: (cache, { key, ttl_ms: ttl }) => cache.touch(data(key), milliseconds(ttl)),
  get_with_token(cache, step, tokens) {
    const { value, token } = cache.getWithToken(data(step.key));
    tokens[step.token] = token;
    return value ?? null;
  },
  get_into(cache, { key, capacity }) {
    const buffer = Buffer.alloc(capacity);
    const size = cache.getInto(data(key), buffer);
    return size === undefined ? null : buffer.subarray(0, size);
  },
  get_ttl(cache, { key }) {
    const left = cache.getTtl(data(key)) ?? null;
    return left === Infinity ? 'forever' : left;
  },
  delete_many: (cache, { keys }) => cache.deleteMany(keys.map(data)),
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
    const tokens = {};
    for (const step of steps) {
      const run = () => operations[step.op](cache, step, tokens);
      if (step.error) assertFails(run, step);
      else assert.deepEqual(run(), data(step.expect));
    }
    cache.close();
  });
}
