#include <memory>
#include <string>
#include <vector>

#include "base/units.h"
#include "cli/cache_flags.h"
#include "cli/command.h"
#include "cli/load_flags.h"
#include "cli/output.h"
#include "cli/report.h"
#include "policy/table.h"
#include "replay/bench.h"
#include "replay/machine.h"

namespace pannier {
namespace {

constexpr uint64_t kMaxThreads = 1024;

Row BenchRow(const Options& options, uint64_t threads, const BenchResult& result) {
  using Unit = Figure::Unit;
  const double throughput = static_cast<double>(result.tally.requests) / result.seconds;
  Row row = ResultRow(options, result.tally);
  row.insert(row.end(), {{"threads", "", threads},
                         {"seconds", "", result.seconds},
                         {"requests_per_second", "req/s", throughput, Unit::kRate},
                         {"get_p50_ns", "get p50", result.get.p50, Unit::kNanoseconds},
                         {"get_p99_ns", "get p99", result.get.p99, Unit::kNanoseconds},
                         {"get_p999_ns", "", result.get.p999},
                         {"put_p50_ns", "put p50", result.put.p50, Unit::kNanoseconds},
                         {"put_p99_ns", "put p99", result.put.p99, Unit::kNanoseconds},
                         {"put_p999_ns", "", result.put.p999},
                         {"entries", "", result.entries},
                         {"charged_bytes", "", result.charged_bytes},
                         {"resident_bytes", "resident", result.resident_bytes, Unit::kBytes}});
  return row;
}

class BenchCommand final : public Command {
 public:
  About about() const override {
    return {"bench", "Measure the real cache under a synthetic load",
            LoadHelp() + "\n" + CacheFlags::Help() +
                "\nExample:\n"
                "  pannier bench --policy all --threads 4 --budget 256MiB --skew 0.99"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = caches_.Flags();
    flags.push_back(
        {"--threads", "N", "Threads that share the load",
         [this](std::string_view text) { threads_ = ParseCountUpTo(text, kMaxThreads); },
         std::to_string(CoreCount())});
    flags.push_back(FormatFlag(format_));
    for (const Flag& flag : LoadFlags(spec_)) flags.push_back(flag);
    return flags;
  }

  void Run() override {
    caches_.WarnOfIdleSettings();
    const BenchLoad load(spec_);
    Report report;
    report.trace = TraceRow(load.requests.size(), load.unique_keys, load.unique_bytes);
    report.trace.push_back({"threads", threads_ == 1 ? "thread" : "threads", threads_});
    for (const Options& options : caches_.Caches(load.unique_bytes)) {
      report.results.push_back(BenchRow(options, threads_, Bench(load, options, threads_)));
    }
    Print(Render(report, format_));
  }

 private:
  CacheFlags caches_{AllPolicies().front()->name, "64MiB"};
  LoadSpec spec_;
  uint64_t threads_ = 1;
  Format format_ = Format::kTable;
};

}  // namespace

std::unique_ptr<Command> MakeBenchCommand() { return std::make_unique<BenchCommand>(); }

}  // namespace pannier
