// Statistics, upkeep, traces and snapshots. lib/addon.d.ts gives each function's arguments.

#include "handle.h"
#include "values.h"

namespace pannier::node {
namespace {

template <auto kDo>
napi_value WithNothing(const Call& call) {
  Check(kDo(CacheOf(call)));
  return nullptr;
}

template <auto kDo>
napi_value WithText(const Call& call) {
  Check(kDo(CacheOf(call), Bytes(call, call[1]).c_str()));
  return nullptr;
}

template <auto kDo>
napi_value WithCount(const Call& call) {
  Check(kDo(CacheOf(call), call.ToCount(call[1])));
  return nullptr;
}

template <auto kParse>
napi_value Parse(const Call& call) {
  uint64_t number = 0;
  Check(kParse(Bytes(call, call[0]).c_str(), &number));
  return call.Number(number);
}

napi_value Settings(const Call& call) { return call.String(pannier_settings(CacheOf(call))); }

napi_value Size(const Call& call) {
  pannier_stats stats = {};
  stats.struct_size = sizeof stats;
  Check(pannier_get_stats(CacheOf(call), &stats));
  return call.Number(stats.entries);
}

napi_value StatsJson(const Call& call) {
  Pin text;
  Check(pannier_stats_json(CacheOf(call), &text));
  return call.String(View(text));
}

napi_value Prometheus(const Call& call) {
  std::vector<pannier_cache*> caches;
  std::vector<const char*> names;
  std::deque<Bytes> texts;
  for (uint32_t i = 0; i < call.Length(call[0]); ++i) {
    caches.push_back(HandleOf(call, call.Element(call[0], i)).get());
    names.push_back(texts.emplace_back(call, call.Element(call[1], i)).c_str());
  }
  Pin text;
  Check(pannier_stats_prometheus(caches.data(), names.data(), caches.size(), &text));
  return call.String(View(text));
}

// pannier_save or pannier_load.
using Transfer = pannier_status (*)(pannier_cache* cache, const char* path, size_t* entries);

template <Transfer kTransfer>
napi_value TransferNow(const Call& call) {
  size_t entries = 0;
  Check(kTransfer(CacheOf(call), Bytes(call, call[1]).c_str(), &entries));
  return call.Number(entries);
}

// A transfer on Node's pool of threads, and the promise of its outcome.
struct Job {
  static void Run(napi_env /*env*/, void* data) {
    Job& job = *static_cast<Job*>(data);
    job.status = job.transfer(job.cache.get(), job.path.c_str(), &job.entries);
    if (job.status != PANNIER_OK) {
      std::string_view(pannier_last_error()).copy(job.message.data(), job.message.size() - 1);
    }
  }

  static void Finish(napi_env env, napi_status /*cancelled*/, void* data) try {
    const std::unique_ptr<Job> job(static_cast<Job*>(data));
    napi_value helpers = nullptr;
    napi_get_reference_value(env, job->helpers, &helpers);
    napi_delete_reference(env, job->helpers);
    const Env js(env, helpers);
    napi_delete_async_work(env, job->work);
    if (job->status == PANNIER_OK) {
      napi_resolve_deferred(env, job->deferred, js.Number(job->entries));
    } else {
      napi_reject_deferred(env, job->deferred, js.Error({job->status, job->message.data()}));
    }
  } catch (const std::exception&) {
    // The thread is being terminated, and nobody is left to tell.
  }

  Transfer transfer;
  Handle cache;
  std::string path;
  napi_async_work work = nullptr;
  napi_deferred deferred = nullptr;
  napi_ref helpers = nullptr;
  pannier_status status = PANNIER_OK;
  size_t entries = 0;
  std::array<char, 1024> message = {};  // Not a string, so that Run cannot throw.
};

template <Transfer kTransfer>
napi_value TransferLater(const Call& call) {
  std::unique_ptr<Job> job(
      new Job{kTransfer, HandleOf(call, call[0]), Bytes(call, call[1]).c_str()});
  napi_value promise = nullptr;
  Check(napi_create_promise(call.env(), &job->deferred, &promise));
  Check(napi_create_reference(call.env(), call.helpers(), 1, &job->helpers));
  Check(napi_create_async_work(call.env(), nullptr, call.String("pannier.snapshot"), Job::Run,
                               Job::Finish, job.get(), &job->work));
  Check(napi_queue_async_work(call.env(), job.release()->work));
  return promise;
}

constexpr std::array kFunctions = {
    Function{"settings", Callback<Settings>},
    Function{"size", Callback<Size>},
    Function{"statsJson", Callback<StatsJson>},
    Function{"prometheus", Callback<Prometheus>},
    Function{"clear", Callback<WithNothing<pannier_clear>>},
    Function{"maintain", Callback<WithNothing<pannier_maintain>>},
    Function{"startTrace", Callback<WithText<pannier_start_trace>>},
    Function{"stopTrace", Callback<WithNothing<pannier_stop_trace>>},
    Function{"setWorkingSet", Callback<WithText<pannier_set_working_set>>},
    Function{"setBudget", Callback<WithCount<pannier_set_budget>>},
    Function{"advanceClock", Callback<WithCount<pannier_advance_clock>>},
    Function{"parseSize", Callback<Parse<pannier_parse_size>>},
    Function{"parseTime", Callback<Parse<pannier_parse_time>>},
    Function{"save", Callback<TransferLater<pannier_save>>},
    Function{"load", Callback<TransferLater<pannier_load>>},
    Function{"saveSync", Callback<TransferNow<pannier_save>>},
    Function{"loadSync", Callback<TransferNow<pannier_load>>},
};

}  // namespace

std::span<const Function> OperatingFunctions() { return kFunctions; }

}  // namespace pannier::node
