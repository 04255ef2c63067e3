// Users' values, in the forms that the addon takes and gives.
'use strict';

const { isUint8Array } = require('node:util').types;
const v8 = require('node:v8');
const { wrongType } = require('./errors.js');
const { isWellFormed } = require('./keys.js');

/** @import { Payload } from './addon.js' */

/** What encoded a value, as in ../src/values.cc. */
const Format = Object.freeze({ JSON: 0, V8: 1, CUSTOM: 2 });

/** A serializer's output. The addon hands it over as it is, since it must run no user's code. */
class Serialized {
  /**
   * @param {any} data
   * @param {number} format
   */
  constructor(data, format) {
    this.data = data;
    this.format = format;
  }

  /** @type {(data: unknown, format: number) => Serialized} */
  static of = (data, format) => new Serialized(data, format);
}

/**
 * False for NaN, a Map, a Promise and the like, which JSON would quietly turn into null or {}.
 * @param {any} value
 */
function suitsJson(value) {
  if (typeof value === 'number') return Number.isFinite(value);
  if (value === null || Array.isArray(value) || typeof value?.toJSON === 'function') return true;
  if (typeof value !== 'object') return ['string', 'boolean', 'bigint'].includes(typeof value);
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** @param {unknown} value */
function notJson(value) {
  const expected = 'a Uint8Array, a string or JSON data, unless the cache has a serializer';
  return wrongType('a value', expected, value);
}

/**
 * @param {unknown} value
 * @returns {Payload}
 */
function toJson(value) {
  const json = JSON.stringify(value);
  if (json === undefined) throw notJson(value);
  return [json, Format.JSON];
}

/**
 * Whether a get may give this BigInt: a counter that is too large for a number. One that the
 * program has given a `toJSON` is JSON data.
 * @param {bigint} value
 */
function isLargeCounter(value) {
  const fits = BigInt.asIntN(64, value) === value;
  return fits && !Number.isSafeInteger(Number(value)) && !('toJSON' in BigInt.prototype);
}

/**
 * @param {any} serializer
 * @returns {{serialize(value: unknown): unknown, deserialize(data: any): unknown}}
 */
function methodsOf(serializer) {
  // These first, since superjson has both pairs, and only this one gives text.
  if (typeof serializer?.stringify === 'function' && typeof serializer.parse === 'function') {
    return {
      serialize: (value) => serializer.stringify(value),
      deserialize: (text) => serializer.parse(text),
    };
  }
  if (typeof serializer?.serialize === 'function' && typeof serializer.deserialize === 'function') {
    return serializer;
  }
  const expected =
    "'json', 'v8', or an object with serialize and deserialize, or stringify and parse";
  throw wrongType('the serializer', expected, serializer);
}

/** Strings, Buffers and integers are stored the same way under every serializer. */
class Codec {
  /** @type {number} */
  format = Format.JSON;
  #serializer;

  /** @param {unknown} serializer */
  constructor(serializer = 'json') {
    if (serializer === 'json') return;
    this.#serializer = serializer === 'v8' ? v8 : methodsOf(serializer);
    this.format = this.#serializer.serialize === v8.serialize ? Format.V8 : Format.CUSTOM;
  }

  /**
   * Throws for a kind of value that this cache never holds, whatever is in it.
   * @param {unknown} value
   */
  checkKind(value) {
    if (value === undefined) throw new TypeError('a value must be something other than undefined');
    if (this.format === Format.JSON && !isUint8Array(value) && !suitsJson(value))
      throw notJson(value);
  }

  /**
   * @param {unknown} value
   * @returns {Payload}
   */
  encode(value) {
    // JSON has escapes for lone surrogates.
    if (typeof value === 'string') return isWellFormed(value) ? value : toJson(value);
    if (this.#isStoredAsItIs(value)) return /** @type {Payload} */ (value);
    this.checkKind(value);
    if (this.#serializer === undefined) return toJson(value);
    const data = this.#serializer.serialize(value);
    if (typeof data === 'string' ? isWellFormed(data) : isUint8Array(data)) {
      return [/** @type {string | Uint8Array} */ (data), this.format];
    }
    throw wrongType("the serializer's result", 'a Uint8Array or a well-formed string', data);
  }

  /**
   * @param {unknown} stored What the addon gave.
   * @returns {any}
   */
  decode(stored) {
    if (typeof stored !== 'object' || !(stored instanceof Serialized)) return stored;
    if (stored.format === Format.V8) return v8.deserialize(stored.data);
    if (this.format === Format.CUSTOM) return this.#serializer?.deserialize(stored.data);
    throw new TypeError('the value was written by a serializer that this cache was not given');
  }

  /**
   * What a get would give for a serializer's payload. It is undefined for any other.
   * @param {Payload | undefined} payload
   */
  decodeSerialized(payload) {
    if (!Array.isArray(payload) || payload[1] === Format.JSON) return undefined;
    const [data, format] = payload;
    return this.decode(new Serialized(typeof data === 'string' ? data : Buffer.from(data), format));
  }

  /** @param {unknown} value */
  #isStoredAsItIs(value) {
    if (typeof value === 'bigint') return isLargeCounter(value);
    if (this.format === Format.JSON) return Number.isSafeInteger(value) || isUint8Array(value);
    // A serializer may keep what these would lose: the sign of a zero, and the class of an array.
    return Number.isSafeInteger(value) ? !Object.is(value, -0) : Buffer.isBuffer(value);
  }
}

module.exports = { Codec, Format, Serialized };
