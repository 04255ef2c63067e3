#include "engine/ops/offers.h"

#include <algorithm>
#include <limits>
#include <optional>

namespace pannier {
namespace {

// The better of two is enough to keep the shards' victims level with each other.
constexpr uint64_t kLeastOffers = 2;

// Where shards have few entries their victims differ widely, so more of them are asked.
constexpr uint64_t kLeastEntriesCompared = 256;

// Asking one more shard takes about as long as copying this many bytes, so the search costs no more
// than the put that it serves.
constexpr uint64_t kBytesForEachOffer = 2048;

// So small a part of a shard lies close to the bottom of the whole cache's order.
constexpr size_t kEntriesForEachBlindEviction = 128;

// What a shard would evict next.
struct Offer {
  double worth = 0;
  uint64_t size = 0;
  size_t entries = 0;  // In the shard.
};

struct Choice {
  Shard* shard = nullptr;
  double rival = std::numeric_limits<double>::infinity();  // The second lowest worth on offer.
};

// Unless it is `patient`, it gives nothing where another thread has the lock.
std::optional<Offer> Ask(Shard& shard, const Record* incoming, uint64_t now, bool patient) {
  if (!patient && shard.mutex().busy()) return std::nullopt;
  const MutexLock lock(shard.mutex());
  const Victim victim = shard.policy().object()->NextVictim(incoming, now);
  if (victim.record == nullptr) return std::nullopt;
  return Offer{victim.worth, victim.record->size(), shard.size()};
}

Choice Choose(std::span<Shard> shards, const Record* incoming, uint64_t now, bool patient,
              ThreadState& thread) {
  Choice choice;
  Offer lowest;
  uint64_t offers = 0;
  const auto ask = [&](Shard& shard) {
    const std::optional<Offer> offer = Ask(shard, incoming, now, patient);
    if (!offer) return;
    if (offers++ != 0) {
      choice.rival = std::min(choice.rival, std::max(offer->worth, lowest.worth));
      if (offer->worth >= lowest.worth) return;
    }
    choice.shard = &shard;
    lowest = *offer;
  };

  ask(shards[thread.suspect_shard]);
  thread.suspect_size = 0;
  for (size_t turns = 0; turns < shards.size(); ++turns) {
    if (offers >= kLeastOffers + lowest.size / kBytesForEachOffer &&
        offers * lowest.entries >= kLeastEntriesCompared) {
      break;
    }
    thread.next_shard = (thread.next_shard + 1) & (shards.size() - 1);
    if (thread.next_shard != thread.suspect_shard) ask(shards[thread.next_shard]);
  }
  return choice;
}

// Beyond the rival's worth, it takes only a small part of the shard.
void Evict(Choice choice, uint64_t most_bytes, const Record* incoming, uint64_t now,
           WriteContext& writer) {
  Shard& shard = *choice.shard;
  const MutexLock lock(shard.mutex());
  const size_t regardless_of_rival = shard.size() / kEntriesForEachBlindEviction;
  uint64_t bytes = 0;
  size_t evicted = 0;
  do {
    const Victim victim = shard.policy().object()->NextVictim(incoming, now);
    if (victim.record == nullptr) return;
    bytes += victim.record->size();
    const bool outbid = evicted >= regardless_of_rival && victim.worth > choice.rival;
    if (evicted++ != 0 && (bytes > most_bytes || outbid)) return;
    shard.Remove(*victim.record, now, Event::Cause::kEvicted, writer);
  } while (bytes < most_bytes && !writer.batch_is_full());
}

}  // namespace

bool EvictLowestOffer(std::span<Shard> shards, uint64_t bytes, const Record* incoming, uint64_t now,
                      WriteContext& writer) {
  for (const bool patient : {false, true}) {
    const Choice choice = Choose(shards, incoming, now, patient, writer.thread());
    if (choice.shard == nullptr) continue;
    Evict(choice, bytes, incoming, now, writer);
    return true;
  }
  return false;
}

}  // namespace pannier
