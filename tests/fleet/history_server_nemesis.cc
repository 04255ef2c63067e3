#include <algorithm>
#include <chrono>
#include <string>
#include <thread>

#include "fleet/history_nemesis.h"
#include "fleet/real_server.h"
#include "fleet/relay.h"
#include "fleet/workload_caller.h"

namespace pannier::history {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kMaxStale(200);
// A cache goes by a coarse clock.
constexpr milliseconds kLeeway(100);
constexpr milliseconds kTimeout(40);

std::string KeyNamed(const std::string& name) { return "pannier:{pannier}:" + name; }

// Half of the workers go through the relay, so that the others can write what those do not hear.
class OnServer final : public Nemesis {
 public:
  OnServer(uint64_t seed, const std::string& program, bool values)
      : Nemesis(seed), server_({}, program), values_(values) {}

 private:
  std::vector<Fault> Faults() override {
    constexpr bool kLosesData = true;
    return {
        {"freeze", [this] { return Freeze(); }},
        {"cut", [this] { return Cut([] { return true; }); }, 3},
        {"silence", [this] { return Silence(); }},
        {"delay", [this] { return Delay(); }},
        {"lose the script", [this] { return LoseScript(); }},
        {"trim the log", [this] { return Cut([this] { return TrimLog(); }); }},
        {"trim the log often", [this] { return TrimLogOften(); }},
        {"flush", [this] { return Flush(); }, 1, kLosesData},
        {"flush unheard", [this] { return Cut([this] { return Flush(); }); }, 1, kLosesData},
        {"evict the log", [this] { return Cut([this] { return Evict("log"); }); }, 1, kLosesData},
        {"evict the state", [this] { return Evict("state"); }, 1, kLosesData},
        {"evict tombs", [this] { return EvictOften("tombs"); }, 1, kLosesData},
        {"evict prefixes", [this] { return EvictOften("prefixes"); }, 1, kLosesData},
        {"evict values and leases", [this] { return EvictValuesAndLeases(); }, 1, kLosesData},
        {"fill", [this] { return Fill(); }, 1, kLosesData},
        {"fill and evict", [this] { return FillAndEvict(); }, 1, kLosesData},
        {"restart", [this] { return Restart(/*with_workers=*/false); }, 1, kLosesData},
        {"restart all", [this] { return Restart(/*with_workers=*/true); }, 1, kLosesData}};
  }

  std::string SettingsFor(size_t seat) const override {
    Options options = {.budget = 16 << 20};
    options.fleet.address = seat < 2 ? relay_.address() : "unix:" + server_.socket();
    options.fleet.values = values_;
    options.fleet.max_stale = kMaxStale;
    options.fleet.timeout = kTimeout;
    return options.ToString();
  }

  Terms terms() const override {
    return {.has_server = true, .refreshes = values_, .max_stale = ToNanos(kMaxStale + kLeeway)};
  }

  bool Freeze() {
    const uint64_t errors = board_->errors;
    server_.Freeze();
    const bool was_noticed = Rises(board_->errors, errors);
    Allow(100);
    server_.Thaw();
    return was_noticed;
  }

  bool Cut(const std::function<bool()>& meanwhile) {
    const uint64_t errors = board_->errors;
    relay_.Cut();
    Allow(400);
    const bool has_happened = Rises(board_->errors, errors) && meanwhile();
    Allow(100);
    relay_.Restore();
    Allow(500, Diet::kReads);
    return has_happened;
  }

  // Those behind the relay sit out `max_stale`, so that they still hold what the others have
  // erased.
  bool Silence() {
    const uint64_t errors = board_->errors;
    relay_.Silence();
    Allow(100, Diet::kErases);
    for (const size_t seat : {0, 1}) crew_.Stop(seat);
    board_->diet = Diet::kReads;
    std::this_thread::sleep_for(kMaxStale + kLeeway);
    for (const size_t seat : {0, 1}) crew_.Continue(seat);
    std::this_thread::sleep_for(kLeeway);
    const bool was_noticed = Rises(board_->errors, errors);
    relay_.Restore();
    return was_noticed;
  }

  // Puts arrive after their writer has given them up, and after their keys have been erased. There
  // are few writes meanwhile, since the script runs no batch from far behind the log's head.
  bool Delay() {
    for (int attempt = 0; attempt < 5; ++attempt) {
      // So that what is held back is a put, and not the answer to something else.
      board_->diet = Diet::kNothing;
      std::this_thread::sleep_for(kTimeout / 2);
      relay_.Delay();
      Allow(50, Diet::kPuts);
      board_->diet = Diet::kReads;
      const uint64_t fences = Fences();
      const bool is_fenced = Eventually([&] { return Fences() > fences; }, milliseconds(2500));
      // Time for both writers to sync, which settles their puts.
      std::this_thread::sleep_for(kTimeout);
      Allow(500, Diet::kErases);
      Allow(100, Diet::kReads);
      relay_.DeliverDelayed();
      if (is_fenced) return true;
      Allow(1000);
    }
    return false;
  }

  uint64_t Fences() const {
    const std::string tombs = server_.Call({"ZRANGE", KeyNamed("tombs"), "0", "-1"});
    uint64_t count = 0;
    for (size_t at = 0; (at = tombs.find("w:", at)) != std::string::npos; ++at) ++count;
    return count;
  }

  bool LoseScript() {
    const uint64_t errors = board_->errors;
    return server_.Call({"SCRIPT", "FLUSH"}) == "OK" && Rises(board_->errors, errors);
  }

  // As the script does once the log is long.
  bool TrimLog() { return server_.Call({"XTRIM", KeyNamed("log"), "MAXLEN", "1"}) != "0"; }

  // So that a cache which is waiting for records finds the gap, and not only the script.
  bool TrimLogOften() {
    const uint64_t clears = board_->clears;
    return Eventually([&] { return TrimLog() && board_->clears > clears + 20; });
  }

  bool Flush() {
    const uint64_t clears = board_->clears;
    return server_.Call({"FLUSHALL"}) == "OK" && Rises(board_->clears, clears);
  }

  bool Evict(const std::string& name) {
    return Eventually([&] { return server_.Call({"DEL", KeyNamed(name)}) == "1"; });
  }

  // An erased value leaves the server when it is next asked for, so each chance is brief.
  bool EvictOften(const std::string& name) {
    int evictions = 0;
    for (int i = 0; i < 200 && evictions < 6; ++i) {
      Allow(200);
      evictions += server_.Call({"DEL", KeyNamed(name)}) == "1" ? 1 : 0;
      Allow(100, Diet::kReads);
    }
    return evictions > 0;
  }

  bool EvictValuesAndLeases() {
    if (!values_) return true;
    int evictions = 0;
    return Eventually([&] {
      std::vector<std::string> command = {"DEL",
                                          KeyNamed("v:" + NameOfFleetKey(random_() % kKeys))};
      for (uint64_t key = 0; key < kKeys; ++key) {
        command.push_back(KeyNamed("l:" + NameOfFleetKey(key)));
      }
      evictions += server_.Call(command) != "0" ? 1 : 0;
      return evictions == 15;
    });
  }

  bool Fill() {
    Limit(1, "noeviction");
    Allow(1000);
    const bool is_full = server_.Call({"SET", "probe", ""}).starts_with("-OOM");
    Limit(0, "noeviction");
    return is_full;
  }

  bool FillAndEvict() {
    const uint64_t before = Info("evicted_keys");
    uint64_t excess = 0;
    const bool has_evicted = Eventually([&] {
      excess += 16 << 10;
      Limit(std::max(Info("used_memory"), excess + 1) - excess, "allkeys-random");
      Allow(400);
      return Info("evicted_keys") > before;
    });
    Limit(0, "noeviction");
    return has_evicted;
  }

  // From a dump whose values have since been erased. A cache that knows of the later records gives
  // that away, so only without any is it up to the server to notice.
  bool Restart(bool with_workers) {
    const bool has_saved = server_.Call({"SAVE"}) == "OK";
    Allow(600);
    Allow(100, Diet::kReads);
    const uint64_t clears = board_->clears;
    if (with_workers) KillAll();
    server_.Kill();
    server_.Start();
    const bool has_loaded = Info("rdb_last_load_keys_loaded") > 0;
    if (with_workers) StartAll();
    return has_saved && has_loaded && (with_workers || Rises(board_->clears, clears));
  }

  void Limit(uint64_t bytes, const std::string& policy) const {
    server_.Call({"CONFIG", "SET", "maxmemory-policy", policy});
    server_.Call({"CONFIG", "SET", "maxmemory", std::to_string(bytes)});
  }

  uint64_t Info(const std::string& field) const {
    const std::string info = server_.Call({"INFO"});
    const size_t at = info.find("\n" + field + ":");
    return at != std::string::npos ? std::stoull(info.substr(at + field.size() + 2)) : 0;
  }

  RealServer server_;
  Relay relay_{server_};
  const bool values_;
};

}  // namespace

std::unique_ptr<Nemesis> ServerNemesis(uint64_t seed, const std::string& program, bool values) {
  return std::make_unique<OnServer>(seed, program, values);
}

}  // namespace pannier::history
