#include "format/trace_reader.h"

#include <bit>
#include <cmath>
#include <optional>
#include <utility>

namespace pannier {
namespace {

namespace layout = trace_layout;
using Kind = TraceEvent::Kind;

// The flags that an event of this kind may have.
unsigned FlagsOf(Kind kind) {
  switch (kind) {
    case Kind::kHit:
      return layout::kKnownKey | layout::kHasCost;
    case Kind::kPut:
      return layout::kKnownKey | layout::kHasCost | layout::kHasLifetime | layout::kHasTags;
    case Kind::kMiss:
    case Kind::kErase:
      return layout::kKnownKey;
    default:
      return 0;
  }
}

}  // namespace

TraceReader::TraceReader(BlockReader blocks) : blocks_(std::move(blocks)), slots_(layout::kSlots) {
  blocks_.Expect(kTraceKind);
  const std::optional<Block> first = blocks_.First();
  if (!first) blocks_.RefuseAsCutOff();
  Load(*first);
  ReadHeader();
}

void TraceReader::Load(const Block& block) {
  block_ = block;
  contents_.clear();
  blocks_.Append(block_, contents_);
  rest_ = Decoder(contents_);
}

void TraceReader::ReadHeader() {
  Require(block_.type == layout::kHeaderBlock, "is not a header");
  const auto flags = rest_.Fixed<uint8_t>();
  RequireKnown(flags <= layout::kHasKeys, "unknown flags");
  header_.keys = flags == layout::kHasKeys;
  header_.sample = std::bit_cast<double>(rest_.Fixed<uint64_t>());
  header_.started_ms = static_cast<int64_t>(rest_.Fixed<uint64_t>());
  for (uint64_t* field : {&header_.key_space, &header_.budget, &header_.ttl, &header_.idle}) {
    *field = rest_.Fixed<uint64_t>();
  }
  header_.policy = rest_.String();
  Require(header_.sample > 0 && header_.sample <= 1, "has an impossible sample");
  rest_ = Decoder({});
}

const TraceEvent* TraceReader::Next() {
  while (!ended_) {
    if (rest_.remaining() == 0) {
      NextBlock();
      continue;
    }
    const auto first = rest_.Fixed<uint8_t>();
    if (first == layout::kTimeStep) {
      ReadStep();
      continue;
    }
    event_ = {.time = event_.time};
    if ((first & layout::kBrief) != 0) {
      ReadBrief(first);
    } else {
      event_.kind = static_cast<Kind>(first & layout::kKindBits);
      RequireKnown((first & ~(layout::kKindBits | FlagsOf(event_.kind))) == 0, "an unknown event");
      event_.names_a_key() ? ReadKeyed(first) : ReadOther();
    }
    Require(std::isfinite(event_.cost) && event_.cost >= 0, "has an impossible cost");
    ++totals_.events;
    return &event_;
  }
  return nullptr;
}

void TraceReader::NextBlock() {
  const std::optional<Block> next = blocks_.After(block_);
  if (!next) {
    totals_.cut_off = ended_ = true;
    return;
  }
  Load(*next);
  if (block_.type == layout::kEventsBlock) return;
  RequireKnown(block_.type <= layout::kEndBlock, "an unknown type");
  Require(block_.type == layout::kLossBlock || block_.type == layout::kEndBlock,
          "is of an unexpected type");
  block_.type == layout::kLossBlock ? ReadLoss() : ReadEnd();
  rest_ = Decoder({});
}

void TraceReader::ReadLoss() {
  const auto cause = static_cast<TraceLoss>(rest_.Fixed<uint8_t>());
  const auto events = rest_.Fixed<uint64_t>();
  RequireKnown(cause <= TraceLoss::kFailed, "an unknown cause of loss");
  Require(events <= UINT64_MAX - totals_.dropped, "has an impossible count");
  totals_.dropped += events;
  totals_.fell_behind |= cause == TraceLoss::kBehind;
  totals_.reached_cap |= cause == TraceLoss::kFull;
  totals_.write_failed |= cause == TraceLoss::kFailed;
}

void TraceReader::ReadEnd() {
  const auto events = rest_.Fixed<uint64_t>();
  const auto dropped = rest_.Fixed<uint64_t>();
  Require(events == totals_.events && dropped >= totals_.dropped, "miscounts the events");
  Require(block_.end() == blocks_.file_size(), "is the end, but more follows");
  totals_.dropped = dropped;
  ended_ = true;
}

void TraceReader::ReadStep() {
  const uint64_t step = rest_.Varint();
  Require(step <= (kNever - event_.time) / layout::kTimeUnit, "has an impossible time");
  event_.time += step * layout::kTimeUnit;
}

void TraceReader::ReadBrief(uint8_t first) {
  const Slot& slot = KnownSlot((first & layout::kBriefSlotBits) << 8 | rest_.Fixed<uint8_t>());
  event_.fingerprint = slot.fingerprint;
  event_.key = slot.key;
  if ((first & layout::kBriefMiss) != 0) {
    event_.kind = Kind::kMiss;
  } else {
    event_.size = slot.size;
    event_.cost = slot.cost;
  }
}

void TraceReader::ReadKeyed(uint8_t first) {
  Slot* slot = nullptr;
  if ((first & layout::kKnownKey) != 0) {
    slot = &KnownSlot(rest_.Fixed<uint16_t>());
  } else {
    const auto fingerprint = rest_.Fixed<uint64_t>();
    slot = &slots_[fingerprint % layout::kSlots];
    *slot = {.filled = true, .fingerprint = fingerprint, .key = std::string(ReadKey())};
  }
  event_.fingerprint = slot->fingerprint;
  event_.key = slot->key;
  if (event_.kind != Kind::kHit && event_.kind != Kind::kPut) return;

  slot->size = event_.size = rest_.Varint();
  if ((first & layout::kHasCost) != 0) event_.cost = std::bit_cast<float>(rest_.Fixed<uint32_t>());
  slot->cost = event_.cost;
  if (event_.kind == Kind::kHit) return;

  event_.lifetime = (first & layout::kHasLifetime) != 0 ? rest_.Varint() : header_.usual_lifetime();
  const uint64_t tags = (first & layout::kHasTags) != 0 ? rest_.Varint() : 0;
  Require(tags <= kMaxTags, "has too many tags");
  tags_.resize(tags);
  for (uint64_t& tag : tags_) tag = rest_.Fixed<uint64_t>();
  event_.tags = tags_;
}

void TraceReader::ReadOther() {
  if (event_.kind == Kind::kEraseTag) event_.fingerprint = rest_.Fixed<uint64_t>();
  if (event_.kind == Kind::kErasePrefix) event_.key = ReadKey();
}

TraceReader::Slot& TraceReader::KnownSlot(size_t number) {
  Require(number < slots_.size() && slots_[number].filled, "refers to a key that it never gave");
  return slots_[number];
}

std::string_view TraceReader::ReadKey() {
  if (!header_.keys) return {};
  const uint64_t size = rest_.Varint();
  Require(size <= kMaxTracedKeySize, "has too long a key");
  return rest_.Bytes(size);
}

void TraceReader::Require(bool holds, std::string_view fault) const {
  if (rest_.failed()) blocks_.RefuseBlock(block_.offset, "ends within a field");
  if (!holds) blocks_.RefuseBlock(block_.offset, fault);
}

void TraceReader::RequireKnown(bool is_known, std::string_view feature) const {
  if (!is_known) blocks_.RefuseAsLater(block_.offset, feature);
}

std::vector<std::string> TraceReader::Warnings() const {
  std::vector<std::string> warnings;
  if (totals_.dropped != 0) {
    std::string text = totals_.cut_off ? "at least " : "";
    text += std::to_string(totals_.dropped) + " events were dropped while recording";
    if (totals_.fell_behind) text += "; the disk fell behind";
    if (totals_.reached_cap) text += "; the file reached trace.max_size";
    if (totals_.write_failed) text += "; writing failed";
    warnings.push_back(std::move(text));
  }
  if (totals_.cut_off) {
    warnings.push_back("cut off or still being written; using the " +
                       std::to_string(totals_.events) + " events in its whole blocks");
  }
  return warnings;
}

}  // namespace pannier
