#ifndef PANNIER_ENGINE_EVICTOR_H_
#define PANNIER_ENGINE_EVICTOR_H_

#include <cstdint>
#include <span>

#include "engine/shard.h"
#include "engine/writer.h"
#include "pannier/cache.h"

namespace pannier {

// Makes room in the one budget by evicting from whichever shard has the least valuable entries. It
// compares the next victims of a few shards, more of them the more bytes are at stake, and evicts a
// small batch from the lowest.
class Evictor {
 public:
  Evictor(Memory& memory, std::span<Shard> shards) : memory_(memory), shards_(shards) {}

  // Evicts until the writer can afford `bytes`, for the sake of `incoming` if that is not null.
  // Where it fails, the room may yet lie with other lanes.
  Status MakeRoom(uint64_t bytes, const Record* incoming, uint64_t now, Writer& writer);

  // Returns false if the policy names nobody.
  bool EvictOne(const Record& incoming, uint64_t now, Writer& writer) {
    return EvictBatch(0, &incoming, now, writer);
  }

  // A policy may admit a poor entry and mean it to leave next, so its shard is asked first.
  void NoteStored(const Shard& shard, uint64_t size, Lane& lane) const {
    if (size < lane.suspect_size) return;
    lane.suspect_size = size;
    lane.suspect_shard = static_cast<uint32_t>(&shard - shards_.data());
  }

 private:
  bool EvictBatch(uint64_t batch_bytes, const Record* incoming, uint64_t now, Writer& writer);
  Shard* ChooseShard(const Record* incoming, uint64_t now, Lane& lane);

  Memory& memory_;
  const std::span<Shard> shards_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVICTOR_H_
