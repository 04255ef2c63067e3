// Checks users' settings and options, and gives them the forms that the addon takes.
'use strict';

const { fileURLToPath } = require('node:url');
const addon = require('./addon.js');
const { encodeKey, encodeValue } = require('./encoding.js');
const { Status, errorFor, wrongType } = require('./errors.js');

// The settings for which a number means milliseconds. The library wants a unit.
const TIMES = new Set([
  'ttl',
  'idle',
  'stale_while_revalidate',
  'stale_if_error',
  'maintenance',
  'lru-k.retain',
  'static.period',
  'fleet.max_stale',
  'fleet.timeout',
]);
// For the other times 0 means no end, but for these it means none at all.
const STALE_TIMES = new Set(['stale_while_revalidate', 'stale_if_error']);

const ENTRY_OPTIONS = ['ttl', 'cost', 'tags', 'compress'];
const BATCH_OPTIONS = [...ENTRY_OPTIONS, 'ifAbsent', 'ifPresent', 'keepTtl', 'keepTags'];
const SET_OPTIONS = [...BATCH_OPTIONS, 'ifValue', 'ifToken'];
const INCREMENT_OPTIONS = ['ttl', 'cost', 'tags', 'ifPresent'];
const FETCH_OPTIONS = [...ENTRY_OPTIONS, 'signal'];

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
 * @param {string} name
 * @param {unknown} value
 * @returns {string}
 */
function settingText(name, value) {
  if (value === Infinity && STALE_TIMES.has(name)) return `${Number.MAX_SAFE_INTEGER}ms`;
  if (typeof value === 'number' && TIMES.has(name)) return value === Infinity ? '0' : `${value}ms`;
  if (Array.isArray(value)) return value.map((item) => settingText(name, item)).join();
  if (value instanceof URL) return name === 'fleet' ? value.href : fileURLToPath(value);
  if (name === 'fleet.mode' && typeof value === 'number' && value <= 0o777)
    return value.toString(8);
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  // It is not shown, since it may hold a password.
  if (name === 'fleet')
    throw new TypeError('the setting fleet must be a string, a URL or an array');
  throw wrongType(`the setting ${name}`, 'a string, a number, a boolean or an array', value);
}

/**
 * The library's settings string. It checks the names and values itself.
 * @param {unknown} settings
 */
function encodeSettings(settings) {
  if (typeof settings === 'string') return settings;
  if (typeof settings !== 'object' || settings === null) {
    throw wrongType(
      'the settings',
      "an object such as { budget: '256MiB' }, or a string",
      settings,
    );
  }
  const given = Object.entries(settings).filter(([, value]) => value !== undefined);
  const pairs = given.map(([spelling, value]) => {
    if (!/^[\w.-]+$/.test(spelling)) {
      throw errorFor(Status.BAD_SETTINGS, `unknown setting ${JSON.stringify(spelling)}`);
    }
    const name = spelling
      .replace(/(?<=[a-z])[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)
      .replace(/^fleet_/, 'fleet.');
    return `${name}="${settingText(name, value).replaceAll('"', '""')}"`;
  });
  return pairs.join(' ');
}

/**
 * In a fleet, makes the values of other languages misses, unless the settings say otherwise.
 * @param {string} settings
 */
function withFormat(settings) {
  const pairs = Array.from(settings.matchAll(/([^\s=]+)=(?:"((?:[^"]|"")*)"|(\S*))/g));
  const fleet = pairs.filter(([, name]) => name === 'fleet').at(-1);
  return fleet?.[2] || fleet?.[3] ? `fleet.format=node ${settings}` : settings;
}

/**
 * @param {unknown} time
 * @param {string} what
 */
function toMilliseconds(time, what) {
  if (typeof time === 'string') return addon.parseTime(time);
  if (typeof time === 'number' && !Number.isNaN(time)) return time;
  throw wrongType(what, "a number of milliseconds, or a string such as '10m'", time);
}

/** @param {unknown} size */
function toBytes(size) {
  if (typeof size === 'string' || typeof size === 'number') return addon.parseSize(String(size));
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
    throw wrongType('the options', 'an object', options);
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
 * @returns {import('./addon.js').PutFields}
 */
function encodeOptions(options, known) {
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
    ifValue === undefined ? undefined : encodeValue(ifValue),
    ifToken,
  ];
}

module.exports = {
  BATCH_OPTIONS,
  ENTRY_OPTIONS,
  INCREMENT_OPTIONS,
  SET_OPTIONS,
  checkFetchOptions,
  encodeOptions,
  encodeSettings,
  toBytes,
  toMilliseconds,
  toPath,
  withFormat,
};
