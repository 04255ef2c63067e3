#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/units.h"
#include "cli/amount.h"
#include "cli/cache_flags.h"
#include "cli/command.h"
#include "cli/input_flags.h"
#include "cli/output.h"
#include "cli/report.h"
#include "replay/replay.h"

namespace pannier {
namespace {

class ReplayCommand final : public Command {
 public:
  About about() const override {
    return {"replay", "Compare policies and budgets on a trace",
            CacheFlags::Help() +
                "\nExample:\n"
                "  pannier replay monday.csv.zst --policy adaptive,lru --budget 1%,64MiB"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = caches_.Flags();
    flags.push_back({"--warmup", "N|P%", "Requests at the start that are not counted",
                     [this](std::string_view text) { warmup_ = Amount(text, ParseCount); }, "0"});
    flags.push_back({"--live", "", "Use a real cache, with real values, shards and overhead",
                     [this](std::string_view) { live_ = true; }, "", Flag::Kind::kSwitch});
    flags.push_back(FormatFlag(format_));
    input_.AddTo(flags);
    return flags;
  }

  void Run() override {
    caches_.WarnOfIdleSettings();
    const Trace trace = input_.Read();
    const uint64_t warmup = warmup_.Of(trace.requests());
    if (warmup >= trace.requests()) {
      throw std::invalid_argument("--warmup: it leaves none of the " +
                                  std::to_string(trace.requests()) + " requests to count");
    }
    const std::vector<Options> caches = caches_.Caches(trace.unsampled_unique_bytes());
    const Provenance& provenance = trace.provenance();
    if (!live_ && caches.front().shards > 1) PrintWarning("setting 'shards' needs --live");
    if (caches.front().policy_settings.contains("static.snapshot") &&
        (!provenance.has_keys || provenance.sample != 1)) {
      PrintWarning("setting 'static.snapshot' needs a trace of all keys, with trace.keys=true");
    }
    const std::vector<Tally> tallies = Replay(trace, caches, {.warmup = warmup, .live = live_});

    Report report;
    report.trace = TraceRow(trace.requests(), trace.unique_keys(), trace.unique_bytes());
    report.trace.push_back({"warmup_requests", warmup != 0 ? "requests of warm-up" : "", warmup});
    if (provenance.sample != 1) {
      report.trace.push_back({"sample", "of all keys", provenance.sample, Figure::Unit::kRatio});
    }
    for (size_t i = 0; i < caches.size(); ++i) {
      report.results.push_back(ResultRow(caches[i], tallies[i]));
      report.results.back().push_back({"live", "", live_});
    }
    Print(Render(report, format_));
  }

 private:
  CacheFlags caches_{"all", "1%,10%"};
  InputFlags input_;
  Amount warmup_;
  bool live_ = false;
  Format format_ = Format::kTable;
};

}  // namespace

std::unique_ptr<Command> MakeReplayCommand() { return std::make_unique<ReplayCommand>(); }

}  // namespace pannier
