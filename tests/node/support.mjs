// What the tests share. They import the package by its name, as its users do.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Cache } from 'pannier';

export const entry = createRequire(import.meta.url).resolve('pannier');
const prelude = `const { Cache } = require(${JSON.stringify(entry)});`;

export function open(t, settings = {}) {
  const cache = new Cache({ budget: '4MiB', ...settings });
  t.after(() => cache.close());
  return cache;
}

export function scratchFile(t, name) {
  const folder = mkdtempSync(join(tmpdir(), 'pannier-'));
  t.after(() => rmSync(folder, { recursive: true }));
  return join(folder, name);
}

// A promise that the test settles.
export function gate() {
  const made = {};
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
  return made;
}

export function notCalled() {
  throw new Error('this loader should not have run');
}

// The source of a script that calls `main`, which sees `Cache` and nothing else of the test's.
export function scriptOf(main, argument) {
  return `${prelude} (${main})(${argument})`;
}

// Runs main({ cache, port, data }) in a worker that shares the cache.
export function inWorker(cache, main, data) {
  const argument = `((threads) => ({
    cache: Cache.attach(threads.workerData.token),
    port: threads.parentPort,
    data: threads.workerData.data,
  }))(require('node:worker_threads'))`;
  const workerData = { token: cache.share(), data };
  return new Worker(scriptOf(main, argument), { eval: true, workerData });
}

// Runs a script in a process of its own, where glibc spoils freed memory so that a late use shows.
export function runScript(script) {
  const env = { ...process.env, MALLOC_PERTURB_: '165' };
  const options = { encoding: 'utf8', env, timeout: 60_000 };
  // A young generation that grows would be taken for the cache's memory.
  const args = ['--expose-gc', '--max-semi-space-size=1', '-e', script];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
  return { status, output: (stdout + stderr).trim() };
}

export function inProcess(main, data) {
  return runScript(scriptOf(main, JSON.stringify(data)));
}

// The codes of the package's warnings, from now until the test ends.
export function warningsOf(t) {
  const codes = [];
  t.mock.method(process, 'emitWarning', (_, { code }) => codes.push(code));
  return codes;
}

export const never = () => new Promise(() => {});
