#include "replay/synthetic_load.h"

#include <cmath>

namespace pannier {

SyntheticLoad::SyntheticLoad(const LoadSpec& spec)
    : spec_(spec), zipf_(spec.keys, spec.skew), random_(Mix(spec.seed)), key_salt_(random_()) {}

SyntheticRequest SyntheticLoad::Next() {
  const uint64_t index = index_++;
  if (InScan(index)) return RequestFor('s', index);
  if (Uniform(random_) < spec_.loops) return RequestFor('l', looped_++ % spec_.loop_length);
  if (Uniform(random_) < spec_.one_timers) return RequestFor('o', index);
  return RequestFor('p', PopularKey(index));
}

bool SyntheticLoad::InScan(uint64_t index) const {
  if (spec_.scans == 0) return false;
  // In the middle of its period, so that requests follow each scan and show the harm it did.
  const auto length = static_cast<double>(spec_.scan_length);
  const double period = std::round(length / spec_.scans);
  const double place = std::fmod(static_cast<double>(index), period) - (period - length) / 2;
  return place >= 0 && place < length;
}

uint64_t SyntheticLoad::PopularKey(uint64_t index) {
  const uint64_t rank = zipf_(random_);
  // Each rank changes hands at times of its own, so that the load drifts and does not jump.
  Random of_rank(Mix(rank ^ key_salt_));
  const double progress = static_cast<double>(index) / static_cast<double>(spec_.requests);
  const auto generation = static_cast<uint64_t>(Uniform(of_rank) + progress * spec_.drift);
  return generation * spec_.keys + rank;
}

SyntheticRequest SyntheticLoad::RequestFor(char kind, uint64_t number) const {
  SyntheticRequest request = {};
  Random of_key(Mix(Mix(number ^ key_salt_) + static_cast<uint64_t>(kind)));
  Random for_cost(of_key());  // So that changing the sizes leaves the costs as they were.
  request.size = static_cast<uint64_t>(std::llround(spec_.sizes(of_key)));
  request.cost = static_cast<float>(spec_.costs(for_cost));

  constexpr std::string_view kDigits = "0123456789abcdef";
  request.key_text[0] = kind;
  for (size_t i = request.key_text.size() - 1; i > 0; --i, number /= kDigits.size()) {
    request.key_text[i] = kDigits[number % kDigits.size()];
  }
  return request;
}

}  // namespace pannier
