// One key's callers and loads in this thread.
'use strict';

const { AsyncLocalStorage } = require('node:async_hooks');
const addon = require('../addon.js');

/** @import { Caller } from './caller.js' */
/** @import { Ending, Load } from './load.js' */

/** The message of a failure that is only its loader's. Waiters in any thread then ask again. */
const HANDED_BACK = 'the loader ended without a value for other callers';

/** @type {AsyncLocalStorage<string>} The name of the load on whose behalf code is running. */
const context = new AsyncLocalStorage();

/** @type {Map<string, Flight>} Those that have a caller. */
const flights = new Map();

/**
 * Those that have only loads. A loader that can still end holds its flight, and any other is garbage.
 * @type {Map<string, WeakRef<Flight>>}
 */
const abandoned = new Map();

/** @type {FinalizationRegistry<{name: string, claims: addon.Claim[]}>} */
const collected = new FinalizationRegistry(({ name, claims }) => {
  for (const claim of claims) {
    addon.fail(claim, HANDED_BACK);
    addon.free(claim);
  }
  if (abandoned.get(name)?.deref() === undefined) abandoned.delete(name);
  restIfIdle();
});

/** Before Node 24, a context in use slows every promise of the thread. */
function restIfIdle() {
  if (flights.size === 0 && abandoned.size === 0) context.disable();
}

class Flight {
  /** @type {Set<Caller>} */
  callers = new Set();
  /** @type {Load[]} Those in progress, the oldest first. */
  loads = [];
  /** How many loads were taken over because they seemed to wait for themselves. */
  suspicions = 0;
  #name;
  #isListening = false;
  #mayHang = false;

  /** @param {string} name */
  constructor(name) {
    this.#name = name;
  }

  /**
   * @param {string} name Stands for the cache and the key.
   * @param {Caller} caller
   */
  static join(name, caller) {
    const flight = flights.get(name) ?? abandoned.get(name)?.deref() ?? new Flight(name);
    if (flight.callers.add(caller).size === 1) flight.#file();
    return flight;
  }

  /**
   * @param {Caller} caller
   * @param {boolean} gaveUp
   */
  leave(caller, gaveUp) {
    this.#mayHang ||= gaveUp;
    this.callers.delete(caller);
    if (this.callers.size === 0) this.#file();
  }

  /** @param {Load} load */
  remove(load) {
    this.loads.splice(this.loads.indexOf(load), 1);
    if (this.loads.length === 0) [this.suspicions, this.#mayHang] = [0, false];
    if (this.callers.size === 0) this.#file();
  }

  /**
   * Has each waiter look whether its wait is over.
   * @param {Ending} [ending] Of a load that has just ended in this thread.
   */
  wake(ending) {
    /** @type {Caller | undefined} */
    let newest;
    for (const caller of this.callers) {
      if (caller.isWaiting) caller.poll(ending);
      if (caller.isWaiting) newest = caller;
    }
    if (newest !== undefined) this.listenFor(newest);
  }

  /**
   * Asks to be woken by another thread or a server. The library keeps each such request until the
   * load ends, so there is one at a time, and none for a load that may hang. The monitor makes up
   * for the rest.
   * @param {Caller} waiter
   */
  listenFor({ claim, request: { store } }) {
    if (!store.isShared && !store.hasServer) return;
    if (this.#isListening || (this.#mayHang && this.loads.length > 0)) return;
    addon.whenReady(claim, () => {
      this.#isListening = false;
      this.wake();
    });
    this.#isListening = true;
  }

  #file() {
    const name = this.#name;
    if (abandoned.delete(name)) collected.unregister(this);
    if (this.callers.size > 0) return void flights.set(name, this);
    flights.delete(name);
    if (this.loads.length === 0) return restIfIdle();
    abandoned.set(name, new WeakRef(this));
    collected.register(this, { name, claims: this.loads.map(({ claim }) => claim) }, this);
  }
}

module.exports = { Flight, HANDED_BACK, context, flights };
