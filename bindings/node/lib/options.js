// Checks users' options, and gives them the forms that the addon takes.
'use strict';

const { fileURLToPath } = require('node:url');
const addon = require('./addon.js');
const { wrongType } = require('./errors.js');
const { encodeKey } = require('./keys.js');

const ENTRY_OPTIONS = ['ttl', 'cost', 'tags', 'compress'];
const BATCH_OPTIONS = [...ENTRY_OPTIONS, 'ifAbsent', 'ifPresent', 'keepTtl', 'keepTags'];
const SET_OPTIONS = [...BATCH_OPTIONS, 'ifValue', 'ifToken'];
const INCREMENT_OPTIONS = ['ttl', 'cost', 'tags', 'ifPresent'];
const FETCH_OPTIONS = [...ENTRY_OPTIONS, 'signal', 'loadTimeout'];

/** The C ABI's PANNIER_PUT_* flags. */
const Flag = Object.freeze({
  IF_ABSENT: 2,
  COMPRESS: 4,
  NO_COMPRESS: 8,
  IF_PRESENT: 32,
  KEEP_TTL: 128,
  KEEP_TAGS: 256,
});

/**
 * @param {unknown} time
 * @param {string} what
 */
function toMilliseconds(time, what) {
  if (typeof time === 'string') return addon.parseTime(time);
  if (typeof time === 'number' && !Number.isNaN(time)) return time;
  throw wrongType(what, "a number of milliseconds, or a string such as '10m'", time);
}

/**
 * Milliseconds, or Infinity for no limit.
 * @param {unknown} time
 */
function toLoadTimeout(time) {
  const ms = toMilliseconds(time, 'loadTimeout');
  if (ms < 0) throw new RangeError(`loadTimeout must not be negative, but is ${ms}`);
  // Node would fire a longer timer at once.
  return ms === 0 || ms >= 2 ** 31 ? Infinity : ms;
}

/** @param {unknown} size */
function toBytes(size) {
  if (typeof size === 'number') return addon.parseSize(String(Math.floor(size)));
  if (typeof size === 'string') return addon.parseSize(size);
  throw wrongType('a size', "a number of bytes, or a string such as '64MiB'", size);
}

/** @param {unknown} path */
function toPath(path) {
  if (typeof path === 'string') return path;
  if (path instanceof URL) return fileURLToPath(path);
  throw wrongType('a path', 'a string or a file URL', path);
}

/**
 * A misspelt `ttl` would otherwise keep an entry for ever.
 * @param {unknown} options
 * @param {string[]} known
 */
function checkNames(options, known) {
  if (typeof options !== 'object' || options === null) {
    // As cache-manager and Keyv call their stores.
    const hint =
      typeof options === 'number'
        ? " such as { ttl } (Keyv and cache-manager need 'pannier/keyv')"
        : '';
    throw wrongType('the options', `an object${hint}`, options);
  }
  for (const name in options) {
    if (!known.includes(name)) throw wrongType('an option', `one of ${known.join(', ')}`, name);
  }
}

/**
 * @param {unknown} value
 * @param {'number' | 'boolean'} type
 * @param {string} name
 */
function checkOptional(value, type, name) {
  if (value !== undefined && typeof value !== type) throw wrongType(name, `a ${type}`, value);
}

/**
 * @param {unknown} value
 * @param {string} name
 * @param {number} flag
 */
function flagIf(value, name, flag) {
  checkOptional(value, 'boolean', name);
  return value ? flag : 0;
}

/** @param {unknown} token */
function checkToken(token) {
  if (token === undefined || (typeof token === 'bigint' && BigInt.asUintN(64, token) === token))
    return;
  throw wrongType('ifToken', 'a token from getWithToken', token);
}

/** @param {import('./index.js').FetchOptions} options */
function checkFetchOptions(options) {
  checkNames(options, FETCH_OPTIONS);
  const { tags, signal } = options;
  checkTags(tags);
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw wrongType('signal', 'an AbortSignal', signal);
  }
}

/** @param {unknown} tags */
function checkTags(tags) {
  if (tags !== undefined && !Array.isArray(tags)) throw wrongType('tags', 'an array', tags);
}

/**
 * @param {import('./index.js').SetOptions<unknown>} options
 * @param {string[]} known
 * @param {import('./codec.js').Codec} codec
 * @returns {import('./addon.js').PutFields}
 */
function encodeOptions(options, known, codec) {
  checkNames(options, known);
  const { ttl, cost, tags, ifValue, ifToken, compress } = options;
  checkOptional(cost, 'number', 'cost');
  checkToken(ifToken);
  checkTags(tags);
  // What a get gave for a missing key is a condition too.
  const expectsNone = ifValue === undefined && 'ifValue' in options;
  const flags =
    flagIf(options.ifAbsent, 'ifAbsent', Flag.IF_ABSENT) |
    flagIf(options.ifPresent, 'ifPresent', Flag.IF_PRESENT) |
    flagIf(options.keepTtl, 'keepTtl', Flag.KEEP_TTL) |
    flagIf(options.keepTags, 'keepTags', Flag.KEEP_TAGS) |
    flagIf(compress, 'compress', Flag.COMPRESS) |
    (compress === false ? Flag.NO_COMPRESS : 0) |
    (expectsNone ? Flag.IF_ABSENT : 0);
  return [
    ttl === undefined ? undefined : toMilliseconds(ttl, 'ttl'),
    cost,
    tags && Array.from(tags, (tag) => encodeKey(tag, 'a tag')),
    flags || undefined,
    ifValue === undefined ? undefined : codec.encode(ifValue),
    ifToken,
  ];
}

module.exports = {
  BATCH_OPTIONS,
  ENTRY_OPTIONS,
  INCREMENT_OPTIONS,
  SET_OPTIONS,
  checkFetchOptions,
  checkNames,
  encodeOptions,
  toBytes,
  toLoadTimeout,
  toMilliseconds,
  toPath,
};
