// One fetch that missed: it waits or loads, as its claim says, until it has an outcome or gives up.
'use strict';

const addon = require('../addon.js');
const { Status, errorFor, warn } = require('../errors.js');
const { awaitingLoad } = require('./cycles.js');
const { Flight, HANDED_BACK, context } = require('./flight.js');
const { Load } = require('./load.js');
const monitor = require('./monitor.js');

/** @import { Request } from './index.js' */
/** @import { Ending } from './load.js' */

class Caller {
  /** @type {Load | undefined} Its own, which holds the claim while it runs. */
  load;
  /** @type {string | undefined} The load in whose asynchronous context it was called. */
  within;
  /** @type {string | undefined} The load that is known to await it. */
  awaitedBy;
  /** How often the monitor has seen it, and how often in what looked like a cycle. */
  ticks = 0;
  suspectTicks = 0;

  /** @type {addon.Claim | undefined} */
  #claim;
  /** @type {(() => unknown) | undefined} Returns the value, or throws. */
  #outcome;
  /** @type {Load | undefined} */
  #loadToStart;
  /** @type {NodeJS.Timeout | undefined} */
  #timer;
  #resume = () => {};
  #isProbed = false;
  #hasDroppedValue = false;

  /**
   * @param {Request} request
   * @param {addon.Claim | undefined} claim
   */
  constructor(request, claim) {
    this.request = request;
    this.#claim = claim;
    this.within = request.isRefresh ? undefined : context.getStore();
    this.flight = Flight.join(request.store.token + request.key.toString('latin1'), this);
    /** The latest load that had begun when it asked. */
    this.joined = Load.count;
  }

  get claim() {
    return /** @type {addon.Claim} */ (this.#claim);
  }

  get isWaiting() {
    return this.#outcome === undefined && this.load === undefined;
  }

  /** Its loader starts from here, so that it runs in the asynchronous context of its own caller. */
  async result() {
    this.request.signal?.addEventListener('abort', this.#abort);
    if (this.#claim === undefined) this.#askAgain();
    else this.poll();
    // One refresh that waits for a server is enough.
    if (this.isWaiting && this.request.isRefresh && this.flight.callers.size > 1) this.resolve();
    if (this.isWaiting) this.flight.listenFor(this);
    for (;;) {
      const load = this.#loadToStart;
      this.#loadToStart = undefined;
      load?.run();
      if (this.#loadToStart !== undefined) continue;
      if (this.#outcome !== undefined) return this.#outcome();
      await new Promise((resolve) => (this.#resume = () => resolve(undefined)));
      if (this.#isProbed) this.awaitedBy = awaitingLoad();
      this.#isProbed = false;
    }
  }

  /** Has it find out, within this turn of the event loop, which load awaits it. */
  probe() {
    this.#isProbed = true;
    this.#resume();
  }

  /**
   * Acts on the state of its claim.
   * @param {Ending} [ending] Of a load that has just ended in this thread.
   */
  poll(ending) {
    try {
      const status = addon.poll(this.claim);
      if (status === Status.TIMED_OUT) return this.#wait();
      if (status === Status.LOAD) return this.#takeTurn();
      const failed = status === Status.LOAD_FAILED;
      if ((failed || ending?.replacesStale) && ending?.reaches(this)) {
        return this.#settle(ending.outcome);
      }
      if (failed && addon.lastError() === HANDED_BACK) return this.#askAgain();
      this.#serve(addon.outcome(this.claim));
    } catch (error) {
      this.reject(error);
    }
  }

  /** @param {unknown} [value] */
  resolve(value) {
    this.#settle(() => value);
  }

  /**
   * @param {unknown} error
   * @param {boolean} gaveUp
   */
  reject(error, gaveUp = false) {
    this.#settle(() => {
      throw error;
    }, gaveUp);
  }

  /** Serves the stale value, if the setting staleIfTimeout allows it. */
  serveStale() {
    try {
      const stale = this.request.store.codec.decode(addon.giveUp(this.claim));
      if (stale !== undefined) this.#settle(() => stale, true);
    } catch {
      // One that cannot be read is as good as none.
    }
  }

  #abort = () => {
    const reason = this.request.signal?.reason;
    if (reason?.name === 'TimeoutError') this.serveStale();
    else addon.giveUp(this.claim);
    this.reject(reason, true);
  };

  #wait() {
    monitor.add(this);
    const { loadTimeout, isRefresh } = this.request;
    if (this.#timer !== undefined || loadTimeout === Infinity) return;
    this.#timer = setTimeout(() => {
      this.serveStale();
      const message = `the wait for a load took longer than ${loadTimeout} ms`;
      this.reject(errorFor(Status.TIMED_OUT, message), true);
    }, loadTimeout);
    if (isRefresh) this.#timer.unref?.();
  }

  #stopWaiting() {
    monitor.remove(this);
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #takeTurn() {
    this.#stopWaiting();
    this.load = this.#loadToStart = new Load(this);
    this.#resume();
  }

  #askAgain() {
    const { store, key, isRefresh } = this.request;
    if (isRefresh) return this.resolve();
    if (this.#claim !== undefined) addon.free(this.#claim);
    /** @type {{claim?: addon.Claim}} */
    const miss = {};
    try {
      const stored = addon.getOrClaim(store.handle, key, miss);
      this.#claim = miss.claim;
      this.joined = Load.count;
      if (miss.claim === undefined) this.#serve(stored);
      else this.poll();
    } catch (error) {
      this.reject(error);
    }
  }

  /** @param {unknown} stored */
  #serve(stored) {
    const { store, key } = this.request;
    try {
      this.resolve(store.codec.decode(stored));
    } catch (error) {
      if (this.#hasDroppedValue) throw error;
      this.#hasDroppedValue = true;
      warn(
        'NOT_READABLE',
        'A cached value could not be deserialized, so it is loaded again.',
        error,
      );
      addon.erase(store.handle, key);
      this.#askAgain();
    }
  }

  /** @param {() => unknown} outcome */
  #settle(outcome, gaveUp = false) {
    if (this.#outcome !== undefined) return;
    this.#outcome = outcome;
    this.#stopWaiting();
    this.request.signal?.removeEventListener('abort', this.#abort);
    if (this.load !== undefined) this.load.caller = undefined;
    else if (this.#claim !== undefined) addon.free(this.#claim);
    this.flight.leave(this, gaveUp);
    this.#resume();
  }
}

module.exports = { Caller };
