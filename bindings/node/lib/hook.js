// Gives a user's hook the events that the addon has queued.
'use strict';

const addon = require('./addon.js');
const { Status, warn, wrongType } = require('./errors.js');
const { decodeKey } = require('./keys.js');

/** @import { CacheEvent, EventKind } from './index.js' */

/** @type {EventKind[]} In the order of the bits PANNIER_EVENT_*. */
const KINDS = ['hit', 'miss', 'put', 'refusal', 'removal'];
/** By pannier_cause. */
const CAUSES = [undefined, 'evicted', 'expired', 'replaced', 'erased'];
/** @type {Map<number, string>} */
const REFUSALS = new Map(Object.entries(Status).map(([name, code]) => [code, name.toLowerCase()]));
const FIELDS_IN_AN_EVENT = 6;

/** @param {unknown} kinds */
function maskOf(kinds) {
  if (!Array.isArray(kinds) || kinds.length === 0) {
    throw wrongType('events', `an array with some of ${KINDS.join(', ')}`, kinds);
  }
  let mask = 0;
  for (const kind of kinds) {
    if (!KINDS.includes(kind)) throw wrongType('an event', `one of ${KINDS.join(', ')}`, kind);
    mask |= 1 << KINDS.indexOf(kind);
  }
  return mask;
}

/**
 * @param {any[]} fields
 * @returns {CacheEvent}
 */
function eventOf([kind, key, size, cost, cause, status]) {
  const reason = status === Status.OK ? CAUSES[cause] : REFUSALS.get(status);
  return { kind: KINDS[Math.log2(kind)], key: decodeKey(key), size, cost, reason };
}

class Hook {
  #call;
  #isDelivering = false;

  /**
   * @param {unknown} call
   * @param {unknown} kinds
   */
  constructor(call, kinds = KINDS) {
    if (typeof call !== 'function') throw wrongType('the hook', 'a function', call);
    this.#call = call;
    this.subscription = addon.subscribe(this.#deliver, maskOf(kinds));
  }

  /**
   * Makes each method of `cache` deliver its events before it returns, so that a long loop cannot
   * fill the queue. A cache without a hook pays nothing for this.
   * @param {any} cache
   * @param {object} methods
   */
  follow(cache, methods) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(methods))) {
      if (typeof value !== 'function' || name === 'constructor') continue;
      const method = cache[name];
      const followed = (/** @type {unknown[]} */ ...args) => {
        try {
          return method.apply(cache, args);
        } finally {
          this.#deliver();
        }
      };
      Object.defineProperty(cache, name, { value: followed, writable: true, configurable: true });
    }
  }

  close() {
    addon.unsubscribe(this.subscription);
  }

  #deliver = () => {
    // The events of the hook's own calls come later, from the event loop.
    if (this.#isDelivering) return;
    /** @type {unknown[]} */
    const fields = [];
    const dropped = addon.takeEvents(this.subscription, fields);
    if (dropped > 0)
      warn('EVENTS_DROPPED', `A cache's hook fell behind, and lost ${dropped} events.`);
    const call = this.#call;
    this.#isDelivering = true;
    for (let first = 0; first < fields.length; first += FIELDS_IN_AN_EVENT) {
      try {
        const result = call(eventOf(fields.slice(first, first + FIELDS_IN_AN_EVENT)));
        if (typeof result?.then === 'function') result.then(undefined, reportFailure);
      } catch (error) {
        reportFailure(error);
      }
    }
    this.#isDelivering = false;
  };
}

/** @param {unknown} error */
function reportFailure(error) {
  warn('HOOK_FAILED', "A cache's hook threw an error.", error);
}

module.exports = { Hook };
