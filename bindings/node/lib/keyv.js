// The entry `pannier/keyv`: a storage adapter for Keyv. keyv.d.ts documents it.
'use strict';

const { EventEmitter } = require('node:events');
const { Cache } = require('./index.js');
const { raw } = require('./keyv-calls.js');

/** @import { Entry } from './keyv-calls.js' */

class KeyvPannier extends EventEmitter {
  /** @type {string | undefined} */
  namespace;
  // Keyv 5 offers `iterator` only for the dialects on a list of its own.
  opts = { dialect: 'redis' };
  #ownsCache;

  /** @param {any} cacheOrSettings */
  constructor(cacheOrSettings) {
    super();
    // Not instanceof, since the cache may come from another copy of the package.
    this.#ownsCache = typeof cacheOrSettings?.getThrough !== 'function';
    /** @type {Cache<any>} */
    this.cache = this.#ownsCache ? new Cache(cacheOrSettings) : cacheOrSettings;
  }

  /** It starts each key, and is each entry's tag. Keyv 6 leaves namespaces to the adapter. */
  get #prefix() {
    return this.namespace ? `${this.namespace}::` : '';
  }

  /**
   * @param {string} key
   * @param {{raw?: boolean}} [options] From a cache-manager that was given this without a Keyv.
   */
  async get(key, options) {
    const name = this.#prefix + key;
    const value = await this.cache.getThrough(name);
    return options?.raw ? raw(this.cache, name, value) : value;
  }

  /** @param {string[]} keys */
  async getMany(keys) {
    return Promise.all(keys.map((key) => this.get(key)));
  }

  /** @param {string} key */
  async has(key) {
    return this.cache.has(this.#prefix + key) || (await this.get(key)) !== undefined;
  }

  /** @param {string[]} keys */
  async hasMany(keys) {
    return Promise.all(keys.map((key) => this.has(key)));
  }

  /**
   * @param {string} key
   * @param {unknown} value
   * @param {number} [ttl]
   */
  async set(key, value, ttl) {
    const prefix = this.#prefix;
    // To Keyv, 0 is the same as no lifetime.
    const options = { ttl: ttl || undefined, tags: prefix ? [prefix] : undefined };
    return this.cache.trySet(prefix + key, value, options);
  }

  /** @param {Entry[]} entries */
  async setMany(entries) {
    return Promise.all(entries.map(({ key, value, ttl }) => this.set(key, value, ttl)));
  }

  /** @param {string} key */
  async delete(key) {
    return this.cache.delete(this.#prefix + key);
  }

  /** @param {string[]} keys */
  async deleteMany(keys) {
    const names = new Set(keys.map((key) => this.#prefix + key));
    return this.cache.deleteMany(names) === names.size;
  }

  async clear() {
    if (this.#prefix) this.cache.deleteTag(this.#prefix);
    else this.cache.clear();
  }

  async *iterator() {
    const prefix = this.#prefix;
    for (const name of this.cache.keys()) {
      if (typeof name !== 'string' || !name.startsWith(prefix)) continue;
      const value = this.cache.get(name);
      if (value !== undefined) yield [name.slice(prefix.length), value];
    }
  }

  async disconnect() {
    if (this.#ownsCache) this.cache.close();
  }
}

// Node finds the names for `import` in this very form.
module.exports = { KeyvPannier };
