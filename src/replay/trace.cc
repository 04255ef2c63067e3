#include "replay/trace.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <utility>

#include "engine/settings.h"

namespace pannier {
namespace {

// The tag. Both lengths are stored less one.
constexpr unsigned kKeyLengthMask = 3;
constexpr unsigned kSizeLengthShift = 2;
constexpr unsigned kSizeLengthMask = 7;
constexpr unsigned kHasStep = 1 << 5;
constexpr unsigned kHasCost = 1 << 6;

constexpr size_t kBlockSize = size_t{64} << 10;
// The longest request, and the rest of the whole word in which its last field is moved.
constexpr size_t kBlockMargin = 32;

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
  if (at_ == block_end_) {
    const Block& block = trace_.blocks_[next_block_++];
    at_ = block.bytes.data();
    block_end_ = at_ + block.used;
  }
  const unsigned tag = *at_++;
  Request request;
  request.key = static_cast<uint32_t>(Read(at_, (tag & kKeyLengthMask) + 1));
  request.size = Read(at_, (tag >> kSizeLengthShift & kSizeLengthMask) + 1);
  if ((tag & kHasStep) != 0) time_ += ReadFloat(at_);
  if ((tag & kHasCost) != 0) request.cost = ReadFloat(at_);
  request.time = time_;
  return request;
}

size_t Trace::request_memory() const {
  return blocks_.size() * kBlockSize + blocks_.capacity() * sizeof(Block);
}

struct TraceBuilder::KeyIndex {
  struct Known {
    uint32_t number;
    uint64_t largest_size;
  };
  absl::flat_hash_map<std::string_view, Known> keys;
};

TraceBuilder::TraceBuilder() : index_(std::make_unique<KeyIndex>()) {}
TraceBuilder::~TraceBuilder() = default;

void TraceBuilder::Add(double time, std::string_view key, uint64_t size, double cost) {
  const uint32_t number = NumberOf(key, size);
  if (trace_.requests_++ == 0) trace_.start_time_ = time_ = time;
  constexpr double kLongestStep = std::numeric_limits<float>::max();
  const auto step = static_cast<float>(std::clamp(time - time_, -kLongestStep, kLongestStep));
  time_ += step;

  if (trace_.blocks_.empty() || trace_.blocks_.back().used > kBlockSize - kBlockMargin) {
    trace_.blocks_.push_back({.bytes = std::vector<uint8_t>(kBlockSize)});
  }
  Trace::Block& block = trace_.blocks_.back();
  uint8_t* at = &block.bytes[block.used];
  *at++ = static_cast<uint8_t>((LengthOf(number) - 1) | (LengthOf(size) - 1) << kSizeLengthShift |
                               (step != 0 ? kHasStep : 0) | (cost != 1 ? kHasCost : 0));
  Write(at, number, LengthOf(number));
  Write(at, size, LengthOf(size));
  if (step != 0) WriteFloat(at, step);
  if (cost != 1) WriteFloat(at, NarrowCost(cost));
  block.used = static_cast<size_t>(at - block.bytes.data());
}

uint32_t TraceBuilder::NumberOf(std::string_view key, uint64_t size) {
  auto found = index_->keys.find(key);
  if (found == index_->keys.end()) {
    const auto number = static_cast<uint32_t>(trace_.keys_.size());
    if (number == UINT32_MAX) throw std::invalid_argument("more than 2^32 - 1 distinct keys");
    found = index_->keys.emplace(trace_.keys_.emplace_back(key), KeyIndex::Known{number, 0}).first;
  }
  KeyIndex::Known& known = found->second;
  if (size > known.largest_size) {
    const uint64_t growth = size - known.largest_size;
    if (growth > UINT64_MAX - trace_.unique_bytes_) {
      throw std::invalid_argument("the sizes of the keys add up to more than 2^64 - 1 bytes");
    }
    trace_.unique_bytes_ += growth;
    known.largest_size = size;
  }
  return known.number;
}

Trace TraceBuilder::Finish() && {
  index_.reset();
  return std::move(trace_);
}

}  // namespace pannier
