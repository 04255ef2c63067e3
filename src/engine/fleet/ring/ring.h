#ifndef PANNIER_ENGINE_FLEET_RING_RING_H_
#define PANNIER_ENGINE_FLEET_RING_RING_H_

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/fleet/change.h"

namespace pannier {

// Records in a ring of shared memory. One thread at a time may use a Ring, beside any number of
// other Rings on the same memory.
//
// A writer copies its record in at the head and then moves the head, so one that is killed leaves
// nothing half written. A reader takes no lock, and may find its record overwritten at any moment.
// So it works on a copy, and trusts that only if its checksum, which covers its position, is right.
class Ring {
 public:
  struct Record {
    uint64_t fleet = 0;  // StableHash of `fleet.name`.
    Nanos time = 0;      // On the system's clock, for a value that has a lifetime.
    Change::Kind kind = Change::Kind::kClear;
    std::string_view name = {};
  };
  struct Extent {
    uint64_t start = 0;
    uint64_t end = 0;
  };

  // The size of `records` is a power of two.
  Ring(std::atomic<uint64_t>& head, std::atomic<uint64_t>& lock_word, std::span<char> records)
      : head_(head), lock_word_(lock_word), records_(records) {}

  uint64_t capacity() const { return records_.size(); }
  uint64_t largest_record() const { return capacity() / 8; }

  // `value` may be null. It is left out if it would make the record too large, or there is no
  // memory to encode it. Keys of up to kMaxKeySize always fit.
  Extent Append(const Record& record, const SharedValue* value) noexcept;

  void OverrunReaders() { head_.fetch_add(2 * capacity() + largest_record()); }

  // The record that starts at `position` and ends by `limit`, which it moves past the record; or
  // nothing if that is damaged or overwritten. The result lasts until the next call of Read.
  std::optional<Record> Read(uint64_t& position, uint64_t limit);
  // That record's encoded value, which may be empty; or nothing, as above.
  std::optional<std::string_view> ReadValue();

 private:
  struct Header {
    uint64_t checksum = 0;  // Of the rest of the header and the name.
    uint64_t value_checksum = 0;
    uint64_t fleet = 0;
    uint64_t time = 0;
    uint32_t value_size = 0;
    uint16_t name_size = 0;
    Change::Kind kind = Change::Kind::kClear;
    uint8_t reserved = 0;
  };

  static uint64_t SizeOf(const Header& header);
  static uint64_t ChecksumOf(Header header, std::string_view name);
  void CopyIn(uint64_t position, std::string_view bytes);
  void CopyOut(uint64_t position, std::span<char> bytes) const;
  uint64_t Identity();

  std::atomic<uint64_t>& head_;
  std::atomic<uint64_t>& lock_word_;
  const std::span<char> records_;

  uint64_t identity_ = 0;
  uint64_t fork_depth_of_identity_ = 0;
  // Of the last record that was read.
  Header header_;
  uint64_t value_position_ = 0;
  std::string name_;
  std::string value_;  // Also of the last that was written.
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_RING_RING_H_
