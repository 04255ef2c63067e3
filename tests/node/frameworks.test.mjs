// Keyv, cache-manager, NestJS and a bundler.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import test from 'node:test';
import { KeyvPannier } from 'pannier/keyv';
import { CACHE_MANAGER, CacheModule, Keyv, Keyv6, NestFactory } from './frameworks/index.mjs';
import { build, createCache } from './frameworks/index.mjs';
import { FLEETS, startServer } from './servers.mjs';
import { notCalled, open, scratchFile } from './support.mjs';

const require = createRequire(import.meta.url);

async function collect(iterator) {
  const items = [];
  for await (const item of iterator) items.push(item);
  return items.sort();
}

async function startNest(options) {
  const module = CacheModule.register(options);
  const app = await NestFactory.createApplicationContext(module, { logger: false });
  return { app, manager: app.get(CACHE_MANAGER) };
}

// `cache` has a manual clock, so only its own lifetimes can have ended an entry.
async function checkManager(manager, cache) {
  await manager.set('user', { name: 'Ada' }, 60_000);
  await manager.mset([
    { key: 'a', value: 1, ttl: 60_000 },
    { key: 'b', value: false, ttl: 120_000 },
  ]);
  assert.deepEqual(await manager.mget(['user', 'none', 'b']), [{ name: 'Ada' }, undefined, false]);
  assert.equal(await manager.wrap('page', () => 'body', 60_000), 'body');
  assert.equal(await manager.wrap('page', notCalled), 'body');
  assert.ok((await manager.ttl('page')) > Date.now());
  await manager.del('a');
  assert.equal(await manager.get('a'), undefined);
  cache.advanceClock(60_000);
  assert.deepEqual([await manager.get('user'), await manager.get('b')], [undefined, false]);
  await manager.clear();
  assert.deepEqual([...cache.keys()], []);
}

test('require gives the same adapter, which reports bad settings at once', () => {
  assert.equal(require('pannier/keyv').KeyvPannier, KeyvPannier);
  assert.throws(() => new KeyvPannier(), /the settings must be/);
  assert.throws(() => new KeyvPannier('budget=much'), { code: 'PANNIER_BAD_SETTINGS' });
});

for (const [name, storeFor] of Object.entries({
  adapter: (cache) => new KeyvPannier(cache),
  'bare cache': (cache) => cache,
})) {
  test(`cache-manager works through Keyv and the ${name}`, async (t) => {
    const cache = open(t, { clock: 'manual' });
    await checkManager(createCache({ stores: [new Keyv({ store: storeFor(cache) })] }), cache);
  });

  test(`NestJS takes the ${name} as its store`, async (t) => {
    const cache = open(t, { clock: 'manual' });
    const { app, manager } = await startNest({ stores: [storeFor(cache)], ttl: 5000 });
    await checkManager(manager, cache);
    await app.close();
    assert.equal(cache.set('still', 'open').get('still'), 'open');
  });
}

test('without Keyv, cache-manager works on a bare cache or says what it needs', async (t) => {
  const manager = createCache({ stores: [open(t)] });
  assert.deepEqual(await manager.wrap('key', () => ({ value: 1 })), { value: 1 });
  assert.deepEqual(await manager.wrap('key', notCalled), { value: 1 });
  await assert.rejects(manager.set('key', 1, 1000), /pannier\/keyv/);
  await assert.rejects(
    manager.wrap('other', () => 1, 1000),
    /pannier\/keyv/,
  );
});

test('an application that shuts down closes the cache that the adapter opened', async () => {
  const store = new KeyvPannier('budget=1MiB');
  await (await startNest({ stores: [store] })).app.close();
  assert.throws(() => store.cache.get('key'), { code: 'PANNIER_CLOSED' });
});

for (const [version, Class] of Object.entries({ 5: Keyv, 6: Keyv6 })) {
  test(`namespaces of Keyv ${version} share a cache and keep apart`, async (t) => {
    const cache = open(t, { clock: 'manual', maxValueSize: 100 }).set('own', 1);
    const [users, pages] = ['users', 'pages'].map(
      (namespace) => new Class({ store: new KeyvPannier(cache), namespace }),
    );
    await users.setMany([
      { key: 'a', value: 1 },
      { key: 'b', value: 2, ttl: 60_000 },
    ]);
    await pages.set('a', 'page');
    assert.equal(await pages.set('large', 'x'.repeat(100)), false);
    assert.deepEqual(await collect(users.iterator()), [
      ['a', 1],
      ['b', 2],
    ]);
    cache.advanceClock(60_000);
    assert.deepEqual(await users.has(['a', 'b']), [true, false]);
    await users.clear();
    assert.deepEqual(
      [await users.get('a'), await pages.get('a'), cache.get('own')],
      [undefined, 'page', 1],
    );
  });
}

function keyvIn(t, settings) {
  const keyv = new Keyv({ store: new KeyvPannier({ budget: '1MiB', ...settings }) });
  t.after(() => keyv.disconnect());
  return keyv;
}

for (const [kind, settingsFor] of FLEETS) {
  test(`on a ${kind}, Keyv's writes reach another process`, async (t) => {
    const settings = await settingsFor(t);
    const [a, b] = [keyvIn(t, settings), keyvIn(t, settings)];
    for (const [change, expected] of [
      [() => a.set('key', 'new'), 'new'],
      [() => a.delete('key'), undefined],
      [() => a.clear(), undefined],
    ]) {
      await b.set('key', 'old');
      await b.store.cache.sync();
      await change();
      for (const keyv of [a, b]) await keyv.store.cache.sync();
      assert.equal(await b.get('key'), expected);
    }
  });
}

test('Keyv reads through to the second tier', async (t) => {
  const { settings } = await startServer(t);
  const writer = keyvIn(t, settings);
  for (const key of ['a', 'b', 'c']) await writer.set(key, { key });
  await writer.store.cache.sync();
  const reader = keyvIn(t, settings);
  assert.deepEqual(await reader.get('a'), { key: 'a' });
  assert.deepEqual(await reader.get(['b', 'none']), [{ key: 'b' }, undefined]);
  assert.equal(await reader.has('c'), true);
  assert.equal(reader.store.cache.stats().fleet.hits, 3);
});

test('a bundle works with the package as an external, and says so without', async (t) => {
  const outfile = scratchFile(t, 'app.cjs');
  const folder = dirname(outfile);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(
    dirname(require.resolve('pannier/package.json')),
    join(folder, 'node_modules/pannier'),
  );
  const contents = `import { KeyvPannier } from 'pannier/keyv';
    console.log(new KeyvPannier('budget=1MiB').cache.set('key', 'bundled').get('key'));`;
  const stdin = { contents, resolveDir: folder };
  const bundle = (options) =>
    build({ stdin, outfile, bundle: true, platform: 'node', minify: true, ...options });

  await bundle({ external: ['pannier'] });
  assert.equal(execFileSync(process.execPath, [outfile], { encoding: 'utf8' }), 'bundled\n');
  await bundle({ loader: { '.node': 'copy' } });
  assert.equal(execFileSync(process.execPath, [outfile], { encoding: 'utf8' }), 'bundled\n');
  await bundle({ external: ['*.node'] });
  assert.match(
    `${spawnSync(process.execPath, [outfile]).stderr}`,
    /Error: .* mark 'pannier' as external/,
  );
});
