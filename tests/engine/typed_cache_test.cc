#include "pannier/typed_cache.h"

#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "pannier/object_cache.h"

namespace pannier {
namespace {

using Cause = Event::Cause;
using Strings = std::vector<std::string>;

struct Tile {
  std::string layer;
  int x = 0;
  int y = 0;
};
auto CacheKey(const Tile& tile) { return std::tie(tile.layer, tile.x, tile.y); }

struct Image {
  std::vector<char> pixels;
};

template <typename C>
concept TakesZero = requires(C cache) {
  cache.Get(0);
}
|| requires(C cache) { cache.Erase(0); }
|| requires(C cache) { cache.Contains(nullptr); };
static_assert(!TakesZero<Cache> && !TakesZero<ObjectCache<int>> &&
              !TakesZero<TypedCache<std::string, int>>);
static_assert(TakesZero<TypedCache<int, int>>);
static_assert(Weighable<std::map<std::string, std::optional<Strings>>> && Weighable<double>);
static_assert(!Weighable<Image> && !Weighable<std::vector<Image>> &&
              !Weighable<std::shared_ptr<void>>);

TEST(TypedCache, IntegerKeysIncludeZeroAndValuesOutliveTheirEntries) {
  TypedCache<int, std::string> cache("budget=1MiB");
  EXPECT_EQ(cache.Get(0), nullptr);
  for (const int key : {0, -1, 127, 128, INT32_MIN})
    EXPECT_EQ(cache.Put(key, std::to_string(key)), Status::kOk);
  for (const int key : {0, -1, 127, 128, INT32_MIN})
    EXPECT_EQ(*cache.Get(key), std::to_string(key));
  const auto shared = std::make_shared<std::string>("shared");
  cache.Put(1, shared);
  const std::shared_ptr<const std::string> held = cache.Get(1);
  EXPECT_EQ(held, shared);
  EXPECT_THROW(cache.Put(1, std::shared_ptr<std::string>()), std::invalid_argument);
  EXPECT_TRUE(cache.Erase(1));
  EXPECT_EQ(held.use_count(), 2);
}

TEST(TypedCache, CompoundKeysWhoseTextsRunTogetherStayApart) {
  TypedCache<std::pair<Strings, std::optional<Tile>>, int> cache("budget=1MiB");
  const std::vector<std::pair<Strings, std::optional<Tile>>> keys = {
      {{}, {}},         {{""}, {}},   {{"", ""}, {}},       {{"ab"}, {}},
      {{"a", "b"}, {}}, {{}, Tile{}}, {{}, Tile{"", 1, 0}}, {{}, Tile{"", 0, 1}}};
  for (size_t i = 0; i < keys.size(); ++i) cache.Put(keys[i], static_cast<int>(i));
  for (size_t i = 0; i < keys.size(); ++i) EXPECT_EQ(*cache.Get(keys[i]), i);
}

TEST(TypedCache, KeyMayBePartOfAValueThatIsMovedIn) {
  TypedCache<std::string, std::pair<std::string, int>> cache("budget=1MiB");
  std::pair<std::string, int> user("name", 7);
  const std::string_view name = user.first;
  cache.Put(name, std::move(user));
  EXPECT_TRUE(cache.Contains("name"));
}

TEST(TypedCache, LoaderMayGiveAValueAPointerOrNothing) {
  TypedCache<std::string, std::string> cache("budget=1MiB clock=manual");
  EXPECT_EQ(*cache.GetOrLoad("text", [] { return "loaded"; }), "loaded");
  EXPECT_EQ(*cache.GetOrLoad("text", NeverCalled), "loaded");
  EXPECT_EQ(*cache.GetOrLoad("unique",
                             [](PutOptions& options) {
                               options.ttl = 1s;
                               return std::make_unique<std::string>("brief");
                             }),
            "brief");
  EXPECT_EQ(cache.GetTtl("unique"), 1s);
  EXPECT_EQ(cache.GetOrLoad("none", [] { return std::optional<std::string>(); }), nullptr);
  EXPECT_EQ(cache.GetOrLoad("none", [] { return std::shared_ptr<std::string>(); }), nullptr);
  EXPECT_THROW(cache.GetOrLoad("none", Throw), std::runtime_error);
  EXPECT_EQ(cache.GetOrLoad("too large", [] { return std::string(2 << 20, 'v'); })->size(),
            2U << 20);
  EXPECT_EQ(cache.GetStats().entries, 2U);
}

TEST(TypedCache, ThreadsShareOneLoadAndSwapWithoutLoss) {
  TypedCache<int, int> cache("budget=1MiB");
  std::atomic<int> loads = 0;
  InParallel(4, [&](size_t /*thread*/) {
    cache.GetOrLoad(0, [&] { return loads++; });
    for (int added = 0; added < 200;) {
      const auto [old, token] = cache.GetWithToken(0);
      added += cache.Put(0, *old + 1, {.if_token = token}) == Status::kOk ? 1 : 0;
    }
  });
  EXPECT_EQ(loads, 1);
  EXPECT_EQ(*cache.Get(0), 800);
}

TEST(TypedCache, ListenerGetsTheKeyValueAndCauseOfEachRemoval) {
  using Images = TypedCache<Tile, Image>;
  std::vector<std::tuple<int, size_t, Cause>> removals;
  {
    Images first(
        "budget=1MiB clock=manual policy=lru",
        {.weigher = [](const Tile& /*tile*/, const Image& image) { return Weigh(image.pixels); },
         .on_removal =
             [&](const Tile& tile, const Images::Pointer& image, Cause cause) {
               removals.emplace_back(tile.x, image->pixels.size(), cause);
             }});
    Images cache = std::move(first);
    const auto put = [&](int x, size_t size, const PutOptions& options = {}) {
      return cache.Put({"roads", x, 0}, {std::vector<char>(size)}, options);
    };
    put(1, 10);
    put(1, 11, {.ttl = 1s});
    EXPECT_EQ(put(1, 12, {.if_absent = true}), Status::kConflict);
    cache.AdvanceClock(1s);
    cache.Maintain();
    put(2, 20);
    EXPECT_EQ(cache.EraseIf([](const Tile& tile, const auto& /*image*/) { return tile.x == 2; }),
              1U);
    put(3, 600'000);
    put(4, 600'001);
  }
  EXPECT_EQ(removals, (decltype(removals){{1, 10, Cause::kReplaced},
                                          {1, 11, Cause::kExpired},
                                          {2, 20, Cause::kErased},
                                          {3, 600'000, Cause::kEvicted}}));
  EXPECT_THROW(Images("budget=1MiB", {}), std::invalid_argument);
}

// What the heap grows by as a cache of 8 MiB is filled several times over.
template <typename C>
void ExpectHeapToFollowTheBudget(auto put) {
  const int64_t before = HeapInUse();
  C cache("budget=8MiB");
  for (int key = 0; cache.GetStats().evictions < 2 * cache.GetStats().entries + 1;) {
    for (int i = 0; i < 100; ++i) put(cache, key++);
  }
  // A sanitizer's allocator counts no rounding.
  EXPECT_GT(HeapInUse() - before, (8 << 20) * 0.6);
  EXPECT_LT(HeapInUse() - before, (8 << 20) * 1.1);
}

TEST(DefaultWeigher, KeepsStringsAndContainersWithinTheBudget) {
  const std::string text(5000, 'v');
  ExpectHeapToFollowTheBudget<ObjectCache<std::string>>(
      [&](auto& cache, int key) { cache.Put(Key(key), {std::make_unique<std::string>(text)}); });
  ExpectHeapToFollowTheBudget<TypedCache<int, int>>(
      [](auto& cache, int key) { cache.Put(key, key); });
  ExpectHeapToFollowTheBudget<TypedCache<std::string, Strings>>([&](auto& cache, int key) {
    cache.Put(Key(key, 500), {"short", text.substr(0, 100), ""});
  });

  using Nested = std::tuple<std::map<int, std::string>, std::unordered_set<int>, std::list<int>,
                            std::deque<int>, std::shared_ptr<std::string>>;
  ExpectHeapToFollowTheBudget<TypedCache<int, Nested>>([&](auto& cache, int key) {
    cache.Put(key, Nested({{1, text.substr(0, 200)}, {2, ""}}, {1, 2, 3, 4}, std::list<int>(9),
                          std::deque<int>(200), std::make_shared<std::string>(300, 'v')));
  });
}

}  // namespace
}  // namespace pannier
