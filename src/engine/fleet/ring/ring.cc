#include "engine/fleet/ring/ring.h"

#include <algorithm>
#include <cstring>
#include <new>

#include "base/bytes.h"
#include "base/hash.h"
#include "base/random.h"
#include "engine/fleet/ring/ring_lock.h"
#include "engine/support/fork_depth.h"
#include "engine/support/interleave.h"

namespace pannier {
namespace {

// So that a writer shares no cache line with a reader of the record before.
constexpr uint64_t kAlignment = 64;
constexpr uint64_t kReadAhead = 8 * kAlignment;

template <typename T>
std::span<char> BytesOf(T& object) {
  return {reinterpret_cast<char*>(&object), sizeof object};
}

}  // namespace

uint64_t Ring::SizeOf(const Header& header) {
  return (sizeof header + header.name_size + header.value_size + kAlignment - 1) &
         ~(kAlignment - 1);
}

uint64_t Ring::ChecksumOf(Header header, std::string_view name) {
  header.checksum = StableHash(name);
  return XXH3_64bits(&header, sizeof header);
}

Ring::Extent Ring::Append(const Record& record, const SharedValue* value) noexcept {
  value_.clear();
  try {
    if (value != nullptr) AppendValue(value_, *value);
  } catch (const std::bad_alloc&) {
    value_.clear();
  }
  if (sizeof(Header) + record.name.size() + value_.size() > largest_record())
    value_ = std::string();
  Header header = {.value_checksum = StableHash(value_),
                   .fleet = record.fleet,
                   .time = record.time,
                   .value_size = static_cast<uint32_t>(value_.size()),
                   .name_size = static_cast<uint16_t>(record.name.size()),
                   .kind = record.kind};
  const uint64_t checksum = ChecksumOf(header, record.name);
  const uint64_t size = SizeOf(header);

  // A writer that has lost the lock may still copy its record to where it saw the head. So the new
  // holder first overruns every reader, and no later record has that position.
  for (;;) {
    const RingLock lock(lock_word_, head_, Identity());
    if (lock.was_taken_over()) OverrunReaders();
    uint64_t start = head_.load();
    if (!lock.is_held()) continue;
    MayInterleave();
    header.checksum = checksum ^ Mix(start);
    CopyIn(start, {BytesOf(header).data(), sizeof header});
    CopyIn(start + sizeof header, record.name);
    CopyIn(start + sizeof header + record.name.size(), value_);
    if (head_.compare_exchange_strong(start, start + size)) return {start, start + size};
  }
}

std::optional<Ring::Record> Ring::Read(uint64_t& position, uint64_t limit) {
  // Another core has just written these lines, and they come sooner together than in turn.
  for (uint64_t ahead = kAlignment; ahead < std::min(limit - position, kReadAhead);
       ahead += kAlignment) {
    __builtin_prefetch(&records_[(position + ahead) & (capacity() - 1)]);
  }
  CopyOut(position, BytesOf(header_));
  const uint64_t size = SizeOf(header_);
  if (size > largest_record() || size > limit - position) return std::nullopt;
  name_.resize(header_.name_size);
  CopyOut(position + sizeof header_, name_);
  if (header_.checksum != (ChecksumOf(header_, name_) ^ Mix(position))) return std::nullopt;
  value_position_ = position + sizeof header_ + name_.size();
  position += size;
  return Record{header_.fleet, header_.time, header_.kind, name_};
}

std::optional<std::string_view> Ring::ReadValue() {
  value_.resize(header_.value_size);
  CopyOut(value_position_, value_);
  if (header_.value_checksum != StableHash(value_)) return std::nullopt;
  return value_;
}

void Ring::CopyIn(uint64_t position, std::string_view bytes) {
  const size_t offset = position & (capacity() - 1);
  const size_t before_end = std::min(bytes.size(), capacity() - offset);
  CopyBytes(bytes.substr(0, before_end), &records_[offset]);
  CopyBytes(bytes.substr(before_end), records_.data());
}

void Ring::CopyOut(uint64_t position, std::span<char> bytes) const {
  const size_t offset = position & (capacity() - 1);
  const size_t before_end = std::min(bytes.size(), capacity() - offset);
  CopyBytes({records_.data(), bytes.size() - before_end},
            CopyBytes({&records_[offset], before_end}, bytes.data()));
}

uint64_t Ring::Identity() {
  if (identity_ == 0 || fork_depth_of_identity_ != fork_depth) {
    identity_ = RingLock::NewIdentity();
    fork_depth_of_identity_ = fork_depth;
  }
  return identity_;
}

}  // namespace pannier
