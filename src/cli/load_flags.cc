#include "cli/load_flags.h"

#include <stdexcept>

#include "base/text.h"
#include "base/units.h"

namespace pannier {
namespace {

uint64_t ParseLoadCount(std::string_view text) { return ParseCountUpTo(text, kMaxLoadCount); }

double ParseDrift(std::string_view text) {
  const double drift = text.ends_with('%') ? ParseShare(text) : ParseNumber(text);
  if (drift > kMaxDrift)
    throw std::invalid_argument("expected at most 1000000, got " + Quote(text));
  return drift;
}

template <typename T>
std::function<void(std::string_view)> Into(T& field, T (*parse)(std::string_view)) {
  return [&field, parse](std::string_view text) { field = parse(text); };
}

}  // namespace

std::vector<Flag> LoadFlags(LoadSpec& spec) {
  return {
      {"--requests", "N", "How many requests", Into(spec.requests, ParseLoadCount), "1000000"},
      {"--keys", "N", "How many popular keys at a time", Into(spec.keys, ParseLoadCount), "100000"},
      {"--skew", "S", "Their Zipf exponent; 0 is uniform", Into(spec.skew, ParseNumber), "0.9"},
      {"--drift", "D", "How often each gives way to a new key during the run",
       Into(spec.drift, ParseDrift), "0.5"},
      {"--sizes", "DIST", "Value sizes", Into(spec.sizes, Distribution::OfSizes),
       "lognormal:4KiB,1.4,64,4MiB"},
      {"--costs", "DIST", "Miss costs", Into(spec.costs, Distribution::OfCosts), "lognormal:20,1"},
      {"--one-timers", "SHARE", "Requests for keys that never come again",
       Into(spec.one_timers, ParseShare), "10%"},
      {"--scans", "SHARE", "Requests in bursts of such keys", Into(spec.scans, ParseShare), "5%"},
      {"--scan-length", "N", "Requests in one burst", Into(spec.scan_length, ParseLoadCount),
       "5000"},
      {"--loops", "SHARE", "Requests that go round the same keys in order",
       Into(spec.loops, ParseShare), "0%"},
      {"--loop-length", "N", "Keys in that round", Into(spec.loop_length, ParseLoadCount), "10000"},
      {"--seed", "N", "The same seed gives the same load", Into(spec.seed, ParseCount), "1"},
  };
}

std::string LoadHelp() {
  return "DIST is " + std::string(Distribution::kForms) +
         ".\nSHARE is 0.25 or 25%. Scans take their share of all requests, loops their share of "
         "the "
         "rest,\nand one-timers their share of what is then left.\n";
}

}  // namespace pannier
