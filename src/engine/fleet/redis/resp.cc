#include "engine/fleet/redis/resp.h"

#ifdef PANNIER_HAS_HIREDIS
#include <hiredis/hiredis.h>
#endif

#include <memory>
#include <new>
#include <utility>

#include "base/text.h"
#include "engine/fleet/redis/server_error.h"

namespace pannier::redis {

#ifdef PANNIER_HAS_HIREDIS

const bool kHasHiredis = true;

std::string FormatCommand(std::span<const std::string_view> arguments) {
  std::vector<const char*> starts;
  std::vector<size_t> sizes;
  starts.reserve(arguments.size());
  sizes.reserve(arguments.size());
  for (const std::string_view argument : arguments) {
    starts.push_back(argument.empty() ? "" : argument.data());
    sizes.push_back(argument.size());
  }
  char* bytes = nullptr;
  const auto size =
      redisFormatCommandArgv(&bytes, static_cast<int>(starts.size()), starts.data(), sizes.data());
  if (size < 0) throw std::bad_alloc();
  const std::unique_ptr<char, void (*)(char*)> owner(bytes, redisFreeCommand);
  return {bytes, static_cast<size_t>(size)};
}

// hiredis's own callbacks would allocate an array for whatever count a reply claims.
struct ReplyReader::Builder {
  // Null makes hiredis fail. A parent stays in place until its last element has been read.
  static void* Add(const redisReadTask* task, Reply::Type type, int64_t integer = 0,
                   std::string_view text = {}) noexcept try {
    auto& reader = *static_cast<ReplyReader*>(task->privdata);
    size_t depth = 0;
    for (const redisReadTask* above = task; above != nullptr; above = above->parent) ++depth;
    if (++reader.elements_ > kMostElements || depth > kMostDepth) return nullptr;
    Reply& reply = task->parent == nullptr
                       ? reader.reply_
                       : static_cast<Reply*>(task->parent->obj)->elements.emplace_back();
    reply = {type, integer, std::string(text)};
    return &reply;
  } catch (const std::bad_alloc&) {
    return nullptr;
  }

  // By name and with `auto`, since hiredis 0.14 and 1.x differ in their order and types.
  static redisReplyObjectFunctions* Functions() {
    static constinit redisReplyObjectFunctions functions = [] {
      redisReplyObjectFunctions all = {};
      all.createString = [](const redisReadTask* task, char* bytes, size_t size) {
        const bool is_error = task->type == REDIS_REPLY_ERROR;
        return Add(task, is_error ? Reply::Type::kError : Reply::Type::kString, 0, {bytes, size});
      };
      all.createArray = [](const redisReadTask* task, auto /*count*/) {
        return Add(task, Reply::Type::kArray);
      };
      all.createInteger = [](const redisReadTask* task, auto number) {
        return Add(task, Reply::Type::kInteger, number);
      };
      all.createNil = [](const redisReadTask* task) { return Add(task, Reply::Type::kNil); };
      all.freeObject = [](void* /*reply*/) {};
      return all;
    }();
    return &functions;
  }
};

ReplyReader::ReplyReader() : reader_(redisReaderCreateWithFunctions(Builder::Functions())) {
  if (reader_ == nullptr) throw std::bad_alloc();
  reader_->privdata = this;
}

ReplyReader::~ReplyReader() { redisReaderFree(reader_); }

void ReplyReader::Feed(std::string_view bytes) {
  bytes_ += bytes.size();
  if (bytes_ > kMostBytes) {
    throw ServerError(ServerError::Kind::kNonsense, "a reply is larger than 128 MiB");
  }
  if (redisReaderFeed(reader_, bytes.data(), bytes.size()) != REDIS_OK) throw std::bad_alloc();
}

std::optional<Reply> ReplyReader::Next() {
  void* complete = nullptr;
  if (redisReaderGetReply(reader_, &complete) != REDIS_OK) {
    throw ServerError(ServerError::Kind::kNonsense,
                      reader_->err == REDIS_ERR_OOM
                          ? "a reply has too many parts, or is nested too deeply"
                          : "a reply is not in Redis's protocol: " + Quote(reader_->errstr));
  }
  if (complete == nullptr) return std::nullopt;
  bytes_ = elements_ = 0;
  return std::exchange(reply_, {});
}

#else

const bool kHasHiredis = false;

std::string FormatCommand(std::span<const std::string_view> /*arguments*/) { return {}; }
ReplyReader::ReplyReader() : reader_(nullptr) {}
ReplyReader::~ReplyReader() = default;
void ReplyReader::Feed(std::string_view /*bytes*/) {}
std::optional<Reply> ReplyReader::Next() { return std::nullopt; }

#endif

}  // namespace pannier::redis
