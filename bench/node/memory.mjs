// Real memory at the same nominal limit. Each cache is filled in a process of its own.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { contenders, keyFor, values } from './contenders.mjs';

const MiB = 1 << 20;
const LIMITS_WRITTEN = 2;
const VALUE_SIZES = { '100 B string': 100, '100 B Buffer': 100, '4 KiB Buffer': 4096 };

/**
 * With a cache that keeps nothing, to show what Node itself takes for the same work.
 * @type {Record<string, (limit: number) => Pick<import('./contenders.mjs').Contender, 'set' | 'size'>>}
 */
const subjects = { ...contenders, none: () => ({ set() {}, size: () => 0 }) };

/** Returns the milliseconds that a full collection took. */
async function collect() {
  const start = performance.now();
  globalThis.gc?.();
  const time = performance.now() - start;
  // Buffers are freed in the background.
  await new Promise((resolve) => setTimeout(resolve, time));
  return time;
}

/**
 * @param {string} name
 * @param {keyof VALUE_SIZES} kind
 * @param {number} limit
 */
async function fill(name, kind, limit) {
  await collect();
  const before = process.memoryUsage();
  const cache = subjects[name](limit);
  const count = (LIMITS_WRITTEN * limit) / (keyFor(0).length + VALUE_SIZES[kind]);
  for (let key = 0; key < count; ++key) cache.set(keyFor(key), values[kind](key));
  await collect();
  const pause = await collect();
  const after = process.memoryUsage();
  const grown = after.rss - before.rss;
  return [
    (grown / MiB).toFixed(0),
    ((after.heapUsed - before.heapUsed) / MiB).toFixed(0),
    cache.size().toLocaleString('en'),
    cache.size() > 0 ? (grown / cache.size()).toFixed(0) : '',
    pause.toFixed(0),
  ];
}

const self = fileURLToPath(import.meta.url);

/** @param {boolean} smoke */
export function* memory(smoke) {
  const limit = smoke ? MiB : 256 * MiB;
  yield ['Value', 'Cache', 'Growth, MiB', 'Heap, MiB', 'Entries', 'Bytes each', 'Full GC, ms'];
  for (const kind of Object.keys(VALUE_SIZES)) {
    for (const name of Object.keys(subjects)) {
      const args = ['--expose-gc', self, name, kind, String(limit)];
      yield [kind, name, ...JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }))];
    }
  }
}

if (process.argv[1] === self) {
  const [name, kind, limit] = /** @type {[string, keyof VALUE_SIZES, string]} */ (
    process.argv.slice(2)
  );
  console.log(JSON.stringify(await fill(name, kind, Number(limit))));
}
