#include <absl/strings/str_format.h>

#include <algorithm>
#include <chrono>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/file.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/output.h"
#include "engine/fleet/change.h"
#include "engine/support/fleet_settings.h"
#include "pannier/cache.h"

namespace pannier {
namespace {

using Kind = Change::Kind;

constexpr uint64_t kBudget = 1 << 20;
// An operator can wait longer than a request.
constexpr std::chrono::seconds kLeastTimeout(2);

class FleetCommand final : public Command {
 public:
  About about() const override {
    return {"fleet", "Show a fleet's state, or erase from all of its caches",
            "A password may also come from fleet.password_file=FILE or PANNIER_FLEET_PASSWORD.\n"
            "\nExamples:\n"
            "  pannier fleet host:/run/shop/cache.ring --erase /index.html\n"
            "  pannier fleet redis://cache.internal:6379 --name shop --erase-tag user:7"};
  }

  std::vector<Flag> Flags() override {
    const auto take_format = [this](std::string_view name) {
      if (name != "table" && name != "json") {
        throw std::invalid_argument("expected table or json, got " + Quote(name));
      }
      json_ = name == "json";
    };
    return {{"fleet", "ADDRESS",
             "The fleet's address and any fleet.* settings, or a whole settings string",
             [this](std::string_view text) { TakeOperand(text); }, "", Flag::Kind::kOperands},
            {"--name", "NAME", "The fleet's name (default: pannier)",
             [this](std::string_view name) { name_ = CheckedFleetName(name); }},
            EraseFlag("--erase", "KEY", Kind::kErase, kMaxKeySize),
            EraseFlag("--erase-tag", "TAG", Kind::kEraseTag, kMaxTagSize),
            EraseFlag("--erase-prefix", "PREFIX", Kind::kErasePrefix, kMaxKeySize),
            {"--clear", "", "Erase everything",
             [this](std::string_view) {
               erases_.push_back({Kind::kClear, ""});
             },
             "", Flag::Kind::kSwitch},
            {"--format", "NAME", "table or json", take_format, "table"}};
  }

  void Run() override {
    Cache cache(Options{.budget = kBudget, .fleet = Fleet()});
    const auto start = std::chrono::steady_clock::now();
    Sync(cache, "the fleet cannot be reached");
    const std::chrono::duration<double, std::milli> round_trip =
        std::chrono::steady_clock::now() - start;
    for (const auto& [kind, name] : erases_) {
      if (kind == Kind::kErase) cache.Erase(name);
      if (kind == Kind::kEraseTag) cache.EraseTag(name);
      if (kind == Kind::kErasePrefix) cache.ErasePrefix(name);
      if (kind == Kind::kClear) cache.Clear();
    }
    Sync(cache, "the erases were not acknowledged");

    const FleetStats stats = cache.GetStats().fleet;
    if (json_) {
      const nlohmann::ordered_json figures = {{"state", NameOf(stats.state)},
                                              {"name", cache.options().fleet.name},
                                              {"address", stats.address},
                                              {"position", stats.position},
                                              {"round_trip_ms", round_trip.count()},
                                              {"erases", erases_.size()}};
      return Print(figures.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
    }
    Print(absl::StrFormat(
        "State       %s\nName        %s\nAddress     %s\nPosition    %d\nRound trip  %.2f ms\n"
        "Erases      %d\n",
        std::string(NameOf(stats.state)), cache.options().fleet.name, Quote(stats.address),
        stats.position, round_trip.count(), erases_.size()));
  }

 private:
  struct Erase {
    Kind kind;
    std::string name;
  };

  Flag EraseFlag(const char* flag, const char* what, Kind kind, size_t longest) {
    const auto take = [this, kind, longest](std::string_view name) {
      if (name.size() > longest) {
        throw std::invalid_argument("the most is " + std::to_string(longest) + " bytes");
      }
      // As from a shell variable that was never set.
      if (name.empty() && kind == Kind::kErasePrefix) {
        throw std::invalid_argument("an empty prefix would erase everything; use --clear for that");
      }
      erases_.push_back({kind, std::string(name)});
    };
    return {flag, what, std::string("Erase by this ") + what + "; may be repeated",
            take, "",   Flag::Kind::kRepeated};
  }

  void TakeOperand(std::string_view text) {
    if (text.find('=') < text.find(':')) {
      settings_.append(text) += ' ';
    } else if (address_) {
      throw std::invalid_argument("expected one address; to erase a key, write --erase KEY");
    } else {
      address_ = CheckedFleetAddress(text);
    }
  }

  // Of an application's settings only these are taken. Its trace, for one, would be overwritten.
  FleetOptions Fleet() const {
    FleetOptions fleet = Options::Parse(settings_).fleet;
    fleet.address = address_.value_or(fleet.address);
    fleet.name = name_.value_or(fleet.name);
    fleet.timeout = std::max<std::chrono::milliseconds>(fleet.timeout, kLeastTimeout);
    if (fleet.address.empty()) throw std::invalid_argument("the settings name no fleet");
    // A slip in the path must not make a new ring, and erase from that.
    if (const auto path = RingPath(fleet.address)) File::OpenToRead(std::string(*path));
    return fleet;
  }

  static void Sync(Cache& cache, const std::string& failure) {
    if (cache.Sync(cache.options().fleet.timeout) == Status::kOk) return;
    throw std::runtime_error(failure + ": " + cache.GetStats().fleet.last_error);
  }

  std::optional<std::string> address_;
  std::optional<std::string> name_;
  std::string settings_;
  std::vector<Erase> erases_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeFleetCommand() { return std::make_unique<FleetCommand>(); }

}  // namespace pannier
