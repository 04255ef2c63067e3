#include "engine/memory/thread_states.h"

#include <new>
#include <utility>

namespace pannier {

// The common state comes first because its mutex also guards the adding of states.
void ThreadStates::LockAll() {
  common_.mutex.Lock();
  for (ThreadState& thread : *this) {
    if (&thread != &common_) thread.mutex.Lock();
  }
}

void ThreadStates::UnlockAll() {
  for (ThreadState& thread : *this) thread.mutex.Unlock();
}

ThreadStates::~ThreadStates() {
  for (ThreadState* thread = newest_.load(); thread != &common_;) {
    host::Free(std::exchange(thread, thread->earlier));
  }
  for (Block* block : blocks_) {
    if (block != nullptr && block != &first_block_) host::Free(block);
  }
}

size_t ThreadStates::ChargeToAdd() const {
  const bool has_block = blocks_[this_thread_number / kBlockSize].load() != nullptr;
  return host::Charge(thread_extent_) + (has_block ? 0 : host::Charge(kBlockExtent));
}

void ThreadStates::Add() {
  std::atomic<Block*>& block = blocks_[this_thread_number / kBlockSize];
  ThreadState* const thread = new (host::Allocate(thread_extent_)) ThreadState;
  try {
    if (block.load() == nullptr) block.store(new (host::Allocate(kBlockExtent)) Block{});
  } catch (const std::bad_alloc&) {
    host::Free(thread);
    throw;
  }
  if (thread_extent_.size > sizeof(ThreadState)) thread->cache = new (thread + 1) ThreadCache;
  thread->earlier = newest_.load();
  newest_.store(thread);
  size_.Bump();
  (*block.load())[this_thread_number % kBlockSize] = thread;
}

size_t ThreadStates::Charged() const {
  size_t bytes = size() * host::Charge(thread_extent_);
  for (const Block* block : blocks_) {
    if (block != nullptr && block != &first_block_) bytes += host::Charge(kBlockExtent);
  }
  return bytes;
}

}  // namespace pannier
