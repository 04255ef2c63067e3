// Hit ratios on the traces in PANNIER_TRACES: a get for each request, and a set after each miss.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { contenders } from './contenders.mjs';

const PERCENTS = [1, 10];
const SUFFIX = '.csv.zst';

/**
 * @param {string} path
 * @param {number} most
 */
function readTrace(path, most) {
  const text = execFileSync('zstd', ['-dc', path], { encoding: 'utf8', maxBuffer: Infinity });
  const [header, ...lines] = text.trimEnd().split('\n', most);
  const [key, size] = ['key', 'size'].map((column) => header.split(',').indexOf(column));
  return lines.map((line) => {
    const fields = line.split(',');
    return { key: fields[key], size: Number(fields[size]) };
  });
}

/**
 * @param {ReturnType<typeof readTrace>} requests
 * @param {import('./contenders.mjs').Contender} cache
 */
function hitRatio(requests, cache) {
  const bytes = Buffer.alloc(requests.reduce((most, { size }) => Math.max(most, size), 0));
  let hits = 0;
  for (const { key, size } of requests) {
    if (cache.get(key) !== undefined) ++hits;
    else cache.set(key, bytes.subarray(0, size));
  }
  cache.close();
  return hits / requests.length;
}

/** @param {boolean} smoke */
export function* hits(smoke) {
  const folder = process.env.PANNIER_TRACES;
  if (!folder) return console.error('For hit ratios, set PANNIER_TRACES to a folder of traces.');
  const files = readdirSync(folder).filter((file) => file.endsWith(SUFFIX));
  const names = Object.keys(contenders);
  yield ['Trace', ...PERCENTS.flatMap((percent) => names.map((name) => `${name}, ${percent}%`))];
  const rows = [];
  for (const file of smoke ? files.slice(0, 1) : files) {
    const requests = readTrace(join(folder, file), smoke ? 5000 : -1);
    const sizes = new Map(requests.map(({ key, size }) => [key, size]));
    const uniqueBytes = [...sizes.values()].reduce((sum, size) => sum + size);
    const ratios = PERCENTS.flatMap((percent) => {
      const limit = Math.floor((uniqueBytes * percent) / 100);
      return Object.values(contenders).map((open) => hitRatio(requests, open(limit)));
    });
    rows.push(ratios);
    yield [basename(file, SUFFIX), ...ratios.map((ratio) => ratio.toFixed(3))];
  }
  const sums = rows.reduce((left, right) => left.map((sum, column) => sum + right[column]));
  yield ['Mean', ...sums.map((sum) => (sum / rows.length).toFixed(3))];
}
