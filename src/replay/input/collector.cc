#include "replay/input/collector.h"

#include <algorithm>

#include "base/text.h"
#include "base/utf8.h"
#include "engine/support/settings.h"

namespace pannier {
namespace {

// As much as the headers of two responses for one object tend to differ.
constexpr uint64_t kSmallChange = 512;

// Whether the digits of `size` are the first of those of `whole`.
bool IsStartOf(uint64_t size, uint64_t whole) {
  if (size == 0 || whole <= size) return false;
  while (whole > size) whole /= 10;
  return whole == size;
}

}  // namespace

std::optional<Skip> Collector::Add(const InputRecord& record) {
  std::string_view text = record.key;
  if (options_.drop_query) text = text.substr(0, text.find('?', 1));
  if (!sample_.Holds(text)) return Skip::kSample;
  if (!record.size || record.may_be_cut_off) {
    if (const std::optional<Skip> skip = CheckAgainstLast(record, text)) return skip;
  }

  const uint32_t key = trace_.NumberOf(text);
  if (key >= last_.size()) {
    last_.resize(key + size_t{1});
    NoteEncoding(text);
  }
  Last& last = last_[key];
  // The time that it took to say "not modified" is not what a miss would cost.
  if (!record.is_reference) last.cost = NarrowCost(record.cost.value_or(1));
  last.size = SettleSize(record, last.size);
  // Where there is no clock, time counts requests.
  const double time = record.time.value_or(trace_.steps() != 0 ? trace_.time() + 1 : 0);
  trace_.Add(time, key, last.size, last.cost);
  return std::nullopt;
}

std::optional<Skip> Collector::CheckAgainstLast(const InputRecord& record,
                                                std::string_view key) const {
  const std::optional<uint32_t> number = trace_.Find(key);
  const uint64_t last_size = number && *number < last_.size() ? last_[*number].size : 0;
  if (record.size) {
    return IsStartOf(*record.size, last_size) ? std::optional(Skip::kCutOff) : std::nullopt;
  }
  const bool has_size = options_.default_size || (record.is_reference && last_size != 0);
  return has_size ? std::nullopt : std::optional(Skip::kNoSize);
}

uint64_t Collector::SettleSize(const InputRecord& record, uint64_t last_size) {
  if (!record.size) return last_size != 0 ? last_size : *options_.default_size;
  if (last_size == 0) return *record.size;
  const uint64_t change = std::max(*record.size, last_size) - std::min(*record.size, last_size);
  ++repeats_;
  if (change <= options_.size_tolerance) return last_size;
  small_changes_ += record.is_http && change <= kSmallChange ? 1 : 0;
  return *record.size;
}

void Collector::NoteEncoding(std::string_view key) {
  if (std::ranges::all_of(key, [](char c) { return static_cast<uint8_t>(c) < 0x80; })) return;
  if (IsUtf8(key)) {
    has_utf8_key_ = true;
  } else if (legacy_key_.empty()) {
    legacy_key_ = key;
  }
}

void Collector::WarnOfOddities(const Warn& warn) const {
  constexpr uint64_t kFewChanges = 10;
  if (small_changes_ > kFewChanges && small_changes_ > repeats_ / 10) {
    warn(std::to_string(small_changes_) +
         " requests will miss because their size differs a little from that of the key's last; if "
         "the sizes include headers, give --size-tolerance " +
         std::to_string(kSmallChange));
  }
  if (has_utf8_key_ && !legacy_key_.empty()) {
    warn("some keys are UTF-8 and others, such as " + Quote(legacy_key_) +
         ", are not, so one name may count as two keys");
  }
}

}  // namespace pannier
