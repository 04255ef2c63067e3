// Calls a second, with the caches taking turns in one process.
import { contenders, keyFor, values } from './contenders.mjs';

/** @import { Contender } from './contenders.mjs' */

const SKEW = 0.99;
const ROOM_FOR_ALL = 1 << 30;

/** @type {Record<string, (cache: Contender, keys: string[], value: unknown) => unknown>} */
const calls = {
  get(cache, keys) {
    for (const key of keys) if (cache.get(key) === undefined) throw new Error('a get missed');
  },
  set(cache, keys, value) {
    for (const key of keys) cache.set(key, value);
  },
  async fetch(cache, keys) {
    for (const key of keys) await cache.fetch(key);
  },
};

/** @type {[call: string, value: string, keys: number, reused?: true][]} */
const CASES = [
  ['get', '100 B string', 1000, true],
  ['get', '100 B string', 1000],
  ['get', '100 B string', 65_536],
  ['get', '100 B string', 1_000_000],
  ['get', '100 B Buffer', 65_536],
  ['get', '100 B object', 1000],
  ['get', '100 B object', 65_536],
  ['get', '4 KiB Buffer', 65_536],
  ['set', '100 B string', 65_536],
  ['fetch', '100 B string', 65_536],
];

/**
 * Returns a source of requests with Zipf's popularity.
 * @param {number} keys
 * @param {(rank: number) => string} keyOf
 * @returns {(count: number) => string[]}
 */
function zipfRequests(keys, keyOf) {
  let total = 0;
  const bounds = Float64Array.from({ length: keys }, (_, rank) => (total += (rank + 1) ** -SKEW));
  const draw = () => {
    const point = Math.random() * total;
    let low = 0;
    for (let high = keys - 1; low < high;) {
      const middle = (low + high) >>> 1;
      if (bounds[middle] < point) low = middle + 1;
      else high = middle;
    }
    return keyOf(low);
  };
  return (count) => Array.from({ length: count }, draw);
}

/** @param {number[]} numbers */
const median = (numbers) => numbers.sort((a, b) => a - b)[numbers.length >> 1];

/** @param {boolean} smoke */
export async function* speed(smoke) {
  const [rounds, callsInARound, mostKeys] = smoke ? [1, 100, 100] : [9, 100_000, Infinity];
  yield [
    'Call',
    'Value',
    'Keys',
    ...Object.keys(contenders).map((name) => `${name}, M/s`),
    'Ratio',
  ];
  for (const [call, kind, wanted, reused] of CASES) {
    const keys = Math.min(wanted, mostKeys);
    // A server makes a new string for each request. A Map is faster with the very one that it holds.
    const strings = Array.from({ length: reused ? keys : 0 }, (_, rank) => keyFor(rank));
    const keyOf = (/** @type {number} */ rank) => strings[rank] ?? keyFor(rank);
    const requests = zipfRequests(keys, keyOf);
    const runs = Object.values(contenders).map((open) => {
      const cache = open(ROOM_FOR_ALL);
      for (let key = 0; key < keys; ++key) cache.set(keyOf(key), values[kind](key));
      return { cache, rates: /** @type {number[]} */ ([]) };
    });
    for (let round = 0; round < rounds; ++round) {
      for (const { cache, rates } of runs) {
        const batch = requests(callsInARound);
        const start = performance.now();
        await calls[call](cache, batch, values[kind](round));
        rates.push(callsInARound / (performance.now() - start) / 1000);
      }
    }
    for (const { cache } of runs) cache.close();
    const [ours, theirs] = runs.map(({ rates }) => median(rates));
    const figures = [ours, theirs, ours / theirs].map((figure) => figure.toFixed(2));
    yield [`\`${call}\``, kind, keys.toLocaleString('en') + (reused ? ', reused' : ''), ...figures];
  }
}
