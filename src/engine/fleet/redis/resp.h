// The servers' wire format, through hiredis.
#ifndef PANNIER_ENGINE_FLEET_REDIS_RESP_H_
#define PANNIER_ENGINE_FLEET_REDIS_RESP_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

struct redisReader;  // NOLINT(readability-identifier-naming): it is hiredis's.

namespace pannier::redis {

// False in a library that was built without hiredis, where nothing else here may be used.
extern const bool kHasHiredis;

struct Reply {
  enum class Type { kNil, kString, kError, kInteger, kArray };

  Type type = Type::kNil;
  int64_t integer = 0;
  std::string text = {};
  std::vector<Reply> elements = {};
};

std::string FormatCommand(std::span<const std::string_view> arguments);
inline std::string FormatCommand(std::initializer_list<std::string_view> arguments) {
  return FormatCommand(std::span(arguments));
}

// Takes memory only for bytes that have arrived, whatever sizes they announce. Both calls throw a
// ServerError for what is malformed or over a limit.
class ReplyReader {
 public:
  static constexpr size_t kMostBytes = size_t{128} << 20;
  static constexpr size_t kMostElements = 100'000;
  static constexpr size_t kMostDepth = 6;

  ReplyReader();
  ReplyReader(const ReplyReader&) = delete;
  ReplyReader& operator=(const ReplyReader&) = delete;
  ~ReplyReader();

  void Feed(std::string_view bytes);
  std::optional<Reply> Next();

 private:
  struct Builder;

  redisReader* reader_;
  // Of the reply that is being read.
  Reply reply_;
  size_t bytes_ = 0;
  size_t elements_ = 0;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_RESP_H_
