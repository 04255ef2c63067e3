#include "engine/memory/thread_states.h"

#include <new>
#include <utility>

namespace pannier {

// The common lane comes first because its mutex also guards the adding of lanes.
void Lanes::LockAll() {
  common_.mutex.Lock();
  for (Lane& lane : *this) {
    if (&lane != &common_) lane.mutex.Lock();
  }
}

void Lanes::UnlockAll() {
  for (Lane& lane : *this) lane.mutex.Unlock();
}

Lanes::~Lanes() {
  for (Lane* lane = newest_.load(); lane != &common_;) {
    host::Free(std::exchange(lane, lane->earlier), lane_extent_);
  }
  for (Block* block : blocks_) {
    if (block != nullptr) host::Free(block, kBlockExtent);
  }
}

size_t Lanes::ChargeToAdd() const {
  const bool has_block = blocks_[this_thread_number / kBlockSize].load() != nullptr;
  return host::Charge(lane_extent_) + (has_block ? 0 : host::Charge(kBlockExtent));
}

void Lanes::Add() {
  std::atomic<Block*>& block = blocks_[this_thread_number / kBlockSize];
  Lane* const lane = new (host::Allocate(lane_extent_)) Lane;
  try {
    if (block.load() == nullptr) block.store(new (host::Allocate(kBlockExtent)) Block{});
  } catch (const std::bad_alloc&) {
    host::Free(lane, lane_extent_);
    throw;
  }
  if (lane_extent_.size > sizeof(Lane)) lane->stash = new (lane + 1) Stash;
  lane->earlier = newest_.load();
  newest_.store(lane);
  size_.Bump();
  (*block.load())[this_thread_number % kBlockSize] = lane;
}

size_t Lanes::Charged() const {
  size_t bytes = size() * host::Charge(lane_extent_);
  for (const Block* block : blocks_) {
    if (block != nullptr) bytes += host::Charge(kBlockExtent);
  }
  return bytes;
}

}  // namespace pannier
