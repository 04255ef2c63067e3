// A host that loads the library late, unloads it, and ends or starves its threads.

#include <dlfcn.h>
#include <pthread.h>
#include <sys/resource.h>

#include <csignal>
#include <latch>
#include <system_error>
#include <thread>

#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "engine/process.h"
#include "engine/support/thread_number.h"
#include "format/scratch_folder.h"
#include "pannier/pannier.h"

namespace pannier {
namespace {

// The shared library's function, rather than the one that this program links.
#define PANNIER_LOADED(library, name) reinterpret_cast<decltype(&(name))>(dlsym(library, #name))

// How each signal is handled, and whether this thread blocks it.
std::vector<std::pair<sighandler_t, bool>> Signals() {
  std::vector<std::pair<sighandler_t, bool>> signals;
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
  for (int number = 1; number < NSIG; ++number) {
    struct sigaction action = {};
    sigaction(number, nullptr, &action);
    signals.emplace_back(action.sa_handler, sigismember(&blocked, number) == 1);
  }
  return signals;
}

void UseEveryPolicy(void* library, const ScratchFolder& folder) {
  const auto signals = Signals();
  const size_t threads = LiveThreads();
  for (const std::string& policy : EveryPolicySettings()) {
    const std::string settings = "budget=32MiB ttl=1h compression=lz4 " + policy;
    pannier_cache* cache = nullptr;
    ASSERT_EQ(PANNIER_LOADED(library, pannier_open)(settings.c_str(), &cache), PANNIER_OK);
    EXPECT_EQ(PANNIER_LOADED(library, pannier_put)(cache, "k", 1, "v", 1, nullptr), PANNIER_OK);
    EXPECT_EQ(PANNIER_LOADED(library, pannier_save)(cache, (folder / "s").c_str(), nullptr),
              PANNIER_OK);
    EXPECT_LE(LiveThreads(), threads);
    EXPECT_EQ(Signals(), signals);
    PANNIER_LOADED(library, pannier_close)(cache);
  }
}

TEST(Host, LibraryIsLoadedLateTakesNothingOverAndIsUnloadedWhileThreadsLiveOn) {
  const ScratchFolder folder;
  const auto signals = Signals();
  void* library = nullptr;
  std::latch loaded(1);
  std::latch used(1);
  std::latch unloaded(1);
  std::thread older([&] {
    loaded.wait();
    if (library != nullptr) UseEveryPolicy(library, folder);
    used.count_down();
    unloaded.wait();
  });
  library = dlopen(PANNIER_SHARED_LIBRARY, RTLD_NOW);
  loaded.count_down();
  used.wait();
  EXPECT_TRUE(library != nullptr && dlclose(library) == 0);
  unloaded.count_down();
  older.join();
  EXPECT_EQ(Signals(), signals);
}

TEST(Host, ThreadWhoseFirstOrLastCallIsInAKeysDestructorGivesItsNumberBack) {
  Cache cache("budget=1MiB");
  pthread_key_t key{};
  ASSERT_EQ(pthread_key_create(&key, [](void* it) { static_cast<Cache*>(it)->Get("key"); }), 0);
  const auto lowest_free_number = [] {
    uint32_t number = kNoThreadNumber;
    std::thread([&] { number = ClaimThreadNumber(); }).join();
    return number;
  };
  const uint32_t before = lowest_free_number();
  for (const bool calls_earlier : {false, true}) {
    std::thread([&] {
      pthread_setspecific(key, &cache);
      if (calls_earlier) cache.Get("key");
    }).join();
    EXPECT_EQ(lowest_free_number(), before);
  }
  EXPECT_EQ(cache.GetStats().misses, 3U);
  pthread_key_delete(key);
}

// Unlike an injected failure, this reaches what the C library allocates for itself.
TEST(Host, ThreadsFirstCallSurvivesAnExhaustedHeap) {
  if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer ends the process itself";
  Cache cache("budget=1MiB");
  cache.Put("key", "value");
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_AS, &before), 0);
  std::vector<std::unique_ptr<char[]>> hoard;
  hoard.reserve(1000);
  Status status = Status::kOk;
  bool hit = false;
  std::thread([&] {
    const rlimit none = {0, before.rlim_max};
    setrlimit(RLIMIT_AS, &none);
    for (size_t size = 1 << 20; size != 0 && hoard.size() < hoard.capacity();) {
      hoard.emplace_back(new (std::nothrow) char[size]);
      if (hoard.back() == nullptr) size /= 2;
    }
    hit = cache.Get("key").view() == "value";
    status = cache.Put("key", "another value");
    setrlimit(RLIMIT_AS, &before);
  }).join();
  if (hoard.back() != nullptr) GTEST_SKIP() << "this system does not limit address space";
  EXPECT_TRUE(hit);
  EXPECT_EQ(status, Status::kOutOfMemory);
  EXPECT_TRUE(Sound(cache));
}

TEST(Host, ThreadThatCannotStartIsAnError) {
  const ScratchFolder folder;
  Cache cache("budget=1MiB");
  pthread_attr_t usual;
  pthread_attr_t impossible;
  ASSERT_EQ(pthread_getattr_default_np(&usual), 0);
  pthread_attr_init(&impossible);
  pthread_attr_setstacksize(&impossible, size_t{1} << 60);
  ASSERT_EQ(pthread_setattr_default_np(&impossible), 0);
  EXPECT_THROW(Cache("budget=1MiB maintenance=1s"), std::system_error);
  EXPECT_THROW(cache.StartTrace({folder / "trace"}), std::system_error);
  ASSERT_EQ(pthread_setattr_default_np(&usual), 0);
  cache.StartTrace({folder / "trace"});
  cache.Get("key");
  cache.StopTrace();
  EXPECT_EQ(cache.GetStats().trace_events, 1U);
}

}  // namespace
}  // namespace pannier
