#ifndef PANNIER_BENCH_CONTENDER_H_
#define PANNIER_BENCH_CONTENDER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "bench/workload.h"

namespace pannier::bench {

struct Tally {
  uint64_t gets = 0;
  uint64_t hits = 0;
  uint64_t touched = 0;  // The sum of the bytes that were read, so that the reads must happen.
};

// A cache under test. It takes requests by the batch, which keeps virtual calls out of the timing.
class Contender {
 public:
  virtual ~Contender() = default;

  virtual void Fill(std::span<const Request> keys) = 0;
  virtual Tally Serve(Load load, std::span<const Request> requests) = 0;
};

// What every contender does with a value that it found.
inline void Touch(std::string_view value, Tally& tally) {
  tally.touched += static_cast<uint8_t>(value.front()) + static_cast<uint8_t>(value.back());
}

// The loads, written once for any Cache that has
//   bool Get(const Request&, Tally&), which pins the value, touches it and releases it, and
//   void Put(const Request&, std::string_view value), which copies the value in.
template <typename Cache>
class ContenderFor final : public Contender {
 public:
  template <typename... Arguments>
  explicit ContenderFor(const Arguments&... arguments) : cache_(arguments...) {}

  void Fill(std::span<const Request> keys) override {
    for (const Request& key : keys) Put(key, kResidentValueSize);
  }

  Tally Serve(Load load, std::span<const Request> requests) override {
    Tally tally;
    switch (load) {
      case Load::kRead:
        for (const Request& request : requests) Get(request, tally);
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

 private:
  static constexpr size_t kRequestsPerPut = 4;

  bool Get(const Request& request, Tally& tally) {
    const bool hit = cache_.Get(request, tally);
    ++tally.gets;
    tally.hits += hit;
    return hit;
  }

  void Put(const Request& request, size_t size) { cache_.Put(request, {bytes_.data(), size}); }

  Cache cache_;
  const std::string bytes_ = std::string(kLargestValueSize, 'v');
};

// `settings` are Pannier's, all but the budget. Bad ones throw std::invalid_argument.
std::unique_ptr<Contender> MakePannier(const Sizing& sizing, const std::string& settings);
std::unique_ptr<Contender> MakeRocksDbLru(const Sizing& sizing);
std::unique_ptr<Contender> MakeRocksDbHyperClock(const Sizing& sizing);
std::unique_ptr<Contender> MakeLevelDb(const Sizing& sizing);
// No cache but a ceiling for Load::kRead: keys alone, with no values, pins, policy or locks.
std::unique_ptr<Contender> MakeFlatHashSet(const Sizing& sizing);

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_CONTENDER_H_
