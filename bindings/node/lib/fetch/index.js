// `fetch`. The library decides who loads and who waits, across all threads. This folder adds what
// only one thread can know or do: time limits and signals, the very error that a loader threw, and
// whether a caller is within the load that it waits for.
//
// Each fetch that misses is a Caller, and each run of a loader is a Load. One key's callers and
// loads in this thread form a Flight. The monitor looks at waiting callers from time to time.
'use strict';

const addon = require('../addon.js');
const { wrongType } = require('../errors.js');
const { encodeKey } = require('../keys.js');
const { checkFetchOptions, toLoadTimeout } = require('../options.js');
const { Caller } = require('./caller.js');

/** @import { EntryOptions, FetchOptions, Key, Loader, LoaderOptions } from '../index.js' */
/** @import { Store } from '../store.js' */

/**
 * @typedef {object} Request
 * @property {Store} store
 * @property {Buffer} key
 * @property {(options: LoaderOptions) => unknown} loader
 * @property {EntryOptions & {tags: Key[]}} options
 * @property {AbortSignal | undefined} signal
 * @property {number} loadTimeout
 * @property {boolean} isRefresh Whether the caller has been served a stale value.
 */

/**
 * @template {Key} K
 * @param {Store} store
 * @param {K} key
 * @param {Loader<K, unknown>} loader
 * @param {FetchOptions} options
 * @returns {Promise<any>}
 */
async function fetch(store, key, loader, options) {
  if (typeof loader !== 'function') throw wrongType('the loader', 'a function', loader);
  checkFetchOptions(options);
  const { signal, loadTimeout } = options;
  const limit = loadTimeout === undefined ? store.loadTimeout : toLoadTimeout(loadTimeout);
  signal?.throwIfAborted();
  const bytes = encodeKey(key);
  /** @type {{claim?: addon.Claim}} */
  const miss = {};
  const value = decodeOrMiss(store, addon.getOrClaim(store.handle, bytes, miss));
  if (value !== undefined && miss.claim === undefined) return value;

  const isRefresh = value !== undefined;
  const entry = { ...options, tags: [...(options.tags ?? [])] };
  delete entry.loadTimeout;
  delete entry.signal;
  /** @type {Request} */
  const request = {
    store,
    key: Buffer.from(bytes),
    loader: (chosen) => loader(key, chosen),
    options: entry,
    signal: isRefresh ? undefined : signal,
    loadTimeout: limit,
    isRefresh,
  };
  const result = new Caller(request, miss.claim).result();
  if (!isRefresh) return result;
  // Nobody awaits the refresh. The statistics count its failure.
  result.catch(() => {});
  return value;
}

/**
 * A value that cannot be read, as after a change of serializer, is for a Caller to replace.
 * @param {Store} store
 * @param {unknown} stored
 */
function decodeOrMiss({ codec }, stored) {
  try {
    return codec.decode(stored);
  } catch {
    return undefined;
  }
}

module.exports = { fetch };
