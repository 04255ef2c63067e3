// One run of a loader. It holds its claim until it ends, whether or not its caller still waits.
'use strict';

const addon = require('../addon.js');
const { Status, errorFor, isMistake, messageOf, warn } = require('../errors.js');
const { ENTRY_OPTIONS, encodeOptions } = require('../options.js');
const { callAs, nameOfLoad } = require('./cycles.js');
const { HANDED_BACK, context } = require('./flight.js');

/** @import { LoaderOptions } from '../index.js' */
/** @import { Store } from '../store.js' */
/** @import { Caller } from './caller.js' */

/**
 * What a load has for this thread's callers that the library could not pass on.
 * @typedef {object} Ending
 * @property {() => unknown} outcome Returns the value, or throws.
 * @property {(caller: Caller) => boolean} reaches Whether it is for that caller.
 * @property {boolean} [replacesStale] Whether it counts for more than a value under staleIfError.
 */

const MOMENT_MS = 100;

/** Loaders that fetch further keys at once would overflow the stack beyond some depth. */
const MOST_NESTED_LOADERS = 64;
let nestedLoaders = 0;

/** A signal is slow to make, so Node waits until it is read. One getter keeps the options fast. */
const CONTROLLER = Symbol('controller');
const SIGNAL = {
  /** @this {any} */
  get() {
    return this[CONTROLLER].signal;
  },
};

/** @type {WeakSet<Store>} */
const warned = new WeakSet();

/** @type {(error: unknown) => () => never} */
const throwing = (error) => () => {
  throw error;
};

class Load {
  static count = 0;

  number = ++Load.count;
  name = nameOfLoad(this.number);
  /** @type {Caller | undefined} Until it gives up. */
  caller;
  /** Whether it has seemed to wait for itself. */
  isSuspect = false;

  #request;
  #flight;
  #began = performance.now();
  #hasEnded = false;
  /** @type {NodeJS.Timeout | undefined} */
  #timer;
  /** @type {NodeJS.Timeout | undefined} */
  #lockTimer;
  #controller = new AbortController();

  /** @param {Caller} caller */
  constructor(caller) {
    this.caller = caller;
    this.claim = caller.claim;
    this.#request = { ...caller.request, signal: undefined };
    this.#flight = caller.flight;
    this.#flight.loads.push(this);
  }

  /** It never rejects. */
  async run() {
    if (this.#request.isRefresh) {
      // Nobody will give up on it later. The stale value's reader goes first.
      this.caller?.resolve();
      addon.giveUp(this.claim);
      await new Promise((resolve) => setImmediate(resolve));
    } else if (nestedLoaders >= MOST_NESTED_LOADERS) {
      await undefined;
    }
    const options = this.#loaderOptions();
    if (this.#hasEnded || this.#encode(options) === undefined) return;
    try {
      const value = await this.#callLoader(options);
      if (!this.#hasEnded) this.#complete(value, options);
    } catch (error) {
      this.#fail(messageOf(error), { outcome: throwing(error), reaches: () => true });
    }
  }

  /** The signal is not enumerable, so that a loader can pass the options on to `set`. */
  #loaderOptions() {
    const { options } = this.#request;
    const copy = { ...options, tags: [...options.tags] };
    Object.defineProperty(copy, CONTROLLER, { value: this.#controller });
    return /** @type {LoaderOptions} */ (Object.defineProperty(copy, 'signal', SIGNAL));
  }

  /** @param {LoaderOptions} options */
  #callLoader(options) {
    const { loader, loadTimeout, isRefresh } = this.#request;
    if (loadTimeout !== Infinity) this.#timer = setTimeout(() => this.#timeOut(), loadTimeout);
    if (isRefresh) this.#timer?.unref?.();
    ++nestedLoaders;
    try {
      return context.run(this.name, callAs, this.name, () => loader(options));
    } finally {
      --nestedLoaders;
    }
  }

  /**
   * Bad options end the load, but fail only the caller who gave them.
   * @param {LoaderOptions} options
   */
  #encode(options) {
    try {
      return encodeOptions(options, ENTRY_OPTIONS, this.#request.store.codec);
    } catch (error) {
      this.caller?.reject(error);
      return void this.#fail(HANDED_BACK);
    }
  }

  /**
   * @param {unknown} value
   * @param {LoaderOptions} options
   */
  #complete(value, options) {
    const { codec } = this.#request.store;
    let payload;
    if (value !== undefined) codec.checkKind(value);
    try {
      payload = value === undefined ? undefined : codec.encode(value);
      // What cannot be read back must not be stored.
      codec.decodeSerialized(payload);
    } catch (error) {
      return this.#passOn(value, options, error);
    }
    const fields = this.#encode(options);
    if (fields === undefined) return;
    const status = addon.complete(this.claim, payload, fields);
    if (isMistake(status)) this.caller?.reject(errorFor(status, addon.lastError()));
    const others = this.#flight.loads.filter((other) => other !== this);
    this.#end();
    for (const other of others) {
      if (other.number < this.number) other.#cancelAtLockAge();
      else if (status === Status.OK) other.#cancel();
    }
  }

  /**
   * For a load that a later one has overtaken. It may only have lost to a delete, and then still
   * serves its own callers, unless it takes so long that it may hang.
   */
  #cancelAtLockAge() {
    if (this.#hasEnded || this.#lockTimer !== undefined) return;
    const left = this.#began + this.#request.store.lockAge - performance.now();
    if (left <= 0) return this.#cancel();
    this.#lockTimer = setTimeout(() => this.#cancel(), Math.min(left, 2 ** 31 - 1));
    // The library's clock for the load starts a moment before this one.
    if (left > MOMENT_MS) this.#lockTimer.unref?.();
  }

  /**
   * Gives this thread's callers a value that cannot be serialized. Other threads load their own.
   * @param {unknown} value
   * @param {LoaderOptions} options
   * @param {unknown} error
   */
  #passOn(value, { tags }, error) {
    const { store } = this.#request;
    if (!warned.has(store)) {
      warned.add(store);
      warn('NOT_STORED', "A loader's result could not be serialized, so it is not cached.", error);
    }
    this.caller?.resolve(value);
    // A caller who came during the load may have come after one of its tags was deleted.
    const reaches = (/** @type {Caller} */ { joined }) => !tags?.length || joined < this.number;
    this.#fail(HANDED_BACK, { outcome: () => value, reaches, replacesStale: true });
  }

  /** Waiters who allow a load more time than this one had go on to run their own. */
  #timeOut() {
    const { loadTimeout } = this.#request;
    const error = errorFor(Status.TIMED_OUT, `the load took longer than ${loadTimeout} ms`);
    const reaches = (/** @type {Caller} */ { request }) => request.loadTimeout <= loadTimeout;
    for (const caller of this.#flight.callers) {
      if (caller === this.caller || (caller.isWaiting && reaches(caller))) caller.serveStale();
    }
    this.#fail(HANDED_BACK, { outcome: throwing(error), reaches });
    this.#controller.abort(error);
  }

  #cancel() {
    if (this.#hasEnded) return;
    this.#fail(HANDED_BACK);
    const reason = errorFor(Status.LOAD_CANCELLED, "another loader's value came first");
    this.#controller.abort(reason);
  }

  /**
   * @param {string} message For other threads.
   * @param {Ending} [ending]
   */
  #fail(message, ending) {
    if (this.#hasEnded) return;
    addon.fail(this.claim, message);
    this.#end(ending);
  }

  /** @param {Ending} [ending] */
  #end(ending) {
    const { caller } = this;
    this.#hasEnded = true;
    this.caller = undefined;
    clearTimeout(this.#timer);
    clearTimeout(this.#lockTimer);
    this.#flight.remove(this);
    if (caller === undefined) {
      addon.free(this.claim);
    } else {
      caller.load = undefined;
      caller.poll(ending);
    }
    this.#flight.wake(ending);
  }
}

module.exports = { Load };
