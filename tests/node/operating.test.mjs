import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import test from 'node:test';
import { pathToFileURL } from 'node:url';
import * as pannier from 'pannier';
import { open, scratchFile } from './support.mjs';

const { Cache, PannierError } = pannier;
const require = createRequire(import.meta.url);
const source = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

test("require and import give the same classes, and the package's version", () => {
  assert.deepEqual(require('pannier'), { Cache, PannierError, version: pannier.version });
  assert.equal(pannier.version, require('pannier/package.json').version);
});

test("the statuses are the C header's", () => {
  const { Status } = require('../../bindings/node/lib/errors.js');
  const header = source('include/pannier/pannier.h');
  for (const [name, status] of Object.entries(Status).filter(([name]) => name !== 'CLOSED')) {
    assert.match(header, new RegExp(`PANNIER_${name} = ${status}\\b`));
  }
});

test('the types declare every statistic', (t) => {
  const [, declared] = /interface Stats {(.*?)^}/ms.exec(source('bindings/node/lib/index.d.ts'));
  assert.deepEqual(Object.keys(open(t).stats()), declared.match(/(?<=^ {2})\w+(?=:)/gm));
});

test("settings take JavaScript's forms", (t) => {
  const cache = open(t, {
    budget: 1 << 20,
    policy: 'partitioned',
    seed: 2n ** 63n,
    ttl: Infinity,
    idle: 90_000,
    staleIfError: '1h',
    stale_while_revalidate: 1000,
    shards: 1,
    trace: undefined,
    'lru-k.retain': 5,
    'partitioned.lend': false,
    'partitioned.limits': [1024, '8KiB'],
  });
  const expected =
    'budget=1MiB policy=partitioned shards=1 seed=9223372036854775808 idle=90s ' +
    'stale_while_revalidate=1s stale_if_error=1h lru-k.retain=5ms ' +
    'partitioned.lend=false partitioned.limits=1024,8KiB';
  assert.equal(cache.settings, expected);
  assert.equal(new Cache(expected).settings, expected);
});

test('no name or value can carry another setting', () => {
  const smuggled = [{ 'shards=2 policy': 'lru' }, { policy: 'lru" shards="2' }, { ttl: '1s\0' }];
  for (const settings of smuggled) {
    assert.throws(() => new Cache({ budget: '1MiB', ...settings }), PannierError);
  }
  assert.throws(() => new Cache(), /the settings must be an object/);
  assert.throws(() => new Cache({ budget: null }), /the setting budget must be/);
});

test('a snapshot keeps types, tags and lifetimes', async (t) => {
  const path = scratchFile(t, 'a "warm" start');
  const entries = { text: 'text', json: { a: [1] }, bytes: Buffer.of(255) };
  const before = open(t);
  for (const [key, value] of Object.entries(entries)) {
    before.set(key, value, { tags: [key], ttl: key === 'json' ? '1h' : Infinity });
  }
  assert.equal(before.saveSync(path), 3);
  assert.equal(await open(t).load(path), 3);

  const saving = before.save(pathToFileURL(path));
  before.close();
  assert.equal(await saving, 3);
  const after = open(t, { clock: 'manual' });
  assert.equal(after.loadSync(path), 3);
  assert.deepEqual(Object.fromEntries(after), entries);
  after.deleteTag('text');
  after.advanceClock('1h');
  assert.deepEqual([...after.keys()], ['bytes']);
});

test('a missing or damaged file is an error that names it', async (t) => {
  const cache = open(t);
  const path = scratchFile(t, 'snapshot');
  await assert.rejects(cache.load(path), { code: 'PANNIER_SYSTEM_ERROR', message: /snapshot/ });
  writeFileSync(path, 'not a snapshot at all, however long it goes on');
  await assert.rejects(cache.load(path), { code: 'PANNIER_BAD_FILE' });
  assert.throws(() => cache.loadSync(path), { code: 'PANNIER_BAD_FILE' });
  await assert.rejects(cache.save(`${path}\0.other`), { code: 'PANNIER_BAD_ARGUMENT' });
});

test('a working set may be replaced', (t) => {
  const [first, second] = ['first', 'second'].map((key) => {
    const path = scratchFile(t, key);
    open(t).set(key, 'value').saveSync(path);
    return path;
  });
  const cache = open(t, { policy: 'static', 'static.snapshot': first });
  assert.equal(cache.trySet('second', 'value'), false);
  cache.setWorkingSet(second);
  assert.deepEqual([cache.trySet('first', 'value'), cache.get('second')], [false, 'value']);
});

test('a lower budget evicts', (t) => {
  const cache = open(t);
  for (let key = 0; key < 300; ++key) cache.set(`${key}`, Buffer.alloc(10_000));
  cache.setBudget('1MiB');
  const { budget, bytes, evictions } = cache.stats();
  assert.ok(budget === 1 << 20 && bytes <= budget && evictions > 190);
  assert.throws(() => cache.setBudget(-1), { code: 'PANNIER_BAD_SETTINGS' });
});

test('a trace records between its start and its stop', (t) => {
  const cache = open(t);
  const path = scratchFile(t, 'a "quoted" trace');
  cache.get('before');
  cache.startTrace(path, { keys: true, maxSize: '1MiB' });
  cache.get('during');
  cache.stopTrace();
  cache.get('after');
  assert.equal(cache.stats().traceEvents, 1);
  assert.ok(readFileSync(path).includes('during'));
});

test('Prometheus text names each cache', (t) => {
  const text = Cache.prometheus({ pages: open(t).set('key', 1), users: open(t) });
  assert.match(text, /^pannier_entries{cache="pages"} 1\npannier_entries{cache="users"} 0$/m);
  assert.throws(() => Cache.prometheus({ pages: {} }), /"pages" must be a Cache/);
});
