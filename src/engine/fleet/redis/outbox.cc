#include "engine/fleet/redis/outbox.h"

#include <algorithm>
#include <new>
#include <utility>

namespace pannier::redis {
namespace {

using Op = Request::Op;

// So that one script holds the server up for a few milliseconds at most.
constexpr size_t kMostRequestsInBatch = 256;
constexpr size_t kMostBytesInBatch = 1 << 20;

bool IsAwaited(const Request& request) {
  return request.deadline != kNever || request.call != nullptr;
}

}  // namespace

void Outbox::Add(Request request) {
  std::list<Request> node(1);
  Names* const names = NamesFor(request);
  if (names != nullptr && request.is_write()) names->try_emplace(request.name);

  bytes_ += request.size();
  next_deadline_ = std::min(next_deadline_, request.deadline);
  if (Name* const name = NameOf(request)) {
    // A touch builds on the write before it.
    const bool replaces = request.is_write_to_key() && request.op != Op::kTouch;
    if (request.is_write_to_key()) name->ends_with_put = request.op <= Op::kAnnounce;
    if (replaces && name->replaceable != nullptr && name->broad_erases == broad_erases_) {
      bytes_ -= name->replaceable->size();
      request.queued = name->replaceable->queued;
      *name->replaceable = std::move(request);
      return;
    }
    if (!request.has_key()) ++broad_erases_;
    if (request.is_write()) ++name->writes;
    name->replaceable = replaces ? &node.front() : nullptr;
    name->broad_erases = broad_erases_;
  }
  if (request.is_write()) ++writes_;
  node.front() = std::move(request);
  unsent_.splice(unsent_.end(), node);
}

void Outbox::ReplaceWritesWithClear() noexcept {
  must_clear_ = true;
  unsent_.remove_if([&](const Request& request) {
    if (!request.is_write() || request.op == Op::kFence || request.call != nullptr) return false;
    Forget(request);
    return true;
  });
}

bool Outbox::WouldVoid(std::string_view key, std::span<const std::string> tags) const {
  if (writes() == 0) return false;
  return must_clear_ || keys_.contains(key) ||
         std::ranges::any_of(prefixes_, [&](const auto& p) { return key.starts_with(p.first); }) ||
         std::ranges::any_of(tags, [&](const std::string& tag) { return tags_.contains(tag); });
}

bool Outbox::HasPut(std::string_view key) const {
  const auto found = keys_.find(key);
  return found != keys_.end() && found->second.ends_with_put;
}

std::list<Request>& Outbox::TakeBatch() {
  if (must_clear_) {
    // After the fences, or an abandoned put could follow it.
    const auto place = std::ranges::find_if(
        unsent_, [](const Request& request) { return request.op != Op::kFence; });
    std::list<Request> clear = {{.op = Op::kClear}};
    ++prefixes_[""].writes;
    ++writes_;
    bytes_ += clear.front().size();
    unsent_.splice(place, clear);
    must_clear_ = false;
  }
  for (size_t bytes = 0;
       !unsent_.empty() && sent_.size() < kMostRequestsInBatch && bytes < kMostBytesInBatch;) {
    Request& request = unsent_.front();
    Name* const name = NameOf(request);
    if (name != nullptr && name->replaceable == &request) name->replaceable = nullptr;
    bytes += request.size();
    sent_.splice(sent_.end(), unsent_, unsent_.begin());
  }
  return sent_;
}

Request Outbox::PopAnswered() {
  Forget(sent_.front());
  Request request = std::move(sent_.front());
  sent_.pop_front();
  return request;
}

void Outbox::ReturnBatch() noexcept {
  if (sent_.empty()) return;
  sent_.remove_if([&](const Request& request) {
    const bool was_given_up = request.is_question() && !IsAwaited(request);
    if (was_given_up) Forget(request);
    return was_given_up;
  });
  unsent_.splice(unsent_.begin(), sent_);
  // The clear must follow these, which are older than the writes that it stands for.
  if (must_clear_) ReplaceWritesWithClear();
}

void Outbox::AbandonBatch(std::string_view writer) noexcept {
  const bool needs_fence = std::ranges::any_of(sent_, &Request::needs_fence);
  ReturnBatch();
  TurnPutsIntoErases();
  if (!needs_fence) return;
  try {
    bytes_ += unsent_.emplace_front(Request{.op = Op::kFence, .name = std::string(writer)}).size();
    ++writes_;
  } catch (const std::bad_alloc&) {
    ReplaceWritesWithClear();
  }
}

void Outbox::TurnPutsIntoErases() noexcept {
  for (Request& request : unsent_) {
    if (!request.is_write_to_key() && request.op != Op::kFill) continue;
    bytes_ -= request.size();
    request.op = request.op == Op::kFill ? Op::kRelease : Op::kErase;
    std::string().swap(request.value);
    bytes_ += request.size();
    if (request.op == Op::kErase) NameOf(request)->ends_with_put = false;
  }
}

void Outbox::GiveUpIf(const std::function<bool(Request&)>& give_up) {
  Nanos earliest = kNever;
  const auto is_given_up = [&](Request& request) {
    if (!IsAwaited(request)) return false;
    if (!give_up(request)) {
      earliest = std::min(earliest, request.deadline);
      return false;
    }
    request.deadline = kNever;
    request.call = nullptr;
    request.load = nullptr;
    return true;
  };
  for (Request& request : sent_) is_given_up(request);
  for (auto at = unsent_.begin(); at != unsent_.end();) {
    const bool drops = is_given_up(*at) && at->is_question();
    if (drops) Forget(*at);
    at = drops ? unsent_.erase(at) : std::next(at);
  }
  next_deadline_ = earliest;
}

Nanos Outbox::OldestWrite() const {
  for (const std::list<Request>* requests : {&sent_, &unsent_}) {
    const auto oldest = std::ranges::find_if(*requests, &Request::is_write);
    if (oldest != requests->end()) return oldest->queued;
  }
  return kNever;
}

Outbox::Names* Outbox::NamesFor(const Request& request) {
  if (request.has_key()) return &keys_;
  if (request.op == Op::kEraseTag) return &tags_;
  return request.op == Op::kErasePrefix || request.op == Op::kClear ? &prefixes_ : nullptr;
}

Outbox::Name* Outbox::NameOf(const Request& request) {
  Names* const names = NamesFor(request);
  if (names == nullptr) return nullptr;
  const auto found = names->find(request.name);
  return found != names->end() ? &found->second : nullptr;
}

void Outbox::Forget(const Request& request) {
  bytes_ -= request.size();
  if (!request.is_write()) return;
  --writes_;
  Name* const name = NameOf(request);
  if (name == nullptr) return;
  if (name->replaceable == &request) name->replaceable = nullptr;
  if (--name->writes == 0) NamesFor(request)->erase(request.name);
}

}  // namespace pannier::redis
