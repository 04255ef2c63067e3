#include "engine/entry/compression.h"

#include <array>

#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "pannier/pannier.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Compressing);

// Checks that the value comes back, and returns whether it was stored compressed.
bool IsCompressed(Cache& cache, const std::string& value, const PutOptions& options = {}) {
  EXPECT_EQ(cache.Put("key", value, options), Status::kOk);
  EXPECT_TRUE(cache.Get("key").view() == value);
  const StoredValue stored = cache.GetStored("key");
  EXPECT_EQ(stored.original_size, value.size());
  EXPECT_EQ(cache.GetStats().value_bytes, stored.bytes.size());
  std::string original(stored.bytes.view());
  if (stored.compression == Compression::kLz4) {
    original.resize(stored.original_size);
    EXPECT_TRUE(UnpackLz4(stored.bytes.view(), original));
  }
  EXPECT_TRUE(original == value);
  return stored.compression == Compression::kLz4;
}

TEST_P(Compressing, TextIsCompressedAndNoiseIsKeptAsItIs) {
  Cache cache = Open("budget=1MiB compression=lz4");
  for (const size_t size : {0, 127, 128, 8191, 8192, 50'000}) {
    EXPECT_EQ(IsCompressed(cache, Text(size, size)), size >= 128) << size;
    EXPECT_FALSE(IsCompressed(cache, Noise(size, size))) << size;
  }
  EXPECT_FALSE(cache.GetStored("absent").bytes);
  EXPECT_TRUE(Sound(cache));
}

TEST(Compression, IsOffUnlessSet) {
  Cache cache("budget=1MiB");
  EXPECT_FALSE(IsCompressed(cache, Text(1, 1000), {.compress = true}));
}

TEST(Compression, SmallGainKeepsTheOriginalWhateverTheHint) {
  Cache cache("budget=1MiB compression=lz4");
  EXPECT_FALSE(IsCompressed(cache, std::string(400, 'v') + Noise(1, 3600), {.compress = true}));
  EXPECT_TRUE(IsCompressed(cache, std::string(800, 'v') + Noise(1, 3200)));
}

TEST(Compression, HintComesBeforeContentTypeAndThatBeforeSamples) {
  Cache cache("budget=1MiB compression=lz4");
  const std::string text = Text(1, 1000);
  EXPECT_FALSE(IsCompressed(cache, text, {.content_type = "image/png"}));
  EXPECT_FALSE(IsCompressed(cache, text, {.compress = false, .content_type = "text/html"}));
  EXPECT_TRUE(IsCompressed(cache, text, {.compress = true, .content_type = "image/png"}));
  // Its repeats are too far apart for a sample to show.
  const std::string twice = Noise(1, 20'000) + Noise(1, 20'000);
  EXPECT_FALSE(IsCompressed(cache, twice));
  EXPECT_TRUE(IsCompressed(cache, twice, {.content_type = "text/plain"}));
}

TEST(Compression, MediaTypesAreKnownInAnyCaseAndWithParameters) {
  for (const char* type : {"text/html; charset=utf-8", " TEXT/CSS", "application/json",
                           "application/ld+json;v=1", "image/svg+xml", "application/javascript"}) {
    EXPECT_EQ(Compresses(type), true) << type;
  }
  for (const char* type : {"image/JPEG", "video/mp4", "application/gzip", "font/woff2"}) {
    EXPECT_EQ(Compresses(type), false) << type;
  }
  for (const char* type : {"", " ", ";", "application/octet-stream", "image/bmp; name=json"}) {
    EXPECT_EQ(Compresses(type), std::nullopt) << type;
  }
}

TEST(Compression, BlockOfEitherEffortFillsExactlyItsOriginal) {
  const std::string text = Text(1, 10'000);
  for (const Effort effort : {Effort::kFast, Effort::kHigh}) {
    const Compressed block = Compressed::From(text, effort, /*known_to_compress=*/false);
    std::string room(text.size() + 1, '\0');
    const std::span<char> exact = std::span(room).first(text.size());
    EXPECT_FALSE(UnpackLz4(block.bytes(), room));
    EXPECT_FALSE(UnpackLz4(block.bytes(), exact.subspan(1)));
    EXPECT_FALSE(UnpackLz4(block.bytes().substr(0, block.bytes().size() - 1), exact));
    EXPECT_TRUE(UnpackLz4(block.bytes(), exact));
    EXPECT_TRUE(room.starts_with(text));
  }
}

TEST_P(Compressing, ValueIsChargedAsStoredAndCountedAsPut) {
  Value copy;
  const std::string value(300'000, 'v');
  {
    Cache cache = Open("budget=128KiB compression=lz4");
    for (uint64_t key = 0; key < 3; ++key) ASSERT_EQ(cache.Put(Key(key), value), Status::kOk);
    copy = cache.Get(Key(0));
    const Stats stats = cache.GetStats();
    EXPECT_EQ(stats.entries, 3U);
    EXPECT_EQ(stats.hit_bytes, value.size());
    EXPECT_TRUE(Sound(cache));
  }
  EXPECT_TRUE(copy.Share().view() == value);
}

TEST(Compression, PolicyRanksByTheCompressedSize) {
  Cache cache("budget=256KiB seed=1 policy=gds compression=lz4");
  cache.Put("compressed", std::string(100'000, 'v'));
  cache.Put("plain", Noise(1, 20'000));
  FillUntilEviction(cache, 5000);
  EXPECT_TRUE(cache.Contains("compressed"));
  EXPECT_FALSE(cache.Contains("plain"));
}

TEST(Compression, NoMemoryForACopyIsAFailureInC) {
  pannier_cache* cache = nullptr;
  ASSERT_EQ(pannier_open("budget=1MiB compression=lz4", &cache), PANNIER_OK);
  const std::string text = Text(1, 1000);
  pannier_put(cache, "key", 3, text.data(), text.size(), nullptr);
  const std::array<pannier_bytes, 2> keys = {{{"key", 3}, {"other", 5}}};
  std::array<pannier_value, 2> values = {};
  const auto starved = [](auto call, auto... arguments) {
    const AllocationProbe probe(0);
    return call(arguments...);
  };
  EXPECT_EQ(starved(pannier_get, cache, "key", 3, values.data()), PANNIER_OUT_OF_MEMORY);
  EXPECT_EQ(starved(pannier_get_many, cache, keys.data(), 2, values.data()), PANNIER_OUT_OF_MEMORY);
  EXPECT_EQ(values[0].data, nullptr);
  pannier_close(cache);
}

TEST(Compression, HitWithNoMemoryForItsCopyReturnsNothingAndKeepsTheEntry) {
  Cache cache("budget=1MiB compression=lz4");
  cache.Put("key", Text(1, 1000));
  Value value;
  {
    const AllocationProbe probe(0);
    value = cache.Get("key");
  }
  EXPECT_FALSE(value);
  EXPECT_TRUE(value.out_of_memory());
  EXPECT_FALSE(cache.Get("other").out_of_memory());
  EXPECT_EQ(cache.Get("key").view(), Text(1, 1000));
}

}  // namespace
}  // namespace pannier
