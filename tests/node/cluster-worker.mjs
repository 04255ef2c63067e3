// What each worker serves in cluster.test.mjs. Pages come from the file that ORIGIN names.
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { Cache } from 'pannier';

const cache = new Cache({ budget: '4MiB', ...JSON.parse(process.env.SETTINGS) });

const calls = {
  '/page': () =>
    cache.fetch('page', () => readFile(process.env.ORIGIN, 'utf8'), { tags: ['pages'] }),
  '/held': () => cache.get('page'),
  '/slow': () => cache.fetch('slow', () => setTimeout(300, `from ${process.pid}`)),
  '/loads': () => cache.stats().loads,
  '/delete': () => cache.delete('page'),
  '/deleteTag': () => cache.deleteTag('pages'),
  '/clear': () => cache.clear(),
  '/sync': () => cache.sync(),
};

const server = createServer(async ({ url }, response) => {
  response.end(JSON.stringify({ pid: process.pid, result: await calls[url]() }));
});
server.keepAliveTimeout = 0;
server.listen(0, '127.0.0.1');
