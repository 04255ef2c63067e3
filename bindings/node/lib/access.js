// The reads and writes that take more than one step to translate. index.d.ts documents them.
'use strict';

const {
  isDeepStrictEqual,
  types: { isUint8Array },
} = require('node:util');
const addon = require('./addon.js');
const { Format } = require('./codec.js');
const { Status, errorFor, wrongType } = require('./errors.js');
const { decodeKey, encodeKey } = require('./keys.js');
const { BATCH_OPTIONS, INCREMENT_OPTIONS, SET_OPTIONS, encodeOptions } = require('./options.js');

/** @import { IncrementOptions, Key, SetManyOptions, SetOptions } from './index.js' */
/** @import { Store } from './store.js' */

/** Places in addon.PutFields. */
const IF_VALUE = 4;
const IF_TOKEN = 5;

/** As in ../src/values.h. */
const MOST_SHORT_TEXT = 254;
/** As in ../src/access.cc. */
const KEYS_IN_A_PART = 32;

/**
 * @param {Store} store
 * @param {Key} key
 */
function get({ handle, codec }, key) {
  const isShort = typeof key === 'string' && key.length <= MOST_SHORT_TEXT;
  const stored = isShort ? addon.getIfAscii(handle, key) : handle;
  if (typeof stored === 'string') return stored;
  return codec.decode(stored === handle ? addon.get(handle, encodeKey(key)) : stored);
}

/**
 * @param {Store} store
 * @param {Key} key
 * @param {unknown} value
 * @param {SetOptions<unknown>} [options]
 */
function put(store, key, value, options) {
  const { handle, codec } = store;
  const fields = options === undefined ? undefined : encodeOptions(options, SET_OPTIONS, codec);
  const name = encodeKey(key);
  const payload = codec.encode(value);
  const status = addon.put(handle, name, payload, fields);
  if (status !== Status.CONFLICT || fields?.[IF_VALUE] === undefined) return status;
  const again = expectsSerialized(fields)
    ? retryByToken(store, fields, getWithToken(store, name))
    : retryAsJson(fields);
  return again === undefined ? status : addon.put(handle, name, payload, again);
}

/** @param {addon.PutFields} fields */
function expectsSerialized(fields) {
  const expected = fields[IF_VALUE];
  return Array.isArray(expected) && expected[1] !== Format.JSON;
}

/**
 * For a second try after a conflict, if one could succeed. A serializer may give other bytes for an
 * equal value, as V8's does.
 * @param {Store} store
 * @param {addon.PutFields} fields
 * @param {{value: unknown, token: bigint}} found
 */
function retryByToken({ codec }, fields, { value, token }) {
  if ((fields[IF_TOKEN] ?? token) !== token) return undefined;
  if (!isDeepStrictEqual(value, codec.decodeSerialized(fields[IF_VALUE]))) return undefined;
  /** @type {addon.PutFields} */
  const again = [...fields];
  again[IF_VALUE] = undefined;
  again[IF_TOKEN] = token;
  return again;
}

/**
 * Likewise. A get gives the same for JSON that holds a string, as a Date's does, or that holds an
 * integer, as in a snapshot of release 1.0.
 * @param {addon.PutFields} fields
 */
function retryAsJson(fields) {
  const expected = fields[IF_VALUE];
  if (typeof expected !== 'string' && typeof expected !== 'number') return undefined;
  /** @type {addon.PutFields} */
  const again = [...fields];
  again[IF_VALUE] = [JSON.stringify(expected), Format.JSON];
  return again;
}

/**
 * @param {Store} store
 * @param {Key} key
 */
function getWithToken({ handle, codec }, key) {
  const found = { value: undefined };
  const token = addon.getWithToken(handle, encodeKey(key), found);
  return { value: codec.decode(found.value), token };
}

/** @param {number | bigint} delta */
function checkDelta(delta) {
  if (typeof delta !== 'bigint' && !Number.isInteger(delta)) {
    throw wrongType('the delta', 'an integer', delta);
  }
  if (
    typeof delta === 'bigint' ? BigInt.asIntN(64, delta) !== delta : !Number.isSafeInteger(delta)
  ) {
    throw new RangeError(`the delta must be a safe integer or a BigInt of 64 bits, not ${delta}`);
  }
}

/**
 * @param {Store} store
 * @param {Key} key
 * @param {number | bigint} delta
 * @param {IncrementOptions} [options]
 */
function increment({ handle, codec }, key, delta, options) {
  checkDelta(delta);
  const fields =
    options === undefined ? undefined : encodeOptions(options, INCREMENT_OPTIONS, codec);
  return addon.increment(handle, encodeKey(key), delta, fields);
}

/**
 * @param {Store} store
 * @param {Key} key
 * @param {Uint8Array} buffer
 */
function getInto({ handle }, key, buffer) {
  if (!isUint8Array(buffer)) throw wrongType('the buffer', 'a Uint8Array', buffer);
  const size = addon.getInto(handle, encodeKey(key), buffer);
  if (size === undefined || size <= buffer.length) return size;
  const message = `the value has ${size} bytes, and the buffer only ${buffer.length}`;
  throw Object.assign(errorFor(Status.BUFFER_TOO_SMALL, message), { size });
}

/**
 * A string or a Buffer is iterable too, but is one key and not several.
 * @param {any} items
 * @param {string} what
 */
function checkSeveral(items, what) {
  if (typeof items !== 'object' || isUint8Array(items) || !items?.[Symbol.iterator]) {
    throw wrongType(what, 'an array or another iterable', items);
  }
}

/**
 * @template {Key} K
 * @param {Store} store
 * @param {Iterable<readonly [K, unknown]>} entries
 * @param {SetManyOptions} options
 */
function putMany({ handle, codec }, entries, options) {
  checkSeveral(entries, 'the entries');
  const fields = encodeOptions(options, BATCH_OPTIONS, codec);
  /** @type {K[]} */
  const keys = [];
  const values = [];
  for (const entry of entries) {
    if (!Array.isArray(entry)) throw wrongType('an entry', 'a [key, value] pair', entry);
    keys.push(entry[0]);
    values.push(codec.encode(entry[1]));
  }
  const names = keys.map((key) => encodeKey(key));
  return Array.from(addon.putMany(handle, names, values, fields), (place) => keys[place]);
}

/**
 * @param {Store} store
 * @param {Iterable<Key>} keys
 */
function eraseMany({ handle }, keys) {
  checkSeveral(keys, 'the keys');
  const names = Array.from(keys, (key) => encodeKey(key));
  return addon.eraseMany(handle, names);
}

/**
 * @param {Store} store
 * @param {Iterable<Key>} keys
 */
function getMany({ handle, codec }, keys) {
  checkSeveral(keys, 'the keys');
  const names = [...keys].map((key) => encodeKey(key));
  const values = [];
  for (let first = 0; first < names.length; first += KEYS_IN_A_PART) {
    const part = addon.getMany(handle, ...names.slice(first, first + KEYS_IN_A_PART));
    for (const stored of part) values.push(codec.decode(stored));
  }
  return values;
}

/**
 * @param {Store} store
 * @returns {[string | Buffer, any][]}
 */
function entries({ handle, codec }) {
  const items = /** @type {any[]} */ (addon.keysAndValues(handle));
  return Array.from({ length: items.length / 2 }, (_, i) => [
    decodeKey(items[2 * i]),
    codec.decode(items[2 * i + 1]),
  ]);
}

module.exports = {
  checkDelta,
  entries,
  eraseMany,
  expectsSerialized,
  get,
  getInto,
  getMany,
  getWithToken,
  increment,
  put,
  putMany,
  retryAsJson,
  retryByToken,
};
