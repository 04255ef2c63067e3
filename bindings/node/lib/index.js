// The package's entry, for both `require` and `import`. index.d.ts documents it.
'use strict';

const access = require('./access.js');
const addon = require('./addon.js');
const { PannierError, Status, errorFor, isBeyondTrying, wrongType } = require('./errors.js');
const { fetch } = require('./fetch/index.js');
const fleet = require('./fleet.js');
const { decodeKey, encodeKey } = require('./keys.js');
const keyv = require('./keyv-calls.js');
const { toBytes, toMilliseconds, toPath } = require('./options.js');
const { encodeSettings } = require('./settings.js');
const { Store } = require('./store.js');

/** @import { Cache as Declared, FetchOptions, Key, Loader, SetOptions } from './index.js' */

/** @type {typeof Symbol.dispose} */
const DISPOSE = Symbol.dispose ?? /** @type {never} */ (Symbol.for('nodejs.dispose'));

/** @type {Set<object>} A token is no reference, so these are kept from the garbage collector. */
const lent = new Set();

/**
 * @template V
 * @implements {Declared<V>}
 */
class Cache {
  #store;
  #handle;

  /** @param {unknown} settings */
  constructor(settings) {
    this.#store = settings instanceof Store ? settings : Store.open(settings);
    this.#handle = this.#store.handle;
    this.#store.hook?.follow(this, Cache.prototype);
  }

  /**
   * @param {string} token
   * @param {import('./index.js').AttachOptions} [options]
   */
  static attach(token, options = {}) {
    return new Cache(Store.attach(token, options));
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
    this.#store.isShared = true;
    lent.add(this);
    return this.#store.token;
  }

  close() {
    lent.delete(this);
    addon.close(this.#handle);
    this.#store.hook?.close();
  }

  [DISPOSE]() {
    this.close();
  }

  /**
   * @param {Key} key
   * @param {any} [options] Only cache-manager gives any.
   * @returns {V | undefined}
   */
  get(key, options = undefined) {
    const value = access.get(this.#store, key);
    return options?.raw === true ? keyv.raw(this, key, value) : value;
  }

  /** @type {Declared<V>['getMany']} */
  getMany(keys) {
    return access.getMany(this.#store, keys);
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  set(key, value, options) {
    if (typeof options === 'number' && keyv.isStore(this)) options = { ttl: options };
    const status = access.put(this.#store, key, value, options);
    if (status !== Status.OK) throw errorFor(status, addon.lastError());
    return this;
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  trySet(key, value, options) {
    const status = access.put(this.#store, key, value, options);
    if (isBeyondTrying(status)) throw errorFor(status, addon.lastError());
    return status === Status.OK;
  }

  /** @type {Declared<V>['setMany']} */
  setMany(entries, options = {}) {
    if (keyv.isStore(this) && keyv.areEntries(entries)) return keyv.setMany(this, entries);
    return access.putMany(this.#store, entries, options);
  }

  /** @type {Declared<V>['increment']} */
  increment(key, delta = 1, options = undefined) {
    return access.increment(this.#store, key, delta, options);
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
    return access.getWithToken(this.#store, key);
  }

  /** @type {Declared<V>['getInto']} */
  getInto(key, buffer) {
    return access.getInto(this.#store, key, buffer);
  }

  /**
   * @template {Key} K
   * @param {K} key
   * @param {Loader<K, V | undefined>} loader
   * @param {FetchOptions} [options]
   * @returns {Promise<any>}
   */
  fetch(key, loader, options = {}) {
    return fetch(this.#store, key, loader, options);
  }

  /** @param {Key} key */
  getThrough(key) {
    return fleet.getThrough(this.#store, key);
  }

  /** @type {Declared<V>['sync']} */
  sync(timeout = 5000) {
    return fleet.sync(this.#store, timeout);
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  async setAsync(key, value, options) {
    fleet.checked(await fleet.put(this.#store, key, value, options));
  }

  /**
   * @param {Key} key
   * @param {V} value
   * @param {SetOptions<V>} [options]
   */
  async trySetAsync(key, value, options) {
    const { status, message } = await fleet.put(this.#store, key, value, options);
    if (isBeyondTrying(status)) throw errorFor(status, message);
    return status === Status.OK;
  }

  /** @type {Declared<V>['incrementAsync']} */
  incrementAsync(key, delta = 1, options = undefined) {
    return fleet.increment(this.#store, key, delta, options);
  }

  /** @type {Declared<V>['touchAsync']} */
  touchAsync(key, ttl) {
    return fleet.touch(this.#store, key, ttl);
  }

  /** @param {Key} key */
  getWithTokenAsync(key) {
    return fleet.getWithToken(this.#store, key);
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
    return access.eraseMany(this.#store, keys);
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
    return Array.from(addon.keys(this.#handle), decodeKey).values();
  }

  values() {
    return Array.from(this.entries(), ([, value]) => value).values();
  }

  entries() {
    return access.entries(this.#store).values();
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
