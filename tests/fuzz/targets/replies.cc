// What a fleet's server sends. The input's first byte is the size of the pieces in which the rest
// arrives. Each reply goes on to a session that has every kind of request outstanding, as it would
// from a Client. There is no socket.

#include <array>
#include <optional>
#include <utility>

#include "engine/engine.h"
#include "engine/fleet/redis/connection.h"
#include "engine/fleet/redis/session.h"
#include "fuzz/targets/target.h"

namespace pannier::fuzz {
namespace {

using redis::Reply;
using redis::Request;
using redis::ServerError;
using Kind = Change::Kind;
using Op = Request::Op;

constexpr redis::LogPosition kFirstPosition = {.epoch = 7, .number = 10};

bool AreEqual(const Reply& a, const Reply& b) {
  return a.type == b.type && a.integer == b.integer && a.text == b.text &&
         std::ranges::equal(a.elements, b.elements, AreEqual);
}

struct Stream {
  std::vector<Reply> replies;
  std::optional<ServerError> error;  // After those.
};

Stream Read(std::string_view bytes, size_t piece_size) {
  Stream stream;
  try {
    redis::ReplyReader reader;
    for (size_t at = 0; at < bytes.size(); at += piece_size) {
      reader.Feed(bytes.substr(at, piece_size));
      while (std::optional<Reply> reply = reader.Next())
        stream.replies.push_back(std::move(*reply));
    }
  } catch (const ServerError& error) {
    stream.error = error;
  }
  return stream;
}

// Stands in for the fleet and its client.
class Listener final : public Fleet {
 public:
  explicit Listener(Cache& cache) : Fleet(Engine::Of(cache)), cache_(cache) {
    standing_.position = kFirstPosition;
    core.peers = this;
  }
  ~Listener() override {
    claims_.clear();
    core.peers = nullptr;
  }

  void OnReply(const Reply& reply) {
    redis::ThrowIfError(reply);
    // A client can tell the two by their connections.
    if (reply.type == Reply::Type::kNil || reply.elements.size() == 1) {
      const std::vector<redis::LogRecord> records = redis::ReadLogReply(reply);
      const Lock lock(*this);
      return void(session_.replica.Apply(records));
    }
    const redis::ScriptReply read = redis::ReadScriptReply(reply);
    const Lock lock(*this);
    session_.EndExchange(read);
    is_exchanging_ = false;
  }

  void OnError(const ServerError& error) {
    CheckMessage(error.what());
    const Lock lock(*this);
    session_.OnError(error, "writer");
    is_exchanging_ = false;
    if (error.kind == ServerError::Kind::kNonsense) {
      Require(!cache_.Contains("held"), "nonsense clears the cache");
    }
  }

  void BeginExchange() {
    if (std::exchange(is_exchanging_, true)) return;
    CompleteLoads();
    if (session_.outbox.empty()) AskForEverything();
    const Lock lock(*this);
    const redis::ScriptCall call = {"digest", options.name, format, "writer", standing_.position};
    redis::FormatScriptCall(call, session_.BeginExchange());
  }

  void Finish() {
    is_finished_ = true;
    {
      const Lock lock(*this);
      session_.Close();
    }
    for (const auto& sync : session_.due.syncs) static_cast<void>(sync->End({}));
    for (Future& future : futures_) {
      Require(future.Wait(std::chrono::milliseconds(0)), "no caller is left waiting");
    }
    CompleteLoads();
  }

 private:
  // In the order of Request::Op. The rest come of the replies.
  void AskForEverything() {
    cache_.Put("held", "old", {.tags = {"tag"}});
    {
      const Lock lock(*this);
      const SharedValue value = {.lifetime = 3600 * kSecond, .format = format, .bytes = "n="};
      session_.Publish({Kind::kPut, "put", value});
      Request announce = {.op = Op::kAnnounce, .name = "announced"};
      announce.Carry(value);
      session_.outbox.Add(std::move(announce));
      session_.Publish({Kind::kTouch, "touched", value});
      for (const Kind kind : {Kind::kErase, Kind::kEraseTag, Kind::kErasePrefix, Kind::kClear}) {
        session_.Publish({kind, kind == Kind::kClear ? "" : "erased"});
      }
      session_.outbox.Add({.op = Op::kFence, .name = "earlier writer"});
      for (const Op op :
           {Op::kTouch, Op::kGet, Op::kGetWithToken, Op::kPutIf, Op::kIncrement, Op::kSync}) {
        Request request = {.op = op, .name = op == Op::kGetWithToken ? "held" : "asked"};
        request.Carry(value);
        futures_.push_back(session_.Ask(std::move(request), Status::kUnavailable));
      }
      session_.outbox.Add({.op = Op::kRefresh, .name = "held", .deadline = kNever - 1});
      for (const Op op : {Op::kRenew, Op::kFill, Op::kRelease}) {
        session_.outbox.Add({.op = op, .name = "leased"});
      }
    }
    claims_.push_back(cache_.GetOrClaim("loaded" + std::to_string(claims_.size())));
  }

  void CompleteLoads() {
    for (Claim& claim : claims_) {
      if (claim.role() == Claim::Role::kWait) claim.Wait(std::chrono::milliseconds(0));
      if (claim.role() == Claim::Role::kLoad) claim.Complete("loaded");
    }
  }

  bool WillAsk(HashedKey /*key*/) noexcept override { return !is_finished_; }
  void Ask(const std::shared_ptr<PendingLoad>& load) noexcept override {
    const Lock lock(*this);
    session_.leases.Add(load);
  }
  void OnLoaded(PendingLoad& load, const EntrySpec& /*spec*/,
                std::string_view value) noexcept override {
    const Lock lock(*this);
    session_.leases.OnLoaded(load, {.format = format, .bytes = value});
  }
  void OnEnded(PendingLoad& load, bool failed) noexcept override {
    const Lock lock(*this);
    session_.leases.OnEnded(load, failed);
  }

  Future Sync(std::chrono::milliseconds /*limit*/) override { return Future({Status::kOk}); }
  void BeforeWriting() noexcept override {}
  void Publish(const Change& /*change*/) noexcept override {}
  void Refresh(const std::string_view* /*key*/) noexcept override {}
  FleetStats GetStats() override { return {}; }

  Cache& cache_;
  redis::Standing standing_{options};
  redis::Session session_{*this, standing_};
  bool is_exchanging_ = false;
  bool is_finished_ = false;
  std::vector<Future> futures_;
  std::vector<Claim> claims_;
};

bool Run(std::string_view input) {
  if (input.empty()) return false;
  const Stream stream = Read(input.substr(1), 1 + static_cast<uint8_t>(input[0]));
  const Stream whole = Read(input.substr(1), input.size());
  Require(std::ranges::equal(stream.replies, whole.replies, AreEqual) &&
              stream.error.has_value() == whole.error.has_value(),
          "the pieces make no difference");

  Options options = {.budget = 256 << 10, .seed = 1, .clock = ClockSource::kManual};
  options.fleet.timeout = std::chrono::hours(1);
  Cache cache(options);
  Listener listener(cache);
  bool is_accepted = !stream.error && !stream.replies.empty();
  for (const Reply& reply : stream.replies) {
    listener.BeginExchange();
    try {
      listener.OnReply(reply);
    } catch (const ServerError& error) {
      listener.OnError(error);
      is_accepted &= reply.type == Reply::Type::kError;
    }
  }
  if (stream.error) listener.OnError(*stream.error);
  listener.Finish();
  const Stats stats = cache.GetStats();
  Require(stats.bytes <= stats.budget, "the cache is within its budget");
  return is_accepted;
}

std::string Text(std::string_view text) {
  return "$" + std::to_string(text.size()) + "\r\n" + std::string(text) + "\r\n";
}

std::string Number(uint64_t number) { return ":" + std::to_string(number) + "\r\n"; }

std::string Array(const std::vector<std::string>& elements) {
  std::string array = "*" + std::to_string(elements.size()) + "\r\n";
  for (const std::string& element : elements) array += element;
  return array;
}

std::string Encoded(SharedValue value) {
  value.format = StableHash(FleetOptions().format);
  std::string encoded;
  AppendValue(encoded, value);
  return Text(encoded);
}

std::string Record(int number, std::string_view operation, std::string_view name,
                   const std::string& value = Text("")) {
  return Array({Text(std::to_string(kFirstPosition.epoch) + "-" + std::to_string(number)),
                Array({Text(operation), Text(name), Text("value"), value})});
}

std::string ScriptReply(uint64_t head, const std::vector<std::string>& records,
                        const std::vector<std::string>& answers, bool has_gap = false) {
  return Array({Number(kFirstPosition.epoch), Number(head), Number(head), Number(has_gap ? 1 : 0),
                Array(records), Array(answers)});
}

std::vector<std::string> MakeSeeds() {
  const std::array<std::string, 1> tags = {"tag"};
  const std::string value =
      Encoded({.lifetime = kSecond, .token = 1, .tags = tags, .bytes = "n=5"});
  const std::string found = Array({Text("value"), value});
  const std::string print = Fingerprint("other", 1);
  const std::string ok = Text("ok");
  const std::string miss = Text("miss");
  const auto answers = [&](std::vector<std::string> to_questions) {
    constexpr size_t kWrites = 8;
    to_questions.insert(to_questions.begin(), kWrites, ok);
    return to_questions;
  };
  const auto log = [](const std::vector<std::string>& records) {
    return Array({Array({Text("log"), Array(records)})});
  };
  // Once the writes are out of the way, records are no longer voided by them.
  const std::string writes_only = ScriptReply(10, {}, answers({}));
  return {
      "\x01" + ScriptReply(10, {},
                           answers({ok, found, found, found, found, ok, found, ok, ok, ok, found})),
      "\x07" +
          ScriptReply(10, {},
                      answers({miss, miss, miss, Text("absent"), Text("overflow"), ok, miss, ok, ok,
                               ok, Text("lease")})) +
          ScriptReply(10, {}, {ok}),
      "\x40" + writes_only +
          ScriptReply(
              13,
              {Record(11, "put", "held", value), Record(12, "touch", "held", value),
               Record(13, "put", "held", Encoded({.is_fingerprint = true, .bytes = print}))},
              {ok, miss, found, ok, Text("full"), ok, found, ok, ok, ok, Text("wait")}),
      "\x03" +
          log({Record(11, "erase", "held"), Record(12, "tag", "tag"), Record(13, "prefix", "h"),
               Record(14, "fence", "1"), Record(15, "clear", "")}) +
          "*-1\r\n" + ScriptReply(99, {}, {}, /*has_gap=*/true),
      "\x02-MOVED 1 node.invalid:7000\r\n-NOAUTH who\r\n-ERR script\r\n" +
          ScriptReply(10, {}, {ok})};
}

}  // namespace

std::vector<Target> ReplyTargets() {
  if (!redis::kHasHiredis) return {};
  return {{"replies", Run, MakeSeeds}};
}

}  // namespace pannier::fuzz
