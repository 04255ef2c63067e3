#include "engine/fleet/redis/session.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <new>
#include <utility>

#include "engine/ops/get.h"

namespace pannier::redis {
namespace {

using Kind = Change::Kind;
using Op = Request::Op;

// The outbox is outside the budget. It holds values up to this part of it, but at least two of the
// largest.
constexpr uint64_t kOutboxesInBudget = 16;
constexpr uint64_t kLeastOutbox = 2 * kLargestStoredValue + (1 << 20);

// A server that has answered nothing for this long is not just busy.
constexpr Nanos kLongestBatch = 500 * kMillisecond;
constexpr Nanos kLongestWaitForHooks = 100 * kMillisecond;

Op OperationFor(Kind kind) {
  constexpr std::array kOperations = {Op::kPut,      Op::kTouch,       Op::kErase,
                                      Op::kEraseTag, Op::kErasePrefix, Op::kClear};
  return kOperations.at(static_cast<size_t>(kind) - 1);
}

Status StatusOfUpdate(std::string_view code) {
  if (code == "conflict" || code == "absent") return Status::kConflict;
  if (code == "not_a_number") return Status::kNotANumber;
  if (code == "overflow") return Status::kOverflow;
  return code == "bad_tags" ? Status::kBadTags : Status::kUnavailable;
}

// The digits, with any sign, behind the prefix that the request carries.
int64_t SumOf(std::string_view counter, const Request& increment) {
  std::vector<std::string> tags;
  SharedValue sent;
  DecodeValue(increment.value, tags, sent);
  if (counter.starts_with(sent.bytes) && counter != sent.bytes) {
    counter.remove_prefix(sent.bytes.size());
  }
  int64_t sum = 0;
  std::from_chars(counter.data(), counter.data() + counter.size(), sum);
  return sum;
}

bool IsNoSync(const Request& request) { return request.op != Op::kSync; }

[[noreturn]] void ThrowNonsense(const char* message) {
  throw ServerError(ServerError::Kind::kNonsense, message);
}

}  // namespace

Session::Session(Fleet& fleet, Standing& standing)
    : outbox(std::max(fleet.core.options.budget / kOutboxesInBudget, kLeastOutbox)),
      replica(fleet, standing, outbox),
      leases(fleet, standing.health, outbox, due.listeners),
      fleet_(fleet),
      standing_(standing) {}

void Session::Publish(const Change& change) noexcept try {
  if (outbox.is_overflowing()) return Overflow();
  Request request = {.op = OperationFor(change.kind), .name = std::string(change.name)};
  SharedValue value = change.value;
  const size_t size = value.bytes.size();
  if (request.op < Op::kErase && health_.is_down()) request.op = Op::kErase;
  if (request.op == Op::kPut) {
    const bool is_stored =
        fleet_.options.values && size <= kLargestStoredValue && outbox.has_room_for(size);
    request.erasures = replica.erasures();
    value.token = fleet_.NewToken();
    if (!is_stored || size > kLargestLoggedValue) {
      request.extra = Fingerprint(value.bytes, value.token);
    }
    if (!is_stored) {
      request.op = Op::kAnnounce;
      value.is_fingerprint = true;
      value.bytes = request.extra;
    }
  }
  if (request.op < Op::kErase) request.Carry(value);
  outbox.Add(std::move(request));
} catch (const std::bad_alloc&) {
  Overflow();
}

void Session::Overflow() noexcept try {
  GiveUpIf([](const Request& request) { return request.needs_fence(); });
  outbox.ReplaceWritesWithClear();
  ++standing_.stats.errors;
  standing_.stats.last_error = "too many writes were queued, so the fleet is cleared instead";
} catch (const std::bad_alloc&) {
  return;
}

bool Session::is_backlogged() const {
  return outbox.is_half_full() && SystemTime() - last_answer_ < kLongestBatch;
}

Future Session::Ask(Request request, Status if_unanswered) {
  if (request.op != Op::kSync) {
    if (!health_.is_worth_asking() || !outbox.has_room_for(request.value.size() / 2)) {
      return Future({if_unanswered});
    }
    request.deadline = request.queued + health_.timeout;
  }
  auto call = std::make_shared<PendingCall>(request.deadline, if_unanswered);
  request.call = call;
  outbox.Add(std::move(request));
  return Future(std::move(call));
}

const std::list<Request>& Session::BeginExchange() {
  std::list<Request>& batch = outbox.TakeBatch();
  const Nanos now = exchange_began_ = SystemTime();
  for (Request& request : batch) {
    if (request.expiry != kNever && !request.value.empty()) {
      SetLifetime(request.value, request.expiry - std::min(request.expiry, now));
    }
  }
  return batch;
}

bool Session::EndExchange(const ScriptReply& reply) {
  LogPosition& position = standing_.position;
  const LogPosition before = position;
  health_.OnAnswer();
  last_answer_ = SystemTime();
  if (reply.has_gap || reply.before.epoch != position.epoch) replica.StartAfresh(reply.before);
  if (!replica.Apply(reply.records) || position.number > reply.before.number) {
    ThrowNonsense("the log's records are out of order");
  }
  const bool is_up_to_date = position == reply.before;
  const bool is_stuck =
      position == before && reply.answers.empty() && (!is_up_to_date || outbox.batch_size() != 0);
  if (is_stuck || reply.answers.size() > (is_up_to_date ? outbox.batch_size() : 0)) {
    ThrowNonsense("the answers do not match the requests");
  }

  const Nanos age = SystemTime() - exchange_began_;
  for (const Answer& answer : reply.answers) Settle(outbox.PopAnswered(), answer, age);
  outbox.ReturnBatch();
  if (is_up_to_date) {
    // The records between are the batch's own.
    position.number = reply.after;
    health_.OnUpToDate(exchange_began_);
  }
  exchange_began_ = kNever;
  return is_up_to_date;
}

void Session::OnError(const ServerError& error, std::string_view writer) {
  health_.OnDisconnected();
  last_answer_ = 0;
  const bool was_exchanging = std::exchange(exchange_began_, kNever) != kNever;
  if (error.kind == ServerError::Kind::kNonsense) replica.StartAfresh({});
  if (error.kind == ServerError::Kind::kRefused || !was_exchanging) return outbox.ReturnBatch();
  GiveUpIf([](const Request& request) { return request.needs_fence(); });
  outbox.AbandonBatch(writer);
}

void Session::OnDown() {
  if (health_.is_down()) return;
  health_.OnDown();
  GiveUpIf(IsNoSync);
  outbox.TurnPutsIntoErases();
}

void Session::Tick(Nanos now) {
  bool is_late = now >= Later(exchange_began_, health_.timeout);
  if (now >= outbox.next_deadline()) {
    GiveUpIf([&](const Request& request) {
      is_late |= now >= request.deadline && IsNoSync(request);
      return now >= request.deadline;
    });
  }
  if (is_late && health_.is_worth_asking()) OnLate();
  leases.Tick(now);
  while (!held_syncs_.empty() && held_syncs_.begin()->first <= now) {
    Append(due.listeners, held_syncs_.extract(held_syncs_.begin()).mapped()->End({}));
  }
}

void Session::Hold(const std::shared_ptr<PendingCall>& sync) {
  const Nanos now = SystemTime();
  const Nanos left = sync->deadline - std::min(sync->deadline, now);
  held_syncs_.emplace(now + std::min(left / 2, kLongestWaitForHooks), sync);
}

Nanos Session::NextTick() const {
  const Nanos late = health_.is_worth_asking() ? Later(exchange_began_, health_.timeout) : kNever;
  const Nanos held = held_syncs_.empty() ? kNever : held_syncs_.begin()->first;
  return std::min({late, held, outbox.next_deadline(), leases.next_tick()});
}

void Session::Close() {
  GiveUpIf([](const Request& /*request*/) { return true; });
  leases.Close();
}

void Session::Settle(Request request, const Answer& answer, Nanos age) {
  SharedValue decoded;
  bool has_value = false;
  try {
    has_value = answer.code == "value" && DecodeValue(answer.value, tags_, decoded) &&
                !decoded.is_fingerprint && decoded.format == fleet_.format;
  } catch (const std::bad_alloc&) {
    // Its caller must be told all the same.
  }
  const SharedValue* const value = has_value ? &decoded : nullptr;
  if (request.is_write() && request.op != Op::kFence) ++standing_.stats.sent;
  switch (request.op) {
    case Op::kPut:
      return replica.OnAcknowledged(request);
    case Op::kTouch:
      return End(request, {answer.code == "miss" ? Status::kMiss : Status::kOk});
    case Op::kRefresh:
      return replica.OnRefreshed(request, value, age);
    case Op::kGet:
    case Op::kGetWithToken:
    case Op::kClaim:
      return SettleGet(request, value, answer.code, age);
    case Op::kPutIf:
    case Op::kIncrement:
      return SettleUpdate(request, value, answer.code, age);
    case Op::kSync:
      return SettleSync(request);
    default:
      return;
  }
}

void Session::SettleGet(Request& request, const SharedValue* value, std::string_view code,
                        Nanos age) {
  if (request.op != Op::kGetWithToken && code != "wait") {
    ++(value != nullptr ? standing_.stats.hits : standing_.stats.misses);
  }
  if (value == nullptr) {
    if (request.op == Op::kClaim) return leases.OnAnswer(request, code);
    // Conditions are judged by the server, so a copy that it lacks would mislead the caller.
    if (request.op == Op::kGetWithToken && Contains(fleet_.core, request.name)) {
      replica.Drop(request.name);
    }
    return End(request, {Status::kMiss});
  }
  const bool is_current = replica.Keep(request.name, *value, age);
  Value copy;
  try {
    copy = Value::Copy(value->bytes);
  } catch (const std::bad_alloc&) {
    return request.load != nullptr ? leases.OnAnswer(request, {})
                                   : End(request, {Status::kOutOfMemory});
  }
  if (request.load == nullptr) {
    return End(request, {Status::kOk, std::move(copy), static_cast<int64_t>(value->token)});
  }
  // Some of the waiters may have come after the write that voids it, so all ask again.
  leases.End(*request.load, {.value = std::move(copy), .error = nullptr, .spoiled = !is_current});
}

void Session::SettleUpdate(Request& request, const SharedValue* value, std::string_view code,
                           Nanos age) {
  const bool was_written = code == "value" || code == "ok";
  if (was_written) ++standing_.stats.sent;
  if (value != nullptr) {
    replica.Keep(request.name, *value, age);
    return End(request,
               {.number = request.op == Op::kIncrement ? SumOf(value->bytes, request) : 0});
  }
  if (was_written || (code == "absent" && Contains(fleet_.core, request.name))) {
    replica.Drop(request.name);
  }
  End(request, {code == "ok" ? request.refusal : StatusOfUpdate(code)});
}

void Session::SettleSync(Request& request) {
  if (request.call == nullptr) return;
  try {
    if (replica.is_refreshing() && !std::exchange(request.has_awaited_refreshes, true)) {
      return outbox.Add(request);
    }
    due.syncs.push_back(request.call);
  } catch (const std::bad_alloc&) {
    End(request, {Status::kOutOfMemory});
  }
}

void Session::End(Request& request, Future::Result result) {
  if (request.call != nullptr) Append(due.listeners, request.call->End(std::move(result)));
}

template <typename Predicate>
void Session::GiveUpIf(Predicate predicate) {
  outbox.GiveUpIf([&](Request& request) {
    if (!predicate(request)) return false;
    if (request.op == Op::kRefresh) replica.OnRefreshed(request, nullptr, 0);
    if (request.op == Op::kClaim) leases.OnAnswer(request, {});
    if (request.call != nullptr) End(request, {request.call->if_unanswered});
    return true;
  });
}

void Session::OnLate() {
  health_.OnLate();
  GiveUpIf(IsNoSync);
  ++standing_.stats.errors;
  standing_.stats.last_error = "the server did not answer within fleet.timeout";
}

}  // namespace pannier::redis
