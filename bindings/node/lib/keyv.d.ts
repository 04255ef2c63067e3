/// <reference types="node" />

import { EventEmitter } from 'node:events';
import { Cache, Settings } from './index.js';

/** A storage adapter for Keyv 5 and 6, and so for cache-manager and NestJS. */
export class KeyvPannier extends EventEmitter {
  /** Takes a cache, or the settings for one of its own. */
  constructor(cacheOrSettings: Cache<any> | Settings | string);

  readonly cache: Cache<any>;
  /** Keyv sets it. In the cache, each key follows the namespace and `::`. */
  namespace: string | undefined;
  opts: any;

  /** A local miss asks the fleet's server, here and in the next three. */
  get<Value>(key: string): Promise<Value | undefined>;
  getMany<Value>(keys: string[]): Promise<(Value | undefined)[]>;
  has(key: string): Promise<boolean>;
  hasMany(keys: string[]): Promise<boolean[]>;
  /** False if the cache refuses the value. Without a `ttl`, the cache's own setting applies. */
  set(key: string, value: any, ttl?: number): Promise<boolean>;
  /** Gives the result of each `set`, though Keyv 5's types allow only `void`. */
  setMany(entries: { key: string; value: any; ttl?: number }[]): Promise<any>;
  /** Whether this process held the key, or all of the keys. */
  delete(key: string): Promise<boolean>;
  deleteMany(keys: string[]): Promise<boolean>;
  /** Deletes the namespace's entries, or all entries if there is no namespace. */
  clear(): Promise<void>;
  /** The namespace's entries that this process holds. */
  iterator<Value>(namespace?: string): AsyncGenerator<[string, Awaited<Value>], void>;
  /** Closes the cache, unless the constructor was given it. */
  disconnect(): Promise<void>;
}
