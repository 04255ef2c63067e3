#ifndef PANNIER_BENCH_CONTENDER_H_
#define PANNIER_BENCH_CONTENDER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "bench/experiment.h"
#include "bench/workload.h"

namespace pannier::bench {

struct Tally {
  uint64_t gets = 0;
  uint64_t hits = 0;
  uint64_t touched = 0;  // The sum of the bytes that were read, so that the reads must happen.
};

// A cache under test.
class Contender {
 public:
  virtual ~Contender() = default;

  virtual bool Get(const Request& request) = 0;
  virtual void Put(const Request& request, size_t value_size) = 0;

  // Whole batches keep virtual calls out of the timing.
  virtual Tally Serve(Load load, std::span<const Request> requests) = 0;

  // Shows past requests to a cache that must choose its keys in advance.
  virtual void Plan(Load load, std::span<const Request> requests) = 0;

  // What the cache says that it holds, and has counted since the last report. It may say nothing.
  virtual Figures Report() = 0;
};

// Made before main, so that it is no part of any cache's resident memory.
inline const std::string kValueBytes(kLargestValueSize, 'v');

// What every contender does with a value that it found.
inline void Touch(std::string_view value, Tally& tally) {
  tally.touched += static_cast<uint8_t>(value.front()) + static_cast<uint8_t>(value.back());
}

// The loads, written once for any Cache that has
//   bool Get(const Request&, Tally&), which pins the value, touches it and releases it, and
//   void Put(const Request&, std::string_view value), which copies the value in.
// It may also have Plan, Report, and GetAll(requests, Tally&) for Load::kRead.
template <typename Cache>
class ContenderFor final : public Contender {
 public:
  template <typename... Arguments>
  explicit ContenderFor(const Arguments&... arguments) : cache_(arguments...) {}

  bool Get(const Request& request) override {
    Tally tally;
    return cache_.Get(request, tally);
  }

  void Put(const Request& request, size_t value_size) override {
    cache_.Put(request, {kValueBytes.data(), value_size});
  }

  Tally Serve(Load load, std::span<const Request> requests) override {
    Tally tally;
    switch (load) {
      case Load::kRead:
        if constexpr (requires { cache_.GetAll(requests, tally); }) {
          cache_.GetAll(requests, tally);
        } else {
          for (const Request& request : requests) Get(request, tally);
        }
        break;
      case Load::kMixed:
        for (size_t i = 0; i < requests.size(); ++i) {
          if (i % kRequestsPerPut == 0) {
            Put(requests[i], kResidentValueSize);
          } else {
            Get(requests[i], tally);
          }
        }
        break;
      case Load::kChurn:
        for (const Request& request : requests) {
          if (!Get(request, tally)) Put(request, request.churn_value_size);
        }
        break;
    }
    return tally;
  }

  void Plan([[maybe_unused]] Load load,
            [[maybe_unused]] std::span<const Request> requests) override {
    if constexpr (requires { cache_.Plan(load, requests); }) cache_.Plan(load, requests);
  }

  Figures Report() override {
    if constexpr (requires { cache_.Report(); }) return cache_.Report();
    return {};
  }

 private:
  static constexpr size_t kRequestsPerPut = 4;

  bool Get(const Request& request, Tally& tally) {
    const bool hit = cache_.Get(request, tally);
    ++tally.gets;
    tally.hits += hit;
    return hit;
  }

  Cache cache_;
};

// A name such as "leveldb" or "pannier". Settings may follow those of Pannier: "pannier ttl=1h".
// Throws std::invalid_argument for bad settings, or for a contender that this build lacks.
std::unique_ptr<Contender> MakeContender(const std::string& description, const Sizing& sizing);

std::unique_ptr<Contender> MakePannier(const std::string& settings);
// These two differ from it in Load::kRead: by pannier_get_many, and by bare_get.h.
std::unique_ptr<Contender> MakeBatchedPannier(const std::string& settings);
std::unique_ptr<Contender> MakeBarePannier(const std::string& settings);
std::unique_ptr<Contender> MakeRocksDbLru(const Sizing& sizing);
std::unique_ptr<Contender> MakeRocksDbHyperClock(const Sizing& sizing);
std::unique_ptr<Contender> MakeLevelDb(const Sizing& sizing);
// No cache but a ceiling for Load::kRead: keys alone, with no values, pins, policy or locks.
std::unique_ptr<Contender> MakeFlatHashSet(const Sizing& sizing);

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_CONTENDER_H_
