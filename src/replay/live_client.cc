#include "replay/live_client.h"

#include <algorithm>
#include <cstring>
#include <new>

#include "base/random.h"

namespace pannier {
namespace {

Options Repeatable(Options options) {
  if (options.seed == 0) options.seed = 1;
  return options;
}

}  // namespace

double LiveMemory(double contents, uint64_t budget, uint64_t largest_value, size_t threads) {
  // The largest value counts again as filler, and as each thread's copy that waits for its room.
  return kWidestRounding * std::min(contents, static_cast<double>(budget)) +
         static_cast<double>(threads + 1) * static_cast<double>(largest_value);
}

LiveClient::LiveClient(const Options& options, uint64_t largest_value)
    : cache_(Repeatable(options)), filler_(largest_value, '\0') {
  Random random(1);
  for (size_t at = 0; at < filler_.size(); at += sizeof(uint64_t)) {
    const uint64_t word = random();
    std::memcpy(&filler_[at], &word, std::min(sizeof word, filler_.size() - at));
  }
}

void LiveClient::AdvanceClockTo(Nanos time) {
  if (time <= time_) return;
  cache_.AdvanceClock(std::chrono::nanoseconds(time - time_));
  time_ = time;
}

void LiveClient::Put(std::string_view key, uint64_t size, double cost,
                     std::optional<Nanos> lifetime) {
  PutOptions options = {.cost = cost};
  if (lifetime) options.ttl = CeilMilliseconds(*lifetime);
  if (size > filler_.size()) {
    cache_.Erase(key);  // All that the refused put would have done.
  } else if (cache_.Put(key, {filler_.data(), size}, options) == Status::kOutOfMemory) {
    throw std::bad_alloc();
  }
}

}  // namespace pannier
