#ifndef PANNIER_BENCH_CONTENDER_H_
#define PANNIER_BENCH_CONTENDER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "bench/experiment.h"
#include "bench/request.h"
#include "bench/workload.h"

namespace pannier::bench {

// A cache under test.
class Contender {
 public:
  virtual ~Contender() = default;

  virtual bool Get(const Request& request) = 0;
  virtual void Put(const Request& request, size_t value_size) = 0;

  // Whole batches keep virtual calls out of the timing.
  virtual Tally Serve(Load load, Requests requests) = 0;

  // Shows past requests to a cache that must choose its keys in advance.
  virtual void Plan(Load load, Requests requests) = 0;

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
//   bool Get(std::string_view key, Tally&), which pins the value, touches it and releases it, and
//   void Put(std::string_view key, std::string_view value), which copies the value in.
// It may also have Plan, Report, and GetAll(requests, Tally&) for Load::kRead.
template <typename Cache>
class ContenderFor final : public Contender {
 public:
  template <typename... Arguments>
  explicit ContenderFor(const Arguments&... arguments) : cache_(arguments...) {}

  bool Get(const Request& request) override {
    Tally tally;
    return Get(request.key(), tally);
  }

  void Put(const Request& request, size_t value_size) override { Put(request.key(), value_size); }

  Tally Serve(Load load, Requests requests) override {
    return std::visit([&](auto all) { return ServeAll(load, all); }, requests);
  }

  void Plan([[maybe_unused]] Load load, [[maybe_unused]] Requests requests) override {
    if constexpr (requires { cache_.Plan(load, requests); }) cache_.Plan(load, requests);
  }

  Figures Report() override {
    if constexpr (requires { cache_.Report(); }) return cache_.Report();
    return {};
  }

 private:
  // quick_cache/src/server.rs has the same loops.
  template <typename AnyRequest>
  [[gnu::flatten]] Tally ServeAll(Load load, std::span<const AnyRequest> requests) {
    Tally tally;
    switch (load) {
      case Load::kRead:
        if constexpr (requires { cache_.GetAll(requests, tally); }) {
          cache_.GetAll(requests, tally);
        } else {
          for (const AnyRequest& request : requests) Get(request.key(), tally);
        }
        break;
      case Load::kMixed:
        for (size_t i = 0; i < requests.size(); ++i) {
          if (i % kRequestsPerPut == 0) {
            Put(requests[i].key(), requests[i].ValueSize(load));
          } else {
            Get(requests[i].key(), tally);
          }
        }
        break;
      case Load::kChurn:
        for (const AnyRequest& request : requests) {
          if (!Get(request.key(), tally)) Put(request.key(), request.ValueSize(load));
        }
        break;
      case Load::kFill:
        for (const AnyRequest& request : requests) Put(request.key(), request.ValueSize(load));
        break;
    }
    return tally;
  }

  bool Get(std::string_view key, Tally& tally) {
    const bool hit = cache_.Get(key, tally);
    ++tally.gets;
    tally.hits += hit;
    return hit;
  }

  void Put(std::string_view key, size_t value_size) {
    cache_.Put(key, {kValueBytes.data(), value_size});
  }

  Cache cache_;
};

// A name such as "leveldb" or "pannier". Settings may follow those of Pannier: "pannier ttl=1h".
// Throws std::invalid_argument for bad settings, or for a contender that this build lacks.
std::unique_ptr<Contender> MakeContender(const std::string& description, const Sizing& sizing);

// The names of the other caches that this build has.
std::vector<std::string> PeerNames();

std::unique_ptr<Contender> MakePannier(const std::string& settings);
// These two differ from it in Load::kRead: by pannier_get_many, and by bare_get.h.
std::unique_ptr<Contender> MakeBatchedPannier(const std::string& settings);
std::unique_ptr<Contender> MakeBarePannier(const std::string& settings);
std::unique_ptr<Contender> MakeRocksDbLru(const Sizing& sizing);
std::unique_ptr<Contender> MakeRocksDbHyperClock(const Sizing& sizing);
std::unique_ptr<Contender> MakeLevelDb(const Sizing& sizing);
std::unique_ptr<Contender> MakeQuickCache(const Sizing& sizing);
// No cache but a ceiling for Load::kRead: keys alone, with no values, pins, policy or locks.
std::unique_ptr<Contender> MakeFlatHashSet(const Sizing& sizing);

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_CONTENDER_H_
