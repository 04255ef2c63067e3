// Fleets for the tests. check-all says where the server's program is.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { scratchFile } from './support.mjs';

async function isListening(path) {
  const probe = connect(path);
  return once(probe, 'connect').then(
    () => probe.destroy() && true,
    () => false,
  );
}

// A Redis server of the test's own, on a Unix socket.
export async function startServer(t, ...args) {
  const path = scratchFile(t, 'redis.sock');
  const server = spawn(
    process.env.PANNIER_REDIS_SERVER,
    ['--port', '0', '--unixsocket', path, '--save', '', ...args],
    { cwd: dirname(path), stdio: 'ignore' },
  );
  t.after(() => server.kill('SIGKILL'));
  while (!(await isListening(path))) {
    if (server.exitCode !== null) throw new Error('the server did not start');
    await setTimeout(5);
  }
  return {
    path,
    pid: server.pid,
    settings: { fleet: `unix:${path}`, fleetTimeout: 10_000 },
    freeze() {
      server.kill('SIGSTOP');
      while (readFileSync(`/proc/${server.pid}/stat`, 'utf8').split(' ')[2] !== 'T');
    },
    thaw: () => server.kill('SIGCONT'),
  };
}

// What gives the settings for each kind of fleet.
export const FLEETS = Object.entries({
  ring: async (t) => ({ fleet: `host:${scratchFile(t, 'ring')}` }),
  server: async (t) => (await startServer(t)).settings,
});
