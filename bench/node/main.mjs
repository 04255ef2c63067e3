// Prints the benchmark's tables as Markdown. scripts/bench-node builds the addon and runs this.
import { hits } from './hits.mjs';
import { memory } from './memory.mjs';
import { speed } from './speed.mjs';

/** @type {Record<string, (smoke: boolean) => Iterable<string[]> | AsyncIterable<string[]>>} */
const tables = { speed, hits, memory };

const args = process.argv.slice(2);
const chosen = args.filter((arg) => arg !== '--smoke');
if (!chosen.every((name) => Object.hasOwn(tables, name))) {
  console.error('Usage: scripts/bench-node [--smoke] [speed] [hits] [memory]');
  process.exit(2);
}

for (const name of chosen.length > 0 ? chosen : Object.keys(tables)) {
  let isHeader = true;
  for await (const row of tables[name](args.includes('--smoke'))) {
    console.log(`| ${row.join(' | ')} |`);
    if (isHeader) console.log(`${'|---'.repeat(row.length)}|`);
    isHeader = false;
  }
  console.log();
}
