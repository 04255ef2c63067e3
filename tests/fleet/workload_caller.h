#ifndef PANNIER_TESTS_FLEET_WORKLOAD_CALLER_H_
#define PANNIER_TESTS_FLEET_WORKLOAD_CALLER_H_

#include <cstdint>
#include <string>

#include "base/random.h"
#include "fleet/workload_board.h"
#include "pannier/cache.h"

namespace pannier::history {

inline constexpr uint64_t kKeys = 64;

std::string NameOfFleetKey(uint64_t key);

// One thread's random calls to a cache, each of which it writes in the journal.
class Caller {
 public:
  Caller(Board& board, Cache& cache, uint64_t cache_number, uint64_t seed)
      : board_(board), cache_(cache), cache_number_(cache_number), random_(seed) {}

  // A few calls and a pause, so that many workers get their turns on few cores.
  void Burst();

  // Local gets only, which do not give a new cache the time to reach its server.
  void GetSeveral();

 private:
  struct Offer {
    uint64_t number;
    std::string bytes;
    PutOptions options;
  };

  void CallAnything();
  void Sync();
  void Read();
  void Get(Call::Kind kind);
  void Load();
  void Put();
  void Swap();
  void Increment();
  void Touch();
  void Erase();
  void EraseMany();

  uint64_t Begin(Call::Kind kind, uint64_t name = 0);
  Offer BeginOffer(Call::Kind kind, uint64_t key);
  uint64_t AnyKey();
  bool OneIn(uint64_t count) { return random_.Below(count) == 0; }
  bool server_has_values() const { return cache_.has_server() && cache_.options().fleet.values; }

  Board& board_;
  Journal& journal_ = board_.journal;
  Cache& cache_;
  const uint64_t cache_number_;
  Random random_;
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_WORKLOAD_CALLER_H_
