// Races replay's `lru` against the simulator that anyone would write first, on the same requests.
// Usage: pannier_bench_replay REQUESTS KEYS ROUNDS. It prints each round's speeds as a line of
// JSON.

#include "replay/replay.h"

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <list>
#include <stdexcept>
#include <unordered_map>
#include <utility>
#include <vector>

#include "base/units.h"
#include "replay/synthetic_load.h"

namespace pannier {
namespace {

constexpr uint64_t kUniqueBytesInBudget = 10;

struct PlainRequest {
  uint32_t key;
  uint64_t size;
};

uint64_t PlainLruHits(const std::vector<PlainRequest>& requests, uint64_t budget) {
  std::list<PlainRequest> order;
  std::unordered_map<uint32_t, std::list<PlainRequest>::iterator> places;
  uint64_t bytes = 0;
  uint64_t hits = 0;
  for (const PlainRequest& request : requests) {
    if (const auto found = places.find(request.key); found != places.end()) {
      order.splice(order.begin(), order, found->second);
      ++hits;
    } else if (request.size <= budget) {
      for (bytes += request.size; bytes > budget; order.pop_back()) {
        bytes -= order.back().size;
        places.erase(order.back().key);
      }
      places[request.key] = order.insert(order.begin(), request);
    }
  }
  return hits;
}

Trace MakeTrace(uint64_t requests, uint64_t keys) {
  constexpr double kRequestsInSecond = 1000;
  SyntheticLoad load({.requests = requests,
                      .keys = keys,
                      .skew = 0.9,
                      .one_timers = 0.1,
                      .sizes = Distribution::OfSizes("lognormal:4KiB,1.4,64,4MiB"),
                      .costs = Distribution::OfCosts("lognormal:20,1")});
  TraceBuilder builder;
  for (uint64_t i = 0; i < requests; ++i) {
    const SyntheticRequest request = load.Next();
    builder.Add(static_cast<double>(i) / kRequestsInSecond, request.key(), request.size,
                request.cost);
  }
  return std::move(builder).Finish();
}

template <typename Work>
double SecondsOf(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void Race(const Trace& trace, uint64_t rounds) {
  std::vector<PlainRequest> requests(trace.requests());
  Trace::Reader reader(trace);
  for (PlainRequest& plain : requests) {
    const Request request = reader.Next();
    plain = {request.key, request.size};
  }
  const Options lru = {.budget = trace.unique_bytes() / kUniqueBytesInBudget, .policy = "lru"};
  const auto count = static_cast<double>(trace.requests());
  for (uint64_t round = 0; round < rounds; ++round) {
    Tally ours;
    uint64_t plain_hits = 0;
    const double our_seconds = SecondsOf([&] { ours = Replay(trace, {&lru, 1}).front(); });
    const double plain_seconds =
        SecondsOf([&] { plain_hits = PlainLruHits(requests, lru.budget); });
    if (ours.hits != plain_hits) throw std::logic_error("the two simulators disagree");
    std::printf("{\"replay\": %f, \"plain\": %f, \"hit_ratio\": %f, \"keys\": %zu}\n",
                count / our_seconds, count / plain_seconds, ours.hit_ratio(), trace.unique_keys());
  }
}

}  // namespace
}  // namespace pannier

int main(int argc, char** argv) try {
  using pannier::ParseCount;
  if (argc != 4) throw std::invalid_argument("usage: pannier_bench_replay REQUESTS KEYS ROUNDS");
  pannier::Race(pannier::MakeTrace(ParseCount(argv[1]), ParseCount(argv[2])), ParseCount(argv[3]));
  return 0;
} catch (const std::exception& error) {
  (void)std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
