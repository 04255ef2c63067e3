// A fleet in the workers of node:cluster, which share a port on loopback.
import assert from 'node:assert/strict';
import cluster from 'node:cluster';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { FLEETS, startServer } from './servers.mjs';
import { scratchFile } from './support.mjs';

const WORKERS = 3;

cluster.setupPrimary({
  exec: fileURLToPath(new URL('cluster-worker.mjs', import.meta.url)),
  execArgv: [],
});

// Gives a function for each worker, which asks it over a connection that stays with it.
async function startWorkers(t, settings, origin) {
  const env = { SETTINGS: JSON.stringify(settings), ORIGIN: origin };
  const workers = Array.from({ length: WORKERS }, () => cluster.fork(env));
  t.after(() => Promise.all(workers.map((w) => w.process.kill() && once(w, 'exit'))));
  const [[{ port }]] = await Promise.all(workers.map((worker) => once(worker, 'listening')));
  const found = new Map();
  for (let tries = 0; found.size < WORKERS; ++tries) {
    assert.ok(tries < 100, 'not every worker answered');
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    t.after(() => agent.destroy());
    const ask = async (path) =>
      json((await once(get({ host: '127.0.0.1', port, path, agent }), 'response'))[0]);
    const { pid } = await ask('/held');
    found.set(pid, async (path) => {
      const answer = await ask(path);
      assert.equal(answer.pid, pid);
      return answer.result;
    });
  }
  return [...found.values()];
}

for (const [kind, settingsFor] of FLEETS) {
  test(`on a ${kind}, no worker serves a deleted page`, async (t) => {
    const origin = scratchFile(t, 'origin');
    const workers = await startWorkers(t, await settingsFor(t), origin);
    for (const [turn, path] of ['/held', '/delete', '/deleteTag', '/clear'].entries()) {
      writeFileSync(origin, path);
      const writer = workers[turn % WORKERS];
      await writer(path);
      for (const ask of kind === 'server' ? [writer, ...workers] : []) await ask('/sync');
      for (const ask of workers)
        assert.deepEqual([await ask('/page'), await ask('/held')], [path, path]);
    }
  });
}

test('workers on a server share one load', async (t) => {
  const workers = await startWorkers(t, (await startServer(t)).settings, '');
  const askAll = (path) => Promise.all(workers.map((ask) => ask(path)));
  assert.equal(new Set(await askAll('/slow')).size, 1);
  assert.deepEqual((await askAll('/loads')).sort(), [0, 0, 1]);
});
