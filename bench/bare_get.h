#ifndef PANNIER_BENCH_BARE_GET_H_
#define PANNIER_BENCH_BARE_GET_H_

#include "pannier/pannier.h"

// pannier_get as it would be in an engine with no expiry, tags, objects, compression, hooks or
// traces: the baseline for what those cost where they are not used. It is right only for a cache
// that uses none of them.
extern "C" PANNIER_EXPORT pannier_status pannier_bare_get(pannier_cache* cache, const void* key,
                                                          size_t key_size, pannier_value* value);

#endif  // PANNIER_BENCH_BARE_GET_H_
