#include "engine/entry/tags.h"

#include <new>

#include "base/bytes.h"

namespace pannier {
namespace {

// The table's memory for one tag: a node of 48 bytes, and up to four buckets.
constexpr uint64_t kTableBytesForEachTag = 80;
constexpr size_t kMostBucketsForEachTag = 4;
// A table has this many buckets from the start.
constexpr size_t kFewBuckets = 16;

Extent ExtentOf(std::string_view name) { return {sizeof(Tag) + name.size()}; }

}  // namespace

uint64_t Tags::ChargeOf(std::string_view name) const {
  return allocator_.Charge(ExtentOf(name)) + kTableBytesForEachTag;
}

Tag& Tags::Acquire(HashedKey name, uint64_t& spent) {
  Stripe& stripe = StripeOf(name.hash);
  const MutexLock lock(stripe.mutex);
  if (stripe.table == nullptr) stripe.table = std::make_unique<Table>();
  auto found = stripe.table->find(name);
  if (found == stripe.table->end()) {
    Tag* const tag = new (allocator_.Allocate(ExtentOf(name.bytes))) Tag(name);
    CopyBytes(name.bytes, reinterpret_cast<char*>(tag + 1));
    try {
      found = stripe.table->emplace(HashedKey{tag->name(), name.hash}, tag).first;
    } catch (const std::bad_alloc&) {
      allocator_.Free(tag, ExtentOf(name.bytes));
      throw;
    }
    spent += ChargeOf(name.bytes);
    stripe.charged += ChargeOf(name.bytes);
  }
  ++found->second->users_;
  return *found->second;
}

void Tags::AcquireAgain(Tag& tag) {
  const MutexLock lock(StripeOf(tag.hash()).mutex);
  ++tag.users_;
}

uint64_t Tags::Release(Tag& tag) {
  Stripe& stripe = StripeOf(tag.hash());
  const MutexLock lock(stripe.mutex);
  if (--tag.users_ != 0) return 0;
  if (tag.erased()) {
    erased_.Subtract(1);
  } else {
    Unlist(stripe, tag);
  }
  const uint64_t charge = ChargeOf(tag.name());
  stripe.charged -= charge;
  allocator_.Free(&tag, ExtentOf(tag.name()));
  return charge;
}

void Tags::Erase(HashedKey name) {
  Stripe& stripe = StripeOf(name.hash);
  const MutexLock lock(stripe.mutex);
  if (stripe.table == nullptr) return;
  const auto found = stripe.table->find(name);
  if (found == stripe.table->end()) return;
  Tag& tag = *found->second;
  tag.erased_.store(true, std::memory_order_release);
  erased_.Add(1);
  Unlist(stripe, tag);
}

void Tags::Unlist(Stripe& stripe, const Tag& tag) {
  Table& table = *stripe.table;
  table.erase({tag.name(), tag.hash()});
  if (table.empty()) {
    stripe.table.reset();
  } else if (table.bucket_count() > table.size() * kMostBucketsForEachTag + kFewBuckets) {
    try {
      table.rehash(2 * table.size());
    } catch (const std::bad_alloc&) {
      // The table works as it is, and the next tag to leave tries again.
    }
  }
}

uint64_t Tags::Charged() {
  uint64_t bytes = FixedCharge();
  for (Stripe& stripe : stripes_) {
    const MutexLock lock(stripe.mutex);
    bytes += stripe.charged;
  }
  return bytes;
}

void Tags::LockAll() {
  for (Stripe& stripe : stripes_) stripe.mutex.Lock();
}

void Tags::UnlockAll() {
  for (Stripe& stripe : stripes_) stripe.mutex.Unlock();
}

}  // namespace pannier
