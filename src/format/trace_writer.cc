#include "format/trace_writer.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

#include "base/bytes.h"
#include "format/coding.h"

namespace pannier {
namespace {

namespace layout = trace_layout;
using Kind = TraceEvent::Kind;

// Enough that a block's head and its system call count for nothing.
constexpr size_t kBlockSize = size_t{128} << 10;
// More than any event takes, with the time step before it.
constexpr size_t kLongestEvent = kMaxTracedKeySize + kMaxTags * sizeof(uint64_t) + 64;
static_assert(kLongestEvent <= kBlockSize);
// What stays free below the cap, for a note of loss and the end.
constexpr uint64_t kClosingRoom = 2 * Block::kHeadSize + 32;

// As those in coding.h, for a buffer that is known to have room. Each returns where it ended.

template <typename Unsigned>
char* PutFixed(char* at, Unsigned number) {
  std::memcpy(at, &number, sizeof number);
  if constexpr (std::endian::native == std::endian::big) std::reverse(at, at + sizeof number);
  return at + sizeof number;
}

char* PutVarint(char* at, uint64_t number) {
  for (; number >= 0x80; number >>= 7) *at++ = static_cast<char>(number | 0x80);
  *at = static_cast<char>(number);
  return at + 1;
}

char* PutString(char* at, std::string_view text) {
  return CopyBytes(text, PutVarint(at, text.size()));
}

std::string Encode(const TraceHeader& header) {
  std::string bytes;
  AppendFixed<uint8_t>(bytes, header.keys ? layout::kHasKeys : 0);
  AppendFixed(bytes, std::bit_cast<uint64_t>(header.sample));
  AppendFixed<uint64_t>(bytes, header.started_ms);
  for (const uint64_t field : {header.key_space, header.budget, header.ttl, header.idle}) {
    AppendFixed(bytes, field);
  }
  AppendString(bytes, header.policy);
  return bytes;
}

}  // namespace

TraceWriter::TraceWriter(TraceFile& file, TraceHeader header, uint64_t max_size)
    : file_(file),
      header_(std::move(header)),
      max_size_(max_size != 0 ? max_size : UINT64_MAX),
      slots_(layout::kSlots),
      block_(kBlockSize + kLongestEvent) {
  framed_.reserve(Block::kHeadSize + kBlockSize);
  // A fingerprint of zero belongs in the first slot, and so marks only the others as empty.
  slots_[0].fingerprint = 1;
}

void TraceWriter::Begin() noexcept {
  try {
    file_.Write(BlockFramer::Preamble(kTraceKind));
    whole_ = WriteBlock(layout::kHeaderBlock, Encode(header_));
  } catch (const std::exception&) {
    Fail();
    whole_ = false;
  }
  PlanBlock();
}

[[gnu::always_inline]] inline char* TraceWriter::EncodeKeyed(const TraceEvent& event, char* at) {
  const auto number = static_cast<uint16_t>(event.fingerprint % layout::kSlots);
  Slot& slot = slots_[number];
  const bool known = slot.fingerprint == event.fingerprint;
  const bool miss = event.kind == Kind::kMiss;
  if (known &&
      (miss || (event.kind == Kind::kHit && slot.size == event.size && slot.cost == event.cost))) {
    at[0] = static_cast<char>(layout::kBrief | (miss ? layout::kBriefMiss : 0) | number >> 8);
    at[1] = static_cast<char>(number);
    return at + 2;
  }

  char* const first = at++;
  unsigned flags = known ? layout::kKnownKey : 0;
  if (known) {
    at = PutFixed(at, number);
  } else {
    slot = {.fingerprint = event.fingerprint};
    at = PutFixed(at, event.fingerprint);
    if (header_.keys) at = PutString(at, event.key);
  }
  if (event.kind == Kind::kHit || event.kind == Kind::kPut) {
    slot.size = event.size;
    slot.cost = event.cost;
    at = PutVarint(at, event.size);
    if (event.cost != 1) {
      flags |= layout::kHasCost;
      at = PutFixed(at, std::bit_cast<uint32_t>(event.cost));
    }
  }
  if (event.kind == Kind::kPut && event.lifetime != header_.usual_lifetime()) {
    flags |= layout::kHasLifetime;
    at = PutVarint(at, event.lifetime);
  }
  if (event.kind == Kind::kPut && !event.tags.empty()) {
    flags |= layout::kHasTags;
    at = PutVarint(at, event.tags.size());
    for (const uint64_t tag : event.tags) at = PutFixed(at, tag);
  }
  *first = static_cast<char>(static_cast<unsigned>(event.kind) | flags);
  return at;
}

char* TraceWriter::EncodeOther(const TraceEvent& event, char* at) const {
  *at++ = static_cast<char>(event.kind);
  if (event.kind == Kind::kEraseTag) return PutFixed(at, event.fingerprint);
  return event.kind == Kind::kErasePrefix && header_.keys ? PutString(at, event.key) : at;
}

void TraceWriter::Add(const TraceEvent& event) noexcept {
  if (stopped_) return lost_.Bump();
  char* const start = &block_[used_];
  char* at = start;
  if (const uint64_t time = event.time / layout::kTimeUnit; time > time_) {
    *at++ = layout::kTimeStep;
    at = PutVarint(at, time - std::exchange(time_, time));
  }
  at = event.names_a_key() ? EncodeKeyed(event, at) : EncodeOther(event, at);
  const auto length = static_cast<size_t>(at - start);
  if (used_ + length > block_cap_) [[unlikely]] {
    return StartBlockWith({start, length});
  }
  used_ += length;
  ++waiting_;
}

// For an event that lies in `block_`, but does not fit.
void TraceWriter::StartBlockWith(std::string_view event) {
  Flush();
  if (!stopped_ && event.size() > block_cap_) {
    stopped_ = TraceLoss::kFull;
    WriteLoss(TraceLoss::kFull, 1);
  }
  if (stopped_) return lost_.Bump();
  std::memmove(block_.data(), event.data(), event.size());
  used_ = event.size();
  waiting_ = 1;
}

void TraceWriter::AddGap(uint64_t events) noexcept {
  gaps_ += events;
  Flush();
  if (stopped_) return;
  if (Room() < kClosingRoom) stopped_ = TraceLoss::kFull;
  WriteLoss(stopped_.value_or(TraceLoss::kBehind), events);
  PlanBlock();
}

void TraceWriter::Flush() noexcept {
  if (waiting_ == 0) return;
  const bool done = WriteBlock(layout::kEventsBlock, {block_.data(), std::exchange(used_, 0)});
  (done ? written_ : lost_).Bump(waiting_);
  if (!done) WriteLoss(TraceLoss::kFailed, waiting_);
  waiting_ = 0;
  PlanBlock();
}

std::exception_ptr TraceWriter::Finish() noexcept {
  Flush();
  std::array<char, 2 * sizeof(uint64_t)> end;
  PutFixed(PutFixed(end.data(), written()), lost() + gaps_);
  WriteBlock(layout::kEndBlock, {end.data(), end.size()});
  try {
    file_.Flush();
  } catch (const std::exception&) {
    Fail();
  }
  return failure_;
}

// For the contents of another block of events.
uint64_t TraceWriter::Room() const {
  return max_size_ - std::min(max_size_, framer_.size() + Block::kHeadSize + kClosingRoom);
}

void TraceWriter::PlanBlock() { block_cap_ = std::min<uint64_t>(Room(), kBlockSize); }

void TraceWriter::WriteLoss(TraceLoss cause, uint64_t events) {
  std::array<char, 1 + sizeof(uint64_t)> loss;
  PutFixed(PutFixed(loss.data(), static_cast<uint8_t>(cause)), events);
  WriteBlock(layout::kLossBlock, {loss.data(), loss.size()});
}

bool TraceWriter::WriteBlock(uint16_t type, std::string_view contents) {
  if (!whole_) return false;
  try {
    BlockFramer next = framer_;
    next.Frame(type, contents, framed_);
    file_.Write(framed_);
    framer_ = next;
    return true;
  } catch (const std::exception&) {
    Fail();
    // On a full disk this also makes room for the note of it.
    whole_ = file_.Truncate(framer_.size());
    return false;
  }
}

// Within a handler. Later events may refer to slots that the lost ones filled, so none can follow.
void TraceWriter::Fail() {
  if (failure_ == nullptr) failure_ = std::current_exception();
  stopped_ = TraceLoss::kFailed;
}

}  // namespace pannier
