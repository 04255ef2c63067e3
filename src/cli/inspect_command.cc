#include <absl/strings/escaping.h>
#include <absl/strings/str_format.h>

#include <array>
#include <ctime>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "base/text.h"
#include "cli/command.h"
#include "cli/output.h"
#include "engine/support/settings.h"
#include "format/snapshot.h"
#include "format/trace_reader.h"

namespace pannier {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::array<std::string_view, 2> kFormatNames = {"table", "json"};
constexpr std::array kFormNames = {"none", "raw", "lz4"};
constexpr size_t kFlushSize = size_t{64} << 10;

// Only printable ASCII comes out, so that no text in a file can steer a terminal.
std::string Dump(const Json& json,
                 Json::error_handler_t bad_text = Json::error_handler_t::replace) {
  return json.dump(-1, ' ', /*ensure_ascii=*/true, bad_text);
}

bool IsUtf8(const Json& text) { return Dump(text) == Dump(text, Json::error_handler_t::ignore); }

// Prints what any kind of file holds: named facts, and then perhaps a list too long to keep.
class Description {
 public:
  Description(bool as_json, const Json& facts) : as_json_(as_json), text_(as_json ? "{" : "") {
    for (const auto& [name, value] : facts.items()) {
      if (as_json_) {
        text_ += absl::StrFormat("%s\n  \"%s\": %s", text_ == "{" ? "" : ",", name, Dump(value));
      } else {
        const std::string plain = value.is_string() ? value.get<std::string>() : Dump(value);
        text_ += absl::StrFormat("%-18s %s\n", name, plain);
      }
    }
  }

  void StartList(const std::string& heading) {
    text_ += as_json_ ? ",\n  \"list\": [" : "\n" + heading + "\n";
    has_list_ = true;
  }

  void AddToList(const std::string& item) {
    text_ += as_json_ ? (items_++ == 0 ? "\n    " : ",\n    ") + item : item + "\n";
    if (text_.size() >= kFlushSize) Print(std::exchange(text_, ""));
  }

  void Finish() {
    if (as_json_) text_ += has_list_ ? "\n  ]\n}\n" : "\n}\n";
    Print(text_);
  }

 private:
  const bool as_json_;
  std::string text_;
  bool has_list_ = false;
  uint64_t items_ = 0;
};

std::string UtcText(int64_t wall_ms) {
  const time_t seconds = wall_ms / 1000;
  tm parts = {};
  gmtime_r(&seconds, &parts);
  std::array<char, 64> text;
  return {text.data(), strftime(text.data(), text.size(), "%FT%TZ", &parts)};
}

Json SnapshotFacts(const SnapshotHeader& header, const SnapshotTotals& totals) {
  return {{"origin", header.origin == SnapshotHeader::Origin::kPlan ? "plan" : "save"},
          {"written", UtcText(header.written.wall_ms)},
          {"objective", NameOf(header.objective)},
          {"compression", header.compression == Compression::kLz4 ? "lz4" : "none"},
          {"budget_bytes", header.budget},
          {"entries", totals.entries},
          {"values", totals.values},
          {"compressed_values", totals.compressed_values},
          {"key_bytes", totals.key_bytes},
          {"original_bytes", totals.bytes},
          {"stored_bytes", totals.stored_bytes},
          {"uses", totals.uses}};
}

std::string EntryJson(const SnapshotEntry& entry) {
  Json json = {{"key", entry.key},
               {"size", entry.size},
               {"stored_size", entry.stored_size},
               {"cost", entry.cost},
               {"uses", entry.uses},
               {"value", kFormNames.at(static_cast<size_t>(entry.form))}};
  if (!IsUtf8(json["key"])) json["key_hex"] = absl::BytesToHexString(std::string(entry.key));
  if (entry.lifetime) json["ttl_ms"] = *entry.lifetime / kMillisecond;
  if (entry.idle) json["idle_ms"] = *entry.idle / kMillisecond;
  if (!entry.tags.empty()) json["tags"] = entry.tags;
  return Dump(json);
}

std::string EntryLine(const SnapshotEntry& entry) {
  return absl::StrFormat("%10d %12d %12d %11g  %-5s  %s", entry.uses, entry.size, entry.stored_size,
                         entry.cost, kFormNames.at(static_cast<size_t>(entry.form)),
                         absl::CHexEscape(std::string(entry.key)));
}

using EventKind = TraceEvent::Kind;

// In the order of the kinds: what one event is called, and their count.
constexpr std::array kEventNames = {"hit",   "miss",      "put",         "erase",
                                    "clear", "erase_tag", "erase_prefix"};
constexpr std::array kCountNames = {"hits",   "misses",     "puts",         "erases",
                                    "clears", "tag_erases", "prefix_erases"};

double Seconds(Nanos time) { return static_cast<double>(time) / kSecond; }
std::string Hex(uint64_t fingerprint) { return absl::StrFormat("%016x", fingerprint); }
bool HasSize(const TraceEvent& event) {
  return event.kind == EventKind::kHit || event.kind == EventKind::kPut;
}
bool HasFingerprint(const TraceEvent& event) {
  return event.names_a_key() || event.kind == EventKind::kEraseTag;
}

// Reads the trace to its end.
Json TraceFacts(TraceReader& reader) {
  std::array<uint64_t, kCountNames.size()> counts{};
  Nanos length = 0;
  while (const TraceEvent* event = reader.Next()) {
    ++counts.at(static_cast<size_t>(event->kind));
    length = event->time;
  }
  const TraceHeader& header = reader.header();
  const TraceTotals& totals = reader.totals();
  Json facts = {{"started", UtcText(header.started_ms)},
                {"seconds", Seconds(length)},
                {"sample", header.sample},
                {"keys", header.keys},
                {"policy", absl::CHexEscape(header.policy)},
                {"budget_bytes", header.budget},
                {"ttl_ms", header.ttl / kMillisecond},
                {"idle_ms", header.idle / kMillisecond},
                {"events", totals.events}};
  for (size_t i = 0; i < counts.size(); ++i) facts[kCountNames.at(i)] = counts.at(i);
  facts.update(Json{{"dropped", totals.dropped},
                    {"fell_behind", totals.fell_behind},
                    {"reached_max_size", totals.reached_cap},
                    {"write_failed", totals.write_failed},
                    {"cut_off", totals.cut_off}});
  return facts;
}

std::string EventJson(const TraceEvent& event, bool keys) {
  Json json = {{"time", Seconds(event.time)},
               {"event", kEventNames.at(static_cast<size_t>(event.kind))}};
  if (HasFingerprint(event)) json["fingerprint"] = Hex(event.fingerprint);
  if (keys && (event.names_a_key() || event.kind == EventKind::kErasePrefix)) {
    json["key"] = event.key;
    if (!IsUtf8(json["key"])) json["key_hex"] = absl::BytesToHexString(std::string(event.key));
  }
  if (HasSize(event)) json.update(Json{{"size", event.size}, {"cost", event.cost}});
  if (event.lifetime != kNever) json["ttl_ms"] = event.lifetime / kMillisecond;
  for (const uint64_t tag : event.tags) json["tags"].push_back(Hex(tag));
  return Dump(json);
}

std::string EventLine(const TraceEvent& event) {
  std::string line =
      absl::StrFormat("%14.6f  %-12s %24s  %16s  %s", Seconds(event.time),
                      kEventNames.at(static_cast<size_t>(event.kind)),
                      HasSize(event) ? absl::StrFormat("%12d %11g", event.size, event.cost) : "",
                      HasFingerprint(event) ? Hex(event.fingerprint) : "",
                      absl::CHexEscape(std::string(event.key)));
  if (event.key.empty()) line.erase(line.find_last_not_of(' ') + 1);
  return line;
}

class InspectCommand final : public Command {
 public:
  About about() const override {
    return {"inspect", "Verify a snapshot or a trace, and describe it",
            "A damaged file gives its cause and the exit status 1.\n"
            "\nExample:\n"
            "  pannier inspect monday.snapshot --list | head -30"};
  }

  std::vector<Flag> Flags() override {
    const auto take_path = [this](std::string_view path) {
      if (path_) throw std::invalid_argument("expected one file, got also " + Quote(path));
      if (path == "-") throw std::invalid_argument("expected a file; standard input will not do");
      path_ = path;
    };
    const auto take_format = [this](std::string_view name) {
      as_json_ = name == "json";
      if (!as_json_ && name != "table") ThrowUnknown("format", name, kFormatNames);
    };
    return {{"FILE", "", "The file to inspect", take_path, "", Flag::Kind::kOperands},
            {"--list", "", "Also list a snapshot's entries, or a trace's events",
             [this](std::string_view) { list_ = true; }, "", Flag::Kind::kSwitch},
            {"--format", "NAME", "table or json", take_format, "table"}};
  }

  void Run() override {
    BlockReader blocks(*path_);
    blocks.Is(kTraceKind) ? InspectTrace(std::move(blocks)) : InspectSnapshot(std::move(blocks));
  }

 private:
  // The facts that open the description of any kind of file.
  static Json FileFacts(const BlockReader& blocks, const FileKind& kind) {
    return {{"kind", kind.name}, {"version", blocks.version()}, {"file_bytes", blocks.file_size()}};
  }

  void InspectSnapshot(BlockReader blocks) const {
    Json facts = FileFacts(blocks, kSnapshotKind);
    const SnapshotReader reader(std::move(blocks));
    facts.update(SnapshotFacts(reader.header(), reader.Verify()));
    Description description(as_json_, facts);
    if (list_) {
      description.StartList("      uses         size       stored        cost  value  key");
      SnapshotCursor cursor(reader);
      while (const SnapshotEntry* entry = cursor.Next()) {
        description.AddToList(as_json_ ? EntryJson(*entry) : EntryLine(*entry));
      }
    }
    description.Finish();
  }

  void InspectTrace(BlockReader blocks) const {
    Json facts = FileFacts(blocks, kTraceKind);
    TraceReader reader(std::move(blocks));
    facts.update(TraceFacts(reader));
    for (const std::string& warning : reader.Warnings()) PrintWarning(*path_ + ": " + warning);
    Description description(as_json_, facts);
    if (list_) {
      description.StartList(
          "          time  event                size        cost       fingerprint  key");
      TraceReader again{BlockReader(*path_)};
      // No further than what was described, though the file may have grown.
      const TraceEvent* event = nullptr;
      while (again.totals().events < reader.totals().events && (event = again.Next()) != nullptr) {
        description.AddToList(as_json_ ? EventJson(*event, again.header().keys)
                                       : EventLine(*event));
      }
    }
    description.Finish();
  }

  std::optional<std::string> path_;
  bool list_ = false;
  bool as_json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeInspectCommand() { return std::make_unique<InspectCommand>(); }

}  // namespace pannier
