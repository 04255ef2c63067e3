// Users' settings, as the string that the library takes.
'use strict';

const { fileURLToPath } = require('node:url');
const { Status, errorFor, wrongType } = require('./errors.js');

// For the other times 0 means no end, but for these it means none at all.
const STALE_TIMES = new Set(['stale_while_revalidate', 'stale_if_error', 'stale_if_timeout']);
// The settings for which a number means milliseconds. The library wants a unit.
const TIMES = new Set([
  'ttl',
  'idle',
  ...STALE_TIMES,
  'lock_age',
  'maintenance',
  'lru-k.retain',
  'static.period',
  'fleet.max_stale',
  'fleet.timeout',
]);
// These are often computed as a share of something, and the library takes no fraction of a byte.
const SIZES = new Set(['budget', 'max_value_size', 'trace.max_size', 'partitioned.limits']);

/**
 * @param {string} name
 * @param {unknown} value
 * @returns {string}
 */
function settingText(name, value) {
  if (value === Infinity && STALE_TIMES.has(name)) return `${Number.MAX_SAFE_INTEGER}ms`;
  if (typeof value === 'number' && TIMES.has(name)) return value === Infinity ? '0' : `${value}ms`;
  if (typeof value === 'number' && SIZES.has(name)) return String(Math.floor(value));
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

module.exports = { encodeSettings, withFormat };
