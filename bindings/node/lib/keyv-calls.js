// Keyv and cache-manager take anything that looks like a Map for a store, and hide its errors. So a
// bare Cache answers the calls that they make of one, or it would store nothing and seem to work.
'use strict';

/** @import { Cache, Key } from './index.js' */

/** @typedef {{key: string, value: any, ttl?: number}} Entry */

/**
 * Keyv gives its store this property.
 * @param {object} cache
 */
function isStore(cache) {
  return Object.hasOwn(cache, 'namespace');
}

/**
 * @param {any} entries
 * @returns {entries is Entry[]}
 */
function areEntries(entries) {
  return Array.isArray(entries) && typeof entries[0]?.key === 'string';
}

/**
 * @param {Cache<any>} cache
 * @param {Entry[]} entries
 * @returns {any[]} Whether each was stored.
 */
function setMany(cache, entries) {
  return entries.map(({ key, value, ttl }) => cache.trySet(key, value, { ttl }));
}

/**
 * What cache-manager expects of `get(key, { raw: true })`.
 * @param {Cache<any>} cache
 * @param {Key} key
 * @param {unknown} value
 * @returns {any}
 */
function raw(cache, key, value) {
  if (value === undefined) return undefined;
  const ttl = cache.getTtl(key) ?? 0;
  return { value, expires: ttl === Infinity ? undefined : Date.now() + ttl };
}

module.exports = { areEntries, isStore, raw, setMany };
