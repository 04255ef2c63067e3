#ifndef PANNIER_TESTS_HISTORY_CLIENT_H_
#define PANNIER_TESTS_HISTORY_CLIENT_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/random.h"
#include "history/history.h"
#include "history/scene.h"

namespace pannier::history {

// One thread's random calls of every kind, and its record of them.
class Client {
 public:
  Client(Scene& scene, size_t number);

  void Run();

  // For a hook, which may call the cache.
  void CallFromHook();

  // Once the threads have ended and the cache has closed.
  void ReleasePins();
  void CheckTrace();

  const History& history() const { return history_; }
  Counts counts() const;

 private:
  struct Call {
    const char* name;
    void (Client::*make)();
    // Calls that touch all keys are weighted down where there are many, so that the cache fills.
    enum { kOneKey, kAllKeys } reach;
    uint64_t weight;
  };
  static const std::vector<Call>& Calls();

  // When a call began.
  struct Start {
    Ticket ticket = 0;
    Nanos time = 0;
  };

  // A value on its way into the cache.
  struct Offer {
    Write write;
    std::string bytes;
    PutOptions options;
  };

  // client_reading.cc
  void Get();
  void GetMany();
  void GetOrClaim();
  void ForEach();
  void Prefetch();
  Status Load(uint64_t key, Claim& claim, Start start);
  void Saw(uint64_t key, Value value, Start start, Nanos grace = 0);
  std::optional<uint64_t> Saw(uint64_t key, std::string_view bytes, Start start, Nanos grace = 0);
  static void Release(Pin pin);

  // client_writing.cc
  void Scatter();
  void Put() { PutKey(AnyKey()); }
  void PutKey(uint64_t key);
  void PutObject();
  void Swap();
  void SwapByToken();
  void Reserve();
  void Erase() { EraseKey(AnyKey()); }
  void EraseKey(uint64_t key);
  void EraseTag();
  void EraseGroup();
  void Clear();
  Offer MakeOffer(uint64_t key);
  Object ObjectFor(const Offer& offer);
  void Wrote(Offer& offer, Ticket begin, Status status);
  void Invalidated(Invalidation::Scope scope, uint64_t name, Ticket begin);

  // client_operating.cc
  void AdvanceClock();
  void SetBudget();
  void Maintain();
  void GetStats();
  void Save();
  void Restore();
  void Trace();

  Start Begin() { return {scene_.NextTicket(), Now()}; }
  Nanos Now() const;
  Cache& cache() const { return scene_.cache.value(); }
  bool OneIn(uint64_t count) { return random_.Below(count) == 0; }
  uint64_t AnyKey() { return random_.Below(1 + random_.Below(scene_.plan.keys)); }
  std::string PathOf(std::string_view kind) const;

  Scene& scene_;
  const size_t number_;
  Random random_;
  uint64_t calls_ = 0;
  uint64_t offers_ = 0;
  bool in_hook_ = false;
  History history_;
  std::vector<uint64_t> calls_by_kind_;
  uint64_t waits_ = 0;
  std::vector<Pin> pins_;
  std::optional<std::vector<uint64_t>> saved_;  // The values in this client's snapshot.
  bool traced_ = false;
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_HISTORY_CLIENT_H_
