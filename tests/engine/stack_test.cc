// Every kind of call on the small stack of a fibre.

#include <ucontext.h>

#include <algorithm>

#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "format/scratch_folder.h"
#include "pannier/planner.h"

namespace pannier {
namespace {

// What the headers promise, less what a thread's own data may take of it.
constexpr size_t kStackSize = 12 << 10;

// Returns how much stack it took.
size_t RunOnFibre(const std::function<void()>& work) {
  static const std::function<void()>* pending = nullptr;
  pending = &work;
  std::vector<char> stack(1 << 20, 'x');
  ucontext_t caller;
  ucontext_t fibre;
  getcontext(&fibre);
  fibre.uc_stack = {.ss_sp = stack.data(), .ss_flags = 0, .ss_size = stack.size()};
  fibre.uc_link = &caller;
  makecontext(
      &fibre, [] { (*pending)(); }, 0);
  swapcontext(&caller, &fibre);
  pending = nullptr;
  return stack.end() - std::ranges::find_if(stack, [](char byte) { return byte != 'x'; });
}

PANNIER_TEST_EVERY_POLICY(Stacks);

TEST_P(Stacks, EveryCallFitsInSixteenKilobytes) {
  if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer's frames are larger";
  const ScratchFolder folder;
  const std::string text = Text(1, 100'000);
  const size_t used = RunOnFibre([&] {
    Cache cache = Open("budget=2MiB compression=lz4 ttl=1h");
    cache.StartTrace({.path = folder / "trace"});
    Planner planner;
    for (uint64_t key = 0; key < 20'000; ++key) {
      cache.GetOrLoad(Key(key), [&] {
        return std::string_view(text).substr(0, key % 500 == 0 ? text.size() : 200);
      });
      planner.Add(Key(key), 100);
    }
    cache.GetWithToken(Key(19'999));
    cache.Increment("counter");
    cache.ForEach([](const EntryView& /*entry*/) { return true; });
    cache.Save(folder / "saved");
    cache.SetBudget(1 << 20);
    cache.Clear();
    EXPECT_GT(cache.Load(folder / "saved"), 0U);
    EXPECT_THROW(cache.Load(folder / "trace"), Error);
    ToJson(cache.GetStats());
    planner.Write(
        folder / "plan", Options::Parse("budget=1KiB compression=lz4"),
        {.contents = [&](std::string_view key) { return text.substr(0, key == "0" ? 500 : 50); }});
  });
  EXPECT_LE(used, kStackSize);
}

}  // namespace
}  // namespace pannier
