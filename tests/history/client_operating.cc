// What a client does to the cache as a whole.

#include <gtest/gtest.h>

#include <chrono>

#include "base/lz4.h"
#include "format/snapshot.h"
#include "format/trace_reader.h"
#include "history/client.h"
#include "history/contents.h"

namespace pannier::history {

void Client::AdvanceClock() {
  if (cache().options().clock != ClockSource::kManual) return;
  cache().AdvanceClock(std::chrono::microseconds(random_.Below(20'000)));
}

void Client::SetBudget() {
  cache().SetBudget(cache().options().budget / 4 * (2 + random_.Below(4)));
}

void Client::Maintain() { cache().Maintain(); }

void Client::GetStats() {
  const Stats stats = cache().GetStats();
  EXPECT_LE(stats.bytes, stats.budget);
  EXPECT_LE(stats.key_bytes + stats.value_bytes + stats.pinned_bytes, stats.bytes);
}

// Each entry of the file counts as a read.
void Client::Save() {
  const Start start = Begin();
  const size_t count = cache().Save(PathOf("snapshot"));
  std::vector<uint64_t>& saved = saved_.emplace();
  const SnapshotReader snapshot(PathOf("snapshot"));
  SnapshotCursor cursor(snapshot);
  while (const SnapshotEntry* entry = cursor.Next()) {
    std::string bytes(cursor.Value());
    if (entry->form == ValueForm::kLz4) {
      bytes.resize(entry->size);
      ASSERT_TRUE(UnpackLz4(cursor.Value(), bytes));
    }
    if (const auto value = Saw(KeyNamed(entry->key), bytes, start)) saved.push_back(*value);
  }
  EXPECT_EQ(saved.size(), count);
}

void Client::Restore() {
  if (!saved_) Save();
  const Ticket begin = scene_.NextTicket();
  if (cache().options().policy == "static" && !OneIn(4)) {
    cache().SetWorkingSet(PathOf("snapshot"));
  } else {
    cache().Load(PathOf("snapshot"));
  }
  const Span span = {begin, scene_.NextTicket()};
  for (const uint64_t value : saved_.value()) history_.restores.push_back({value, span});
}

void Client::Trace() {
  if (OneIn(3)) return cache().StopTrace();
  cache().StartTrace({.path = PathOf("trace"), .sample = OneIn(2) ? 1 : 0.3, .keys = true});
  traced_ = true;
}

void Client::CheckTrace() {
  if (!traced_) return;
  TraceReader trace{BlockReader(PathOf("trace"))};
  while (const TraceEvent* event = trace.Next()) {
    if (event->names_a_key()) {
      ASSERT_EQ(event->key, NameOfKey(KeyNamed(event->key)));
    }
  }
  EXPECT_FALSE(trace.totals().cut_off);
}

}  // namespace pannier::history
