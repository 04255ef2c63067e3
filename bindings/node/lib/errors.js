'use strict';

const { inspect, types } = require('node:util');

/** The values of pannier_status, and the addon's own for a closed cache. */
const Status = Object.freeze({
  CLOSED: -1,
  OK: 0,
  MISS: 1,
  KEY_TOO_LARGE: 2,
  VALUE_TOO_LARGE: 3,
  BAD_COST: 4,
  NOT_ADMITTED: 5,
  PINNED: 6,
  OUT_OF_MEMORY: 7,
  BAD_SETTINGS: 8,
  BAD_ARGUMENT: 9,
  SYSTEM_ERROR: 10,
  BAD_TAGS: 11,
  EXPIRED: 12,
  CONFLICT: 13,
  TIMED_OUT: 14,
  LOAD_FAILED: 15,
  LOAD_CANCELLED: 16,
  DEADLOCK: 17,
  BAD_FILE: 18,
  LOAD: 19,
  BUFFER_TOO_SMALL: 21,
  NOT_A_NUMBER: 22,
  OVERFLOW: 23,
  UNAVAILABLE: 24,
  NOT_FLEET_WIDE: 25,
});

/** @type {Map<number, string>} */
const CODES = new Map(Object.entries(Status).map(([name, status]) => [status, `PANNIER_${name}`]));

class PannierError extends Error {
  /**
   * @param {string} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}
PannierError.prototype.name = 'PannierError';

/**
 * @param {number} status
 * @param {string} message
 */
function errorFor(status, message) {
  return new PannierError(CODES.get(status) ?? `PANNIER_${status}`, message);
}

/**
 * Whether a put's status is the caller's fault, and not the cache's choice.
 * @param {number} status
 */
function isMistake(status) {
  return (
    status === Status.BAD_COST ||
    status === Status.BAD_TAGS ||
    status === Status.BAD_ARGUMENT ||
    status === Status.NOT_FLEET_WIDE
  );
}

/**
 * Whether `trySet` throws for a status. A write to a server that is unavailable may yet happen, so
 * false would be wrong, and would keep a loop that tries again spinning.
 * @param {number} status
 */
function isBeyondTrying(status) {
  return isMistake(status) || status === Status.UNAVAILABLE;
}

/**
 * @param {string} what
 * @param {string} expected
 * @param {unknown} given
 */
function wrongType(what, expected, given) {
  const shown = inspect(given, { depth: -1, maxStringLength: 40 });
  return new TypeError(`${what} must be ${expected}, not ${shown}`);
}

/**
 * Whatever was thrown, in words.
 * @param {unknown} error
 */
function messageOf(error) {
  // Under Jest, Node's own errors are no instances of Error.
  return error instanceof Error || types.isNativeError(error) ? `${error.message}` : inspect(error);
}

/**
 * For a fault that no caller can be told of.
 * @param {string} code
 * @param {string} message
 * @param {unknown} [cause]
 */
function warn(code, message, cause) {
  const detail = cause === undefined ? undefined : messageOf(cause);
  process.emitWarning(message, { type: 'PannierWarning', code: `PANNIER_${code}`, detail });
}

module.exports = {
  PannierError,
  Status,
  errorFor,
  isBeyondTrying,
  isMistake,
  messageOf,
  warn,
  wrongType,
};
