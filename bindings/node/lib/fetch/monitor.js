// While any caller waits, this looks for what sends no signal: a lock age that has passed, and
// loaders that wait for each other. It also decides whether the waits keep the process alive.
'use strict';

// Not the globals, which a test's fake timers would run for ever.
const { clearInterval, setInterval } = require('node:timers');
const addon = require('../addon.js');
const { Status, errorFor } = require('../errors.js');
const { onCycles } = require('./cycles.js');
const { flights } = require('./flight.js');

/** @import { Caller } from './caller.js' */
/** @import { Flight } from './flight.js' */

const TICK_MS = 50;
/** A cycle without proof is given this long to pass. A waiter then runs its own loader. */
const GRACE_TICKS = 20;
/**
 * If this many of those loaders end up in a cycle too, it is taken for real. Several suspects at
 * once are more likely to be the queue of a pool.
 */
const MOST_SUSPICIONS = { alone: 3, several: 10 };
/** Callers this old are probed even without suspicion, since a pool may have hidden their load. */
const OLD_TICKS = 16;

/** @type {Set<Caller>} */
const waiters = new Set();
/** @type {NodeJS.Timeout | undefined} */
let ticker;

/**
 * The process then lives until the next tick at least, which looks at the waits afresh.
 * @param {Caller} waiter
 */
function add(waiter) {
  waiters.add(waiter);
  ticker ??= setInterval(tick, TICK_MS);
  ticker.ref();
}

/** @param {Caller} waiter */
function remove(waiter) {
  waiters.delete(waiter);
  if (waiters.size > 0) return;
  clearInterval(ticker);
  ticker = undefined;
}

async function tick() {
  for (const waiter of waiters) waiter.poll();
  const callers = [...flights.values()].flatMap((flight) => [...flight.callers]);
  const suspects = new Set(inCycles(callers, ({ awaitedBy, within }) => awaitedBy ?? within));
  for (const caller of callers) {
    ++caller.ticks;
    caller.suspectTicks = suspects.has(caller) ? caller.suspectTicks + 1 : 0;
    if (isDueForProbe(caller)) caller.probe();
  }
  // Each probe takes one step.
  await undefined;
  for (const caller of inCycles(callers, ({ awaitedBy }) => awaitedBy)) {
    if (caller.isWaiting) rejectAsDeadlock(caller);
  }
  for (const flight of new Set(Array.from(suspects, ({ flight }) => flight))) doubt(flight);
  limitWaitsOnOtherThreads();
  if (![...waiters].some(canEndByItself)) ticker?.unref();
}

/**
 * @param {Caller[]} callers
 * @param {(caller: Caller) => string | undefined} awaitingLoadOf
 */
function inCycles(callers, awaitingLoadOf) {
  const edges = [];
  for (const caller of callers) {
    const from = awaitingLoadOf(caller);
    const to = (caller.load ?? caller.flight.loads.at(-1))?.name;
    if (from !== undefined && to !== undefined) edges.push({ from, to, caller });
  }
  return onCycles(edges).map(({ caller }) => caller);
}

/**
 * Ever more seldom, since a probe takes a stack trace.
 * @param {Caller} caller
 */
function isDueForProbe({ awaitedBy, suspectTicks, ticks }) {
  const count = suspectTicks || (ticks >= OLD_TICKS ? ticks : 0);
  return awaitedBy === undefined && Number.isInteger(Math.log2(count));
}

/** @param {Caller} waiter */
function rejectAsDeadlock(waiter) {
  const message = "a loader asked for its own key, or loaders wait for each other's keys";
  waiter.reject(errorFor(Status.DEADLOCK, message));
}

/**
 * If the cycle is not real, a second loader costs only a load. If it is, that loader joins it.
 * @param {Flight} flight
 */
function doubt(flight) {
  const suspects = [...flight.callers].filter((one) => one.isWaiting && one.suspectTicks > 0);
  const load = flight.loads.at(-1);
  if (load === undefined || suspects.every((one) => one.suspectTicks < GRACE_TICKS)) return;
  if (!load.isSuspect) ++flight.suspicions;
  load.isSuspect = true;
  const most = suspects.length === 1 ? MOST_SUSPICIONS.alone : MOST_SUSPICIONS.several;
  if (flight.suspicions > most) suspects.forEach(rejectAsDeadlock);
  else addon.limitLockAge(suspects[0].claim, GRACE_TICKS * TICK_MS);
}

/** A cycle across threads shows once one of them takes over, and has all its loads. */
function limitWaitsOnOtherThreads() {
  const loads = new Set(
    [...flights.values()].flatMap(({ loads }) => loads.map(({ name }) => name)),
  );
  for (const { claim, flight, request, awaitedBy, within } of waiters) {
    if (flight.loads.length > 0 || !loads.has(awaitedBy ?? within ?? '')) continue;
    addon.limitLockAge(claim, request.store.lockAge);
  }
}

/**
 * Any other waiter depends on a loader in this thread. If that never settles, the process may end.
 * @param {Caller} waiter
 */
function canEndByItself({ flight, request, suspectTicks, ticks }) {
  const mayBeInCycle = suspectTicks > 0 || ticks === 0;
  return flight.loads.length === 0 || mayBeInCycle || request.store.hasLockAge;
}

module.exports = { add, remove };
