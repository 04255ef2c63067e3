// What a fetch does after a miss. The library decides who loads and who waits, across all threads.
// This file adds what only one thread can know: the very error that a loader threw, and whether a
// caller is within the load that it is about to wait for.
'use strict';

const { AsyncLocalStorage } = require('node:async_hooks');
const { inspect } = require('node:util');
const addon = require('./addon.js');
const { encodeValue } = require('./encoding.js');
const { Status, errorFor, isMistake } = require('./errors.js');
const { ENTRY_OPTIONS, encodeOptions } = require('./options.js');

/**
 * @typedef {object} Miss
 * @property {import('./addon.js').Claim} claim
 * @property {string} name Stands for the cache and the key.
 * @property {boolean} shared Whether another thread may be the one that loads.
 * @property {boolean} asksServer Whether the wait may be for a fleet's server, or another process.
 * @property {(options: import('./index.js').LoaderOptions) => unknown} loader
 * @property {import('./index.js').LoaderOptions} options
 * @property {AbortSignal | undefined} signal
 */

/** @type {Map<string, Load>} This thread's latest load in progress for each name. */
const loads = new Map();

/** @type {AsyncLocalStorage<Load>} The load on whose behalf code is running. */
const context = new AsyncLocalStorage();
let loadsInProgress = 0;

/**
 * With a server, a load may begin and fail while another caller has yet to hear the server's answer.
 * So this has a name's last failure for as long as that name has callers.
 * @type {Map<string, {callers: number, failure?: {error: unknown}}>}
 */
const crowds = new Map();

class Load {
  /** @type {Load | undefined} The load whose loader began this one. */
  parent = context.getStore();
  /** @type {{error: unknown} | undefined} */
  failure;
  /** @type {() => void} */
  #wake = () => {};
  /** @type {Promise<void>} */
  ended = new Promise((resolve) => (this.#wake = resolve));

  /** @param {Miss} miss */
  async run({ claim, name, loader, options }) {
    loads.set(name, this);
    ++loadsInProgress;
    let status;
    try {
      const value = await context.run(this, loader, options);
      const payload = value === undefined ? undefined : encodeValue(value);
      status = addon.complete(claim, payload, encodeOptions(options, ENTRY_OPTIONS));
    } catch (error) {
      this.failure = { error };
      const crowd = crowds.get(name);
      if (crowd !== undefined) crowd.failure = this.failure;
      return addon.fail(claim, error instanceof Error ? `${error.message}` : inspect(error));
    } finally {
      if (loads.get(name) === this) loads.delete(name);
      // Before Node 24, a context in use slows every promise of the thread.
      if (--loadsInProgress === 0) context.disable();
      this.parent = undefined;
      this.#wake();
    }
    if (isMistake(status)) throw errorFor(status, addon.lastError());
  }

  awaitsCaller() {
    let load = context.getStore();
    while (load !== undefined && load !== this) load = load.parent;
    return load === this;
  }
}

/**
 * @template T
 * @param {Promise<T>} promise
 * @param {AbortSignal | undefined} signal
 * @returns {Promise<T>}
 */
function untilAborted(promise, signal) {
  if (signal === undefined) return promise;
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    promise.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject);
  });
}

/**
 * Another thread's load has to keep this one's event loop running. Its own must not, or a loader
 * that never settles would keep the process from ending.
 * @param {Miss} miss
 * @param {Load | undefined} load
 * @returns {Promise<void>}
 */
function whenEnded({ claim, shared, asksServer }, load) {
  if (load?.awaitsCaller()) throw errorFor(Status.DEADLOCK, 'a loader asked for its own key');
  if (load !== undefined && !shared && !asksServer) return load.ended;
  return new Promise((resolve) => addon.whenReady(claim, resolve));
}

/**
 * Loads or waits, as the claim says, and frees it. A waiter may come to load after all, if a tag of
 * the first load's value was deleted meanwhile.
 * @param {Miss} miss
 */
async function settle(miss) {
  /** @type {Load | undefined} */
  let load;
  const crowd = crowds.get(miss.name) ?? { callers: 0 };
  if (miss.asksServer && ++crowd.callers === 1) crowds.set(miss.name, crowd);
  try {
    for (;;) {
      const status = addon.poll(miss.claim);
      const failure = load?.failure ?? crowd.failure;
      if (status === Status.LOAD) {
        load = new Load();
        await load.run(miss);
      } else if (status === Status.TIMED_OUT) {
        load = loads.get(miss.name);
        await untilAborted(whenEnded(miss, load), miss.signal);
      } else if (status === Status.LOAD_FAILED && failure !== undefined) {
        throw failure.error;
      } else {
        return addon.outcome(miss.claim);
      }
    }
  } finally {
    addon.free(miss.claim);
    if (miss.asksServer && --crowd.callers === 0) crowds.delete(miss.name);
  }
}

/**
 * @param {Miss} miss
 * @param {unknown} stale A value to serve while the load goes on, or undefined.
 */
function resolveMiss(miss, stale) {
  const outcome = settle(miss);
  if (stale === undefined) return untilAborted(outcome, miss.signal);
  // Nobody awaits the refresh. The statistics count its failure.
  outcome.catch(() => {});
  return stale;
}

module.exports = { resolveMiss };
