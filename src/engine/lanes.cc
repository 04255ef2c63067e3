#include "engine/lanes.h"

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
    allocator_.Free(std::exchange(lane, lane->earlier), kLaneExtent);
  }
  for (Block* block : blocks_) {
    if (block != nullptr) allocator_.Free(block, kBlockExtent);
  }
}

size_t Lanes::ChargeToAdd() const {
  const bool has_block = blocks_[this_thread_number / kBlockSize].load() != nullptr;
  return allocator_.Charge(kLaneExtent) + (has_block ? 0 : allocator_.Charge(kBlockExtent));
}

void Lanes::Add() {
  std::atomic<Block*>& block = blocks_[this_thread_number / kBlockSize];
  Lane* const lane = new (allocator_.Allocate(kLaneExtent)) Lane;
  try {
    if (block.load() == nullptr) block.store(new (allocator_.Allocate(kBlockExtent)) Block{});
  } catch (const std::bad_alloc&) {
    allocator_.Free(lane, kLaneExtent);
    throw;
  }
  lane->earlier = newest_.load();
  newest_.store(lane);
  size_.Bump();
  (*block.load())[this_thread_number % kBlockSize] = lane;
}

size_t Lanes::Charged() const {
  size_t bytes = size() * allocator_.Charge(kLaneExtent);
  for (const Block* block : blocks_) {
    if (block != nullptr) bytes += allocator_.Charge(kBlockExtent);
  }
  return bytes;
}

}  // namespace pannier
