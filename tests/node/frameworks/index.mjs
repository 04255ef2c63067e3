// The frameworks resolve only from this folder, and the package by its name only from outside it.
export { CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
export { NestFactory } from '@nestjs/core';
export { createCache } from 'cache-manager';
export { build } from 'esbuild';
export { Keyv } from 'keyv';
export { Keyv as Keyv6 } from 'keyv6';
