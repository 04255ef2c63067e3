// Caches in several processes, on a ring in the working folder and on a server.
//
// Takes port=OF_A_SERVER_ON_LOOPBACK keys=COUNT seconds=FOR_EACH_TURN. In a repetition, all that
// are compared take a turn. Times are in seconds.
//   puts:  KEYS/PROCESSES is a put's mean time on a ring. KEYS is `same` where both processes hold
//          all the keys, `own` where each has its own, and `lone` for caches with no fleet.
//   erase: p50 and p99 of the time until another process's hook hears of an erase; the median time
//          of a `put`, and of a `round_trip` to the server.
//   zipf:  CONTENDER/speed and CONTENDER/commands for each request, for `pannier` and `redis`.

#include <hiredis/hiredis.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "base/units.h"
#include "bench/experiment.h"
#include "bench/open_cache.h"
#include "bench/popularity.h"
#include "bench/workers.h"

namespace pannier::bench {
namespace {

constexpr size_t kZipfWorkers = 4;
constexpr uint64_t kRequestsForEachWrite = 100;
constexpr size_t kErases = 1000;
constexpr uint64_t kPatienceMs = 60'000;

struct Setup {
  std::string ServerSettings() const {
    return "budget=256MiB fleet.timeout=10s fleet=redis://127.0.0.1:" + std::to_string(port);
  }

  int port;
  uint32_t keys;
  Seconds turn;
};

using Key = std::array<char, 16>;
using Bytes = std::array<char, 100>;

template <typename Array>
Array Holding(uint64_t number) {
  Array array;
  array.fill('.');
  std::memcpy(array.data(), &number, sizeof number);
  return array;
}

void Put(const OpenCache& cache, uint64_t number, uint64_t version = 0) {
  const auto key = Holding<Key>(number);
  const auto value = Holding<Bytes>(version);
  Require(pannier_put(cache.get(), key.data(), key.size(), value.data(), value.size(), nullptr));
}

// A miss is loaded, which tells the other caches nothing.
void Get(const OpenCache& cache, uint64_t number) {
  const auto load = [](void*, const void*, size_t, pannier_claim* claim) {
    pannier_claim_complete(claim, Holding<Bytes>(0).data(), sizeof(Bytes), nullptr);
  };
  const auto key = Holding<Key>(number);
  pannier_value value;
  Require(
      pannier_get_or_load(cache.get(), key.data(), key.size(), load, nullptr, kPatienceMs, &value));
  pannier_release(&value);
}

// Returns how often it called `request`.
template <typename Function>
uint64_t RepeatFor(Seconds length, Function request) {
  uint64_t count = 0;
  for (const Clock::time_point start = Clock::now(); Clock::now() - start < length;) {
    for (int i = 0; i < 100; ++i) request(count++);
  }
  return count;
}

class Redis {
 public:
  explicit Redis(int port) : context_(redisConnect("127.0.0.1", port), redisFree) {}

  template <typename... Values>
  auto Call(const char* format, Values... values) {
    std::unique_ptr<redisReply, void (*)(void*)> reply(
        static_cast<redisReply*>(redisCommand(context_.get(), format, values...)), freeReplyObject);
    if (reply == nullptr || reply->type == REDIS_REPLY_ERROR || reply->type == REDIS_REPLY_NIL) {
      throw std::runtime_error(std::string("the server did not answer ") + format);
    }
    return reply;
  }
  void Get(uint64_t key) { Call("GET %b", Holding<Key>(key).data(), sizeof(Key)); }
  void Set(uint64_t key, uint64_t version = 0) {
    Call("SET %b %b", Holding<Key>(key).data(), sizeof(Key), Holding<Bytes>(version).data(),
         sizeof(Bytes));
  }
  // Those that scripts call count too.
  uint64_t CommandsSoFar() {
    constexpr std::string_view kField = "total_commands_processed:";
    const std::string info = Call("INFO stats")->str;
    return std::stoull(info.substr(info.find(kField) + kField.size()));
  }

 private:
  std::unique_ptr<redisContext, void (*)(redisContext*)> context_;
};

double TimeOfPut(const Setup& setup, const std::string& keys, size_t processes) {
  const Shared<std::atomic<uint64_t>> puts;
  RunWorkers(processes, [&](size_t worker, const Barrier& barrier) {
    const OpenCache cache(keys == "lone" ? "budget=256MiB" : "budget=256MiB fleet=host:bench.ring");
    const uint64_t first = keys == "same" ? 0 : worker * setup.keys;
    for (uint64_t key = 0; key < setup.keys; ++key) Get(cache, first + key);
    Random random(worker);
    const auto put = [&](uint64_t count) { Put(cache, first + random.Below(setup.keys), count); };
    barrier();
    // Until each page of the ring has been touched.
    RepeatFor(setup.turn, put);
    barrier();
    puts->fetch_add(RepeatFor(setup.turn, put));
  });
  return setup.turn.count() * static_cast<double>(processes) / static_cast<double>(puts->load());
}

Figures Puts(const Setup& setup) {
  Figures figures;
  for (const std::string keys : {"lone", "own", "same"}) {
    for (const size_t processes : {1, 2}) {
      figures[keys + "/" + std::to_string(processes)] = TimeOfPut(setup, keys, processes);
    }
  }
  return figures;
}

template <typename Function>
double TimeOf(Function function) {
  const Clock::time_point start = Clock::now();
  function();
  return Seconds(Clock::now() - start).count();
}

Figures Erases(const Setup& setup) {
  struct Times {
    std::atomic<Clock::time_point> erased;
    std::atomic<size_t> heard;
    std::array<double, kErases> erase, put, round_trip;
  };
  const Shared<Times> times;
  const size_t count = std::min<size_t>(kErases, setup.keys);
  const auto note = [](void* context, const pannier_event* /*event*/) {
    Times& all = *static_cast<Times*>(context);
    all.erase.at(all.heard) = Seconds(Clock::now() - all.erased.load()).count();
    ++all.heard;
  };
  Redis(setup.port).Call("FLUSHALL");
  RunWorkers(2, [&](size_t worker, const Barrier& barrier) {
    const pannier_hook hook = {sizeof hook, PANNIER_EVENT_REMOVAL, note, times.operator->()};
    const OpenCache cache(setup.ServerSettings(), worker == 0 ? &hook : nullptr);
    for (uint64_t key = 0; key < count; ++key) Get(cache, key);
    barrier();
    Redis redis(setup.port);
    for (size_t i = 0; i < count; ++i) {
      if (worker == 1) {
        times->erased = Clock::now();
        pannier_erase(cache.get(), Holding<Key>(i).data(), sizeof(Key));
      }
      while (times->heard <= i) usleep(worker == 1 ? 200 : 20'000);
      if (worker == 0) continue;
      times->round_trip[i] = TimeOf([&] { redis.Call("PING"); });
      times->put[i] = TimeOf([&] { Put(cache, count + i); });
      usleep(500);
    }
  });
  const auto percentile = [&](std::array<double, kErases>& all, size_t percent) {
    std::sort(all.begin(), all.begin() + count);
    return all[count * percent / 100];
  };
  return {{"p50", percentile(times->erase, 50)},
          {"p99", percentile(times->erase, 99)},
          {"put", percentile(times->put, 50)},
          {"round_trip", percentile(times->round_trip, 50)}};
}

// The timed part ends when the server has every write, and each cache has all of the others'.
void ServeZipf(const Setup& setup, const std::string& contender, Figures& figures) {
  struct Totals {
    std::atomic<uint64_t> requests;
    double seconds;
    uint64_t commands;
  };
  const Shared<Totals> totals;
  const Popularity popularity(setup.keys, 0.99);
  Redis(setup.port).Call("FLUSHALL");
  RunWorkers(kZipfWorkers, [&](size_t worker, const Barrier& barrier) {
    Redis redis(setup.port);
    std::optional<OpenCache> cache;
    if (contender == "pannier") cache.emplace(setup.ServerSettings());
    const auto get = [&](uint64_t key) { cache ? Get(*cache, key) : redis.Get(key); };
    const auto put = [&](uint64_t key, uint64_t version) {
      cache ? Put(*cache, key, version) : redis.Set(key, version);
    };
    const auto settle = [&] {
      for (int round = 0; round < 2; ++round, barrier()) {
        if (cache) Require(pannier_sync(cache->get(), kPatienceMs));
      }
    };
    for (uint64_t key = worker; key < setup.keys; key += kZipfWorkers) put(key, 0);
    settle();
    for (uint64_t key = 0; cache && key < setup.keys; ++key) get(key);
    settle();

    Random random(worker);
    const uint64_t commands = redis.CommandsSoFar();
    barrier();
    const double seconds = TimeOf([&] {
      totals->requests += RepeatFor(setup.turn, [&](uint64_t count) {
        const uint32_t key = popularity(random);
        random.Below(kRequestsForEachWrite) == 0 ? put(key, count) : get(key);
      });
      settle();
    });
    if (worker != 0) return;
    totals->seconds = seconds;
    totals->commands = redis.CommandsSoFar() - commands;
  });
  const auto requests = static_cast<double>(totals->requests);
  figures[contender + "/speed"] = requests / totals->seconds;
  figures[contender + "/commands"] = static_cast<double>(totals->commands) / requests;
}

Figures Zipf(const Setup& setup) {
  Figures figures;
  for (const char* contender : {"pannier", "redis"}) ServeZipf(setup, contender, figures);
  return figures;
}

}  // namespace

std::vector<Experiment> FleetExperiments(const Arguments& arguments) {
  const Setup setup = {static_cast<int>(ParseCountUpTo(arguments.One("port"), UINT16_MAX)),
                       static_cast<uint32_t>(ParseCountUpTo(arguments.One("keys"), UINT32_MAX)),
                       Seconds(ParseNumber(arguments.One("seconds")))};
  // The server's turns are longer, since its work lags behind the requests.
  const Setup longer = {setup.port, setup.keys, 10 * setup.turn};
  return {{"puts", [setup] { return Puts(setup); }},
          {"erase", [setup] { return Erases(setup); }},
          {"zipf", [longer] { return Zipf(longer); }}};
}

}  // namespace pannier::bench
