#ifndef PANNIER_BENCH_URL_H_
#define PANNIER_BENCH_URL_H_

#include <cstdint>
#include <string>

#include "base/random.h"

namespace pannier::bench {

// A URL of 20 to 90 bytes, under one of a few prefixes. Different numbers give different URLs.
std::string MakeUrl(uint32_t number, Random& random);

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_URL_H_
