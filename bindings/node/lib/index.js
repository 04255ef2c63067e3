// The package's entry, for both `require` and `import`. index.d.ts documents it.
'use strict';

const { randomUUID } = require('node:crypto');
const access = require('./access.js');
const addon = require('./addon.js');
const { decodeKey, encodeKey } = require('./encoding.js');
const { PannierError, Status, errorFor, isBeyondTrying, wrongType } = require('./errors.js');
const { resolveMiss } = require('./fetch.js');
const fleet = require('./fleet.js');
const {
  checkFetchOptions,
  encodeSettings,
  toBytes,
  toMilliseconds,
  toPath,
  withFormat,
} = require('./options.js');

/** @import { Cache as Declared, FetchOptions, Key, Loader, SetOptions } from './index.js' */

const ATTACH = Symbol('attach');
/** @type {typeof Symbol.dispose} */
const DISPOSE = Symbol.dispose ?? /** @type {never} */ (Symbol.for('nodejs.dispose'));

/** @type {Set<object>} A token is no reference, so these are kept from the garbage collector. */
const lent = new Set();

/**
 * @template V
 * @implements {Declared<V>}
 */
class Cache {
  #handle;
  #token;
  #shared;

  /**
   * @param {unknown} settings
   * @param {string} [token] With ATTACH for the settings.
   */
  constructor(settings, token = '') {
    this.#shared = settings === ATTACH;
    this.#token = this.#shared ? token : randomUUID();
    this.#handle = this.#shared
      ? addon.attach(token)
      : addon.open(withFormat(encodeSettings(settings)), this.#token);
  }

  /** @param {string} token */
  static attach(token) {
    if (typeof token !== 'string') throw wrongType('a token', 'what share() returned', token);
    return new Cache(ATTACH, token);
  }

  /** @param {Record<string, Cache<unknown>>} caches */
  static prometheus(caches) {
    const named = Object.entries(caches);
    const handles = named.map(([name, cache]) => {
      if (!(cache instanceof Cache)) throw wrongType(JSON.stringify(name), 'a Cache', cache);
      return cache.#handle;
    });
    const names = named.map(([name]) => name);
    return addon.prometheus(handles, names);
  }

  share() {
    addon.settings(this.#handle); // Throws if it is closed.
    this.#shared = true;
    lent.add(this);
    return this.#token;
  }

  close() {
    lent.delete(this);
    addon.close(this.#handle);
  }

  [DISPOSE]() {
    this.close();
  }

  /** @param {Key} key */
  get(key) {
    return /** @type {V | undefined} */ (addon.get(this.#handle, encodeKey(key)));
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  set(key, value, options) {
    const status = access.put(this.#handle, key, value, options);
    if (status !== Status.OK) throw errorFor(status, addon.lastError());
    return this;
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  trySet(key, value, options) {
    const status = access.put(this.#handle, key, value, options);
    if (isBeyondTrying(status)) throw errorFor(status, addon.lastError());
    return status === Status.OK;
  }

  /** @type {Declared<V>['setMany']} */
  setMany(entries, options = {}) {
    return access.putMany(this.#handle, entries, options);
  }

  /** @type {Declared<V>['increment']} */
  increment(key, delta = 1, options = undefined) {
    return access.increment(this.#handle, key, delta, options);
  }

  /** @type {Declared<V>['touch']} */
  touch(key, ttl) {
    return addon.touch(this.#handle, encodeKey(key), toMilliseconds(ttl, 'ttl'));
  }

  /** @param {Key} key */
  getTtl(key) {
    return addon.getTtl(this.#handle, encodeKey(key));
  }

  /** @type {Declared<V>['getWithToken']} */
  getWithToken(key) {
    const found = { value: undefined, token: 0n };
    found.token = addon.getWithToken(this.#handle, encodeKey(key), found);
    return found;
  }

  /** @type {Declared<V>['getInto']} */
  getInto(key, buffer) {
    return access.getInto(this.#handle, key, buffer);
  }

  /**
   * @template {Key} K
   * @param {K} key
   * @param {Loader<K, V | undefined>} loader
   * @param {FetchOptions} [options]
   * @returns {Promise<any>}
   */
  async fetch(key, loader, options = {}) {
    if (typeof loader !== 'function') throw wrongType('the loader', 'a function', loader);
    checkFetchOptions(options);
    options.signal?.throwIfAborted();
    const bytes = encodeKey(key);
    /** @type {{claim?: addon.Claim}} */
    const miss = {};
    const value = addon.getOrClaim(this.#handle, bytes, miss);
    if (miss.claim === undefined) return value;
    const { signal, tags = [], ...others } = options;
    return resolveMiss(
      {
        claim: miss.claim,
        name: this.#token + Buffer.from(bytes).toString('latin1'),
        shared: this.#shared,
        asksServer: addon.hasServer(this.#handle),
        loader: (chosen) => loader(key, chosen),
        options: { ...others, tags: [...tags] },
        signal,
      },
      value,
    );
  }

  /** @param {Key} key */
  async getThrough(key) {
    return /** @type {V | undefined} */ (await fleet.getThrough(this.#handle, key));
  }

  /** @type {Declared<V>['sync']} */
  sync(timeout = 5000) {
    return fleet.sync(this.#handle, timeout);
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  async setAsync(key, value, options) {
    fleet.checked(await fleet.put(this.#handle, key, value, options));
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  async trySetAsync(key, value, options) {
    const { status, message } = await fleet.put(this.#handle, key, value, options);
    if (isBeyondTrying(status)) throw errorFor(status, message);
    return status === Status.OK;
  }

  /** @type {Declared<V>['incrementAsync']} */
  incrementAsync(key, delta = 1, options = undefined) {
    return fleet.increment(this.#handle, key, delta, options);
  }

  /** @type {Declared<V>['touchAsync']} */
  touchAsync(key, ttl) {
    return fleet.touch(this.#handle, key, ttl);
  }

  /** @param {Key} key */
  async getWithTokenAsync(key) {
    const { value, token } = await fleet.getWithToken(this.#handle, key);
    return { value: /** @type {V | undefined} */ (value), token };
  }

  /** @param {Key} key */
  has(key) {
    return addon.contains(this.#handle, encodeKey(key));
  }

  /** @param {Key} key */
  delete(key) {
    return addon.erase(this.#handle, encodeKey(key));
  }

  /** @param {Iterable<Key>} keys */
  deleteMany(keys) {
    return access.eraseMany(this.#handle, keys);
  }

  /** @param {Key} tag */
  deleteTag(tag) {
    addon.eraseTag(this.#handle, encodeKey(tag, 'a tag'));
  }

  /** @param {Key} prefix */
  deletePrefix(prefix) {
    return addon.erasePrefix(this.#handle, encodeKey(prefix, 'a prefix'));
  }

  clear() {
    addon.clear(this.#handle);
  }

  get size() {
    return addon.size(this.#handle);
  }

  keys() {
    return addon.keys(this.#handle).map(decodeKey).values();
  }

  values() {
    return Array.from(this.entries(), ([, value]) => value).values();
  }

  entries() {
    const items = /** @type {any[]} */ (addon.keysAndValues(this.#handle));
    /** @type {[string | Buffer, V][]} */
    const entries = [];
    for (let i = 0; i < items.length; i += 2) entries.push([decodeKey(items[i]), items[i + 1]]);
    return entries.values();
  }

  [Symbol.iterator]() {
    return this.entries();
  }

  get settings() {
    return addon.settings(this.#handle);
  }

  /** @returns {import('./index.js').Stats} */
  stats() {
    const json = addon.statsJson(this.#handle);
    // Only in names, since a fleet's address and last error are text.
    return JSON.parse(json.replace(/_([a-z])(?=[^"\\]*":)/g, (_, letter) => letter.toUpperCase()));
  }

  maintain() {
    addon.maintain(this.#handle);
  }

  /** @param {number | string} budget */
  setBudget(budget) {
    addon.setBudget(this.#handle, toBytes(budget));
  }

  /** @param {number | string} time */
  advanceClock(time) {
    const ms = toMilliseconds(time, 'the time');
    if (ms < 0) throw new RangeError('the clock cannot go back');
    addon.advanceClock(this.#handle, ms);
  }

  /** @param {string | URL} path */
  async save(path) {
    return addon.save(this.#handle, toPath(path));
  }

  /** @param {string | URL} path */
  async load(path) {
    return addon.load(this.#handle, toPath(path));
  }

  /** @param {string | URL} path */
  saveSync(path) {
    return addon.saveSync(this.#handle, toPath(path));
  }

  /** @param {string | URL} path */
  loadSync(path) {
    return addon.loadSync(this.#handle, toPath(path));
  }

  /** @param {string | URL} path */
  setWorkingSet(path) {
    addon.setWorkingSet(this.#handle, toPath(path));
  }

  /**
   * @param {string | URL} path
   * @param {import('./index.js').TraceOptions} [options]
   */
  startTrace(path, options = {}) {
    const named = Object.entries(options).map(([name, value]) => [`trace.${name}`, value]);
    const settings = { trace: toPath(path), ...Object.fromEntries(named) };
    addon.startTrace(this.#handle, encodeSettings(settings));
  }

  stopTrace() {
    addon.stopTrace(this.#handle);
  }
}

const version = addon.version();

// Node finds the names for `import` in this very form.
module.exports = { Cache, PannierError, version };
