// The cache's own pages, and the promise that the process grows by about the budget and no more.

#include "engine/alloc/allocator.h"

#include <cstring>
#include <latch>
#include <thread>

#include "base/random.h"
#include "engine/allocation_probe.h"
#include "engine/engine.h"
#include "engine/every_policy.h"

namespace pannier {
namespace {

constexpr uint64_t kBudget = 32 << 20;

struct Block {
  char* memory = nullptr;
  Extent extent;
  char fill = 0;
};

TEST(Allocator, EverySizeFitsItsClassAndWholeLinesStayAligned) {
  for (size_t size = 1; size <= kLargestSlot; ++size) {
    const SizeClass& size_class = kClassTable[SizeClassOf(size)];
    ASSERT_GE(size_class.slot_size, size);
    ASSERT_GE(size_class.charge, size_class.slot_size);
    ASSERT_LE(size_class.charge, std::max(kSmallestSlot, size + kSlotGranule) * 5 / 4) << size;
    ASSERT_TRUE(size % kCacheLine != 0 || size_class.slot_size % kCacheLine == 0) << size;
  }
}

TEST(Allocator, BlocksOfAnySizeKeepTheirBytesAndAllMemoryGoesBack) {
  const int64_t resident_before = ResidentBytes();
  const Allocator allocator(kBudget);
  ThreadCache cache;
  Random random(1);
  std::vector<Block> blocks(400);
  const auto free = [&](Block& block) {
    if (block.memory == nullptr) return;
    const std::string_view bytes(block.memory, block.extent.size);
    ASSERT_TRUE(bytes[0] == block.fill && bytes.substr(1) == bytes.substr(0, bytes.size() - 1));
    allocator.Free(block.memory, block.extent, &cache);
  };
  for (int step = 0; step < 6000; ++step) {
    Block& block = blocks[random.Below(blocks.size())];
    ASSERT_NO_FATAL_FAILURE(free(block));
    // Now and then one that is larger than a region.
    const size_t size =
        step % 2000 == 0 ? 9 << 20 : 1 + random.Below(uint64_t{64} << random.Below(13));
    const auto kind = static_cast<Extent::Kind>(random.Below(3));
    block.extent = {kind == Extent::kLineAligned ? RoundUp(size, kCacheLine) : size, kind};
    block.memory = static_cast<char*>(allocator.Allocate(block.extent, &cache));
    ASSERT_EQ(reinterpret_cast<uintptr_t>(block.memory) % (kind == Extent::kLineAligned ? 64 : 8),
              0U);
    std::memset(block.memory, block.fill = static_cast<char>(step), block.extent.size);
    if (step % 500 == 0) allocator.Purge();
  }
  for (Block& block : blocks) ASSERT_NO_FATAL_FAILURE(free(block));
  allocator.Flush(cache);
  allocator.Purge();
  EXPECT_TRUE(!kResidentBytesAreOurs || ResidentBytes() - resident_before < 3 << 20);
}

TEST(Spans, ThreadsShareIdleMemoryAndItsLimit) {
  constexpr size_t kBlock = 100'000;
  Spans spans(uint64_t{1} << 30);
  std::vector<void*> blocks(80);
  const auto allocate = [&](size_t first, size_t count) {
    size_t grown = 0;
    for (size_t i = first; i < first + count; ++i) blocks[i] = spans.Allocate(kBlock, grown);
    return grown;
  };
  std::latch all_numbered(8);
  InParallel(8, [&](size_t thread) {
    ClaimThreadNumber();
    all_numbered.arrive_and_wait();
    allocate(10 * thread, 10);
  });
  // No one arena reaches this limit.
  for (void* block : blocks) spans.Free(block, /*slack=*/20 * kBlock, /*most_idle=*/40 * kBlock);
  EXPECT_EQ(allocate(0, 30), 0U);
  EXPECT_GE(allocate(30, 50), 40 * kBlock);
  for (void* block : blocks) spans.Free(block, 0, 0);
}

// Sizes from bytes to megabytes leave a slab of each class part empty, and gaps between spans.
TEST(Overhead, BeyondItsAllowanceComesOutOfTheBudgetAndGoesBack) {
  const std::string filler(4 << 20, 'v');
  const int64_t before = ResidentBytes();
  Cache cache("budget=64MiB seed=1");
  Random random(1);
  for (uint64_t i = 0; i < 200'000; ++i) {
    const uint64_t key = random.Below(1 + random.Below(100'000));
    Random of_key(key);
    const size_t size = of_key.Below(uint64_t{1} << (8 + of_key.Below(6) + of_key.Below(6)));
    if (!cache.Get(Key(key))) cache.Put(Key(key), {filler.data(), size});
  }
  const Relaxed<uint64_t>& charge = Engine::Of(cache).memory.overhead_charge;
  EXPECT_GT(charge.load(), 0U);
  EXPECT_TRUE(!kResidentBytesAreOurs || ResidentBytes() - before < (64 << 20) * 1.12);
  EXPECT_TRUE(Sound(cache));
  cache.Clear();
  EXPECT_EQ(charge.load(), 0U);
}

PANNIER_TEST_EVERY_POLICY(ResidentMemory);

TEST_P(ResidentMemory, FollowsTheBudgetAsSizesShiftAndWritersChange) {
  if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer's own memory would be measured too";
  const std::string filler(1 << 20, 'v');
  const int64_t before = ResidentBytes();
  Cache cache = Open("budget=48MiB");
  int64_t peak = 0;
  uint64_t next_key = 0;
  struct Sizes {
    size_t key = 0;
    size_t value = 0;
  };
  for (const Sizes sizes : {Sizes{0, 100}, {0, 1 << 20}, {0, 100}, {1000, 1}, {0, 0}}) {
    std::thread([&] {
      constexpr size_t kLeastOverhead = 64;
      const size_t size = sizes.key + sizes.value + kLeastOverhead;
      uint64_t survivor = 0;
      for (uint64_t bytes = 0; bytes < 56 << 20; bytes += size) {
        cache.Put(Key(next_key++, sizes.key), {filler.data(), sizes.value});
        if (bytes % (1 << 20) >= size) continue;
        // One in twenty of the first entries stays in use, so that every page has some.
        for (int i = 0; i < 1000; ++i) cache.Get(Key(20 * (survivor++ % 4000)));
        peak = std::max(peak, ResidentBytes() - before);
      }
    }).join();
  }
  EXPECT_LE(peak, (48 << 20) * 1.2);
  EXPECT_GE(peak, (48 << 20) * 0.8);
  EXPECT_TRUE(Sound(cache));

  ASSERT_EQ(cache.SetBudget(12 << 20), Status::kOk);
  EXPECT_LE(ResidentBytes() - before, 18 << 20);
}

}  // namespace
}  // namespace pannier
