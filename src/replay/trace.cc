#include "replay/trace.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <utility>

#include "engine/support/settings.h"

namespace pannier {
namespace {

// The tag. Both lengths are stored less one.
constexpr unsigned kKeyLengthMask = 3;
constexpr unsigned kSizeLengthShift = 2;
constexpr unsigned kSizeLengthMask = 7;
constexpr unsigned kHasStep = 1 << 5;
constexpr unsigned kHasCost = 1 << 6;
constexpr unsigned kHasMore = 1 << 7;

// The byte that follows such a tag.
constexpr unsigned kActionMask = 7;
constexpr unsigned kHasTime = 1 << 3;
constexpr unsigned kHasLifetime = 1 << 4;

constexpr size_t kBlockSize = size_t{64} << 10;
// The longest request, and the rest of the whole word in which its last field is moved.
constexpr size_t kBlockMargin = 48;

uint64_t LittleEndian(uint64_t word) {
  return std::endian::native == std::endian::little ? word : __builtin_bswap64(word);
}

unsigned LengthOf(uint64_t number) {
  return (static_cast<unsigned>(std::bit_width(number | 1)) + 7) / 8;
}

void Write(uint8_t*& at, uint64_t number, unsigned length) {
  const uint64_t word = LittleEndian(number);
  std::memcpy(at, &word, sizeof word);
  at += length;
}

uint64_t Read(const uint8_t*& at, unsigned length) {
  uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  at += length;
  return LittleEndian(word) & (UINT64_MAX >> (64 - 8 * length));
}

void WriteFloat(uint8_t*& at, float number) {
  Write(at, std::bit_cast<uint32_t>(number), sizeof number);
}

float ReadFloat(const uint8_t*& at) {
  return std::bit_cast<float>(static_cast<uint32_t>(Read(at, sizeof(float))));
}

}  // namespace

Request Trace::Reader::Next() {
  for (;;) {
    if (const Request step = NextStep(); step.is_request()) return step;
  }
}

Request Trace::Reader::NextStep() {
  Request step;
  Fill({&step, 1});
  return step;
}

void Trace::Reader::Fill(std::span<Request> steps) {
  // In locals, which writing a step cannot be taken to change.
  const uint8_t* at = at_;
  double time = time_;
  for (Request& step : steps) {
    if (at == block_end_) {
      const Block& block = trace_.blocks_[next_block_++];
      at = block.bytes.data();
      block_end_ = at + block.used;
    }
    const unsigned tag = *at++;
    step.key = static_cast<uint32_t>(Read(at, (tag & kKeyLengthMask) + 1));
    step.size = Read(at, (tag >> kSizeLengthShift & kSizeLengthMask) + 1);
    if ((tag & kHasStep) != 0) time += ReadFloat(at);
    step.cost = (tag & kHasCost) != 0 ? ReadFloat(at) : 1;
    step.action = Action::kGet;
    step.lifetime = std::nullopt;
    if ((tag & kHasMore) != 0) {
      const unsigned more = *at++;
      step.action = static_cast<Action>(more & kActionMask);
      if ((more & kHasTime) != 0) time = std::bit_cast<double>(Read(at, sizeof(double)));
      if ((more & kHasLifetime) != 0) step.lifetime = Read(at, sizeof(Nanos));
    }
    step.time = time;
  }
  at_ = at;
  time_ = time;
}

uint64_t Trace::unsampled_unique_bytes() const {
  if (provenance_.sample == 1) return unique_bytes_;
  const double bytes = static_cast<double>(unique_bytes_) / provenance_.sample;
  return bytes < static_cast<double>(UINT64_MAX) ? static_cast<uint64_t>(bytes) : UINT64_MAX;
}

size_t Trace::request_memory() const {
  return blocks_.size() * kBlockSize + blocks_.capacity() * sizeof(Block);
}

struct TraceBuilder::KeyIndex {
  absl::flat_hash_map<std::string_view, uint32_t> numbers;
  std::vector<uint64_t> largest_sizes;
};

TraceBuilder::TraceBuilder() : index_(std::make_unique<KeyIndex>()) {}
TraceBuilder::~TraceBuilder() = default;

void TraceBuilder::Add(double time, std::string_view key, uint64_t size, double cost) {
  Add(time, NumberOf(key), size, cost);
}

void TraceBuilder::Add(double time, uint32_t key, uint64_t size, double cost) {
  Append({time, key, size, NarrowCost(cost)}, /*exact_time=*/false);
}

void TraceBuilder::AddStep(const Request& step) { Append(step, /*exact_time=*/true); }

void TraceBuilder::Append(const Request& request, bool exact_time) {
  if (request.size != 0) NoteSize(request.key, request.size);
  if (trace_.steps_++ == 0) trace_.start_time_ = time_ = request.time;
  trace_.requests_ += request.is_request() ? 1 : 0;
  constexpr double kLongestStep = std::numeric_limits<float>::max();
  const bool has_time = exact_time && request.time != time_;
  const auto step = static_cast<float>(
      has_time ? 0 : std::clamp(request.time - time_, -kLongestStep, kLongestStep));
  time_ = has_time ? request.time : time_ + step;
  const unsigned more = static_cast<unsigned>(request.action) | (has_time ? kHasTime : 0) |
                        (request.lifetime ? kHasLifetime : 0);

  if (trace_.blocks_.empty() || trace_.blocks_.back().used > kBlockSize - kBlockMargin) {
    trace_.blocks_.push_back({.bytes = std::vector<uint8_t>(kBlockSize)});
  }
  Trace::Block& block = trace_.blocks_.back();
  uint8_t* at = &block.bytes[block.used];
  *at++ = static_cast<uint8_t>(
      (LengthOf(request.key) - 1) | (LengthOf(request.size) - 1) << kSizeLengthShift |
      (step != 0 ? kHasStep : 0) | (request.cost != 1 ? kHasCost : 0) | (more != 0 ? kHasMore : 0));
  Write(at, request.key, LengthOf(request.key));
  Write(at, request.size, LengthOf(request.size));
  if (step != 0) WriteFloat(at, step);
  if (request.cost != 1) WriteFloat(at, request.cost);
  if (more != 0) *at++ = static_cast<uint8_t>(more);
  if (has_time) Write(at, std::bit_cast<uint64_t>(time_), sizeof time_);
  if (request.lifetime) Write(at, *request.lifetime, sizeof(Nanos));
  block.used = static_cast<size_t>(at - block.bytes.data());
}

std::optional<uint32_t> TraceBuilder::Find(std::string_view key) const {
  const auto found = index_->numbers.find(key);
  return found != index_->numbers.end() ? std::optional(found->second) : std::nullopt;
}

uint32_t TraceBuilder::NumberOf(std::string_view key) {
  if (const std::optional<uint32_t> known = Find(key)) return *known;
  const auto number = static_cast<uint32_t>(trace_.keys_.size());
  if (number == UINT32_MAX) throw std::invalid_argument("more than 2^32 - 1 distinct keys");
  index_->numbers.emplace(trace_.keys_.emplace_back(key), number);
  index_->largest_sizes.push_back(0);
  return number;
}

void TraceBuilder::NoteSize(uint32_t key, uint64_t size) {
  uint64_t& largest = index_->largest_sizes[key];
  if (size <= largest) return;
  if (size - largest > UINT64_MAX - trace_.unique_bytes_) {
    throw std::invalid_argument("the sizes of the keys add up to more than 2^64 - 1 bytes");
  }
  trace_.unique_bytes_ += size - std::exchange(largest, size);
}

Trace TraceBuilder::Finish() && {
  index_.reset();
  return std::move(trace_);
}

}  // namespace pannier
