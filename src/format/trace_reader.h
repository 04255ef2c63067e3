#ifndef PANNIER_FORMAT_TRACE_READER_H_
#define PANNIER_FORMAT_TRACE_READER_H_

#include <cstdint>
#include <string>
#include <vector>

#include "format/blocks.h"
#include "format/coding.h"
#include "format/trace.h"
#include "format/trace_layout.h"

namespace pannier {

// What a trace says of itself, as far as it has been read.
struct TraceTotals {
  uint64_t events = 0;
  uint64_t dropped = 0;  // In a trace that is cut off, there may have been more.
  bool fell_behind = false;
  bool reached_cap = false;
  bool write_failed = false;
  bool cut_off = false;
};

// Reads a trace's events in order, a block at a time. A trace that is cut off after its header ends
// with its last whole block. For anything else it throws as a BlockReader does.
class TraceReader {
 public:
  explicit TraceReader(BlockReader blocks);
  TraceReader(const TraceReader&) = delete;
  TraceReader& operator=(const TraceReader&) = delete;

  const TraceHeader& header() const { return header_; }
  const TraceTotals& totals() const { return totals_; }

  // Valid until the next call. Null at the end.
  const TraceEvent* Next();

  // Once Next has reached the end: a sentence for each way in which events are missing.
  std::vector<std::string> Warnings() const;

 private:
  struct Slot {
    bool filled = false;
    float cost = 1;
    uint64_t fingerprint = 0;
    uint64_t size = 0;
    std::string key = {};
  };

  void Load(const Block& block);
  void ReadHeader();
  void NextBlock();
  void ReadLoss();
  void ReadEnd();
  void ReadStep();
  void ReadBrief(uint8_t first);
  void ReadKeyed(uint8_t first);
  void ReadOther();
  Slot& KnownSlot(size_t number);
  std::string_view ReadKey();
  // Refuses the block unless `holds`, and unless all that was read of it was there.
  void Require(bool holds, std::string_view fault) const;
  void RequireKnown(bool is_known, std::string_view feature) const;

  BlockReader blocks_;
  Block block_;
  std::string contents_;
  Decoder rest_{{}};
  bool ended_ = false;
  TraceHeader header_;
  TraceTotals totals_;
  std::vector<Slot> slots_;
  std::vector<uint64_t> tags_;
  TraceEvent event_;
};

}  // namespace pannier

#endif  // PANNIER_FORMAT_TRACE_READER_H_
