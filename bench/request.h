#ifndef PANNIER_BENCH_REQUEST_H_
#define PANNIER_BENCH_REQUEST_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <variant>

#include "base/random.h"

// What a cache is asked, and what comes of it. quick_cache/src/request.rs has the same layouts.

namespace pannier::bench {

enum class Load : uint32_t {
  kRead,   // Gets, with every key resident.
  kMixed,  // The same, but one request in four is a put.
  kChurn,  // A get, then a put if it missed, with room for a tenth of all bytes.
  kFill,   // Puts, which make the keys resident for the first two.
};

inline constexpr size_t kRequestsPerPut = 4;
inline constexpr size_t kKeySize = 16;
inline constexpr size_t kResidentValueSize = 100;
inline constexpr size_t kLargestValueSize = 1 << 20;

// A request is its own key, so serving it needs no look-up in a table of keys or sizes.
struct Request {
  // The key with this number, for a load that is too large to keep.
  static Request Numbered(uint64_t number) { return {Mix(number), 0, 0}; }

  std::string_view key() const { return {reinterpret_cast<const char*>(this), kKeySize}; }
  size_t ValueSize(Load load) const {
    return load == Load::kChurn ? churn_value_size : kResidentValueSize;
  }

  uint64_t noise;
  uint32_t rank;
  uint32_t churn_value_size;
};
static_assert(sizeof(Request) == kKeySize);

// Each has a copy of its URL, right behind that of the request before it. So the processor fetches
// the keys ahead, as it does the requests.
struct UrlRequest {
  std::string_view key() const { return {url, url_size}; }
  size_t ValueSize(Load /*load*/) const { return value_size; }

  const char* url;
  uint32_t url_size;
  uint32_t value_size;
};

using Requests = std::variant<std::span<const Request>, std::span<const UrlRequest>>;

struct Tally {
  uint64_t gets = 0;
  uint64_t hits = 0;
  uint64_t touched = 0;  // The sum of the bytes that were read, so that the reads must happen.
};

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_REQUEST_H_
