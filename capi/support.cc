#include "support.h"

#include <array>
#include <cerrno>
#include <new>
#include <span>
#include <stdexcept>
#include <system_error>

namespace pannier::capi {
namespace {

constexpr bool Same(pannier_status c, Status cxx) { return c == static_cast<int>(cxx); }

static_assert(PANNIER_MAX_KEY_SIZE == kMaxKeySize && PANNIER_MAX_VALUE_SIZE == kMaxValueSize);
static_assert(PANNIER_MAX_TAGS == kMaxTags && PANNIER_MAX_TAG_SIZE == kMaxTagSize);
static_assert(
    Same(PANNIER_KEY_TOO_LARGE, Status::kKeyTooLarge) &&
    Same(PANNIER_VALUE_TOO_LARGE, Status::kValueTooLarge) &&
    Same(PANNIER_BAD_COST, Status::kBadCost) && Same(PANNIER_NOT_ADMITTED, Status::kNotAdmitted) &&
    Same(PANNIER_PINNED, Status::kPinned) && Same(PANNIER_OUT_OF_MEMORY, Status::kOutOfMemory) &&
    Same(PANNIER_BAD_TAGS, Status::kBadTags) && Same(PANNIER_EXPIRED, Status::kExpired) &&
    Same(PANNIER_CONFLICT, Status::kConflict) && Same(PANNIER_TIMED_OUT, Status::kTimedOut) &&
    Same(PANNIER_LOAD_FAILED, Status::kLoadFailed) &&
    Same(PANNIER_LOAD_CANCELLED, Status::kLoadCancelled) &&
    Same(PANNIER_DEADLOCK, Status::kDeadlock) && Same(PANNIER_BAD_FILE, Status::kBadFile) &&
    Same(PANNIER_MISS, Status::kMiss) && Same(PANNIER_NOT_A_NUMBER, Status::kNotANumber) &&
    Same(PANNIER_OVERFLOW, Status::kOverflow) && Same(PANNIER_UNAVAILABLE, Status::kUnavailable) &&
    Same(PANNIER_NOT_FLEET_WIDE, Status::kNotFleetWide));

// A fixed buffer, so that reporting a failure cannot fail.
constinit thread_local std::array<char, 1024> last_error{};

// No struct will grow this large, so a greater struct_size was never set.
constexpr size_t kMaxStructSize = 4096;
// Of every field after a struct's first two.
constexpr size_t kWordSize = 8;

constexpr uint32_t kHints = PANNIER_PUT_COMPRESS | PANNIER_PUT_NO_COMPRESS;
constexpr uint32_t kConditions =
    PANNIER_PUT_IF_ABSENT | PANNIER_PUT_IF_PRESENT | PANNIER_PUT_IF_TOKEN;
constexpr uint32_t kPutFlags = PANNIER_PUT_ZERO_COST | PANNIER_PUT_ZERO_TTL | kConditions | kHints |
                               PANNIER_PUT_KEEP_TTL | PANNIER_PUT_KEEP_TAGS;

// The longest start of `text` that fits in `room`, and does not end inside a character of UTF-8.
std::string_view Shortened(std::string_view text, size_t room) {
  constexpr int kMostContinuationBytes = 3;
  for (int i = 0; i < kMostContinuationBytes && room < text.size(); ++i) {
    if ((text[room] & 0xC0) == 0x80) --room;
  }
  return text.substr(0, room);
}

}  // namespace

pannier_status Fail(pannier_status status, std::string_view message) {
  // The message may be the last one, handed back.
  const size_t size = Shortened(message, last_error.size() - 1).size();
  std::char_traits<char>::move(last_error.data(), message.data(), size);
  last_error[size] = '\0';
  return status;
}

pannier_status FailOnNull() {
  return Fail(PANNIER_BAD_ARGUMENT, "a pointer is NULL that must not be");
}

pannier_status FailOnCurrentException() try { throw; } catch (const Error& error) {
  return Fail(static_cast<pannier_status>(error.status()), error.what());
} catch (const std::invalid_argument& error) {
  return Fail(PANNIER_BAD_SETTINGS, error.what());
} catch (const std::logic_error& error) {
  return Fail(PANNIER_BAD_ARGUMENT, error.what());
} catch (const std::bad_alloc&) {
  return Report(Status::kOutOfMemory);
} catch (const std::exception& error) {
  const auto* const refusal = dynamic_cast<const std::system_error*>(&error);
  errno = refusal != nullptr ? refusal->code().value() : EIO;
  return Fail(PANNIER_SYSTEM_ERROR, error.what());
}

void ThrowBadArgument(const char* message) { throw std::logic_error(message); }

size_t CheckedStructSize(size_t size, size_t known_size) {
  // Half of a pointer would be followed as if it were whole.
  const bool splits_a_field = size > kWordSize && size < known_size && size % kWordSize != 0;
  if (size < sizeof(uint32_t) || size > kMaxStructSize || splits_a_field) {
    ThrowBadArgument("struct_size must be set to the size of its struct");
  }
  return size;
}

PutOptions ReadPutOptions(const pannier_put_options* given) {
  const pannier_put_options from = ReadStruct(given, &pannier_put_options::flags, kPutFlags);
  PutOptions options;
  if (from.cost != 0 || (from.flags & PANNIER_PUT_ZERO_COST) != 0) options.cost = from.cost;
  if (from.ttl_ms != 0 || (from.flags & PANNIER_PUT_ZERO_TTL) != 0) {
    options.ttl = Milliseconds(from.ttl_ms);
  }
  options.if_absent = (from.flags & PANNIER_PUT_IF_ABSENT) != 0;
  options.if_present = (from.flags & PANNIER_PUT_IF_PRESENT) != 0;
  options.keep_ttl = (from.flags & PANNIER_PUT_KEEP_TTL) != 0;
  options.keep_tags = (from.flags & PANNIER_PUT_KEEP_TAGS) != 0;
  if (from.if_token != 0 || (from.flags & PANNIER_PUT_IF_TOKEN) != 0)
    options.if_token = from.if_token;
  if (from.if_value != nullptr) {
    options.if_value = CheckedBytes(from.if_value->data, from.if_value->size);
  }
  if ((from.flags & kHints) != 0) options.compress = (from.flags & PANNIER_PUT_NO_COMPRESS) == 0;
  if (from.content_type != nullptr) options.content_type = from.content_type;
  if (!Readable(from.tags, from.tag_count))
    ThrowBadArgument("tags is NULL, and tag_count is not 0");
  // One past a limit is enough for the put to be refused.
  for (const pannier_bytes& tag : std::span(from.tags, std::min(from.tag_count, kMaxTags + 1))) {
    options.tags.emplace_back(CheckedBytes(tag.data, std::min(tag.size, kMaxTagSize + 1)));
  }
  return options;
}

PutOptions ReadPutOptionsFor(const Object& object, const pannier_put_options* given) try {
  return ReadPutOptions(given);
} catch (const std::bad_alloc&) {
  if (object.deleter != nullptr) object.deleter(object.pointer, object.context);
  throw;
}

bool HasCondition(const pannier_put_options* given) {
  const pannier_put_options from = ReadStruct(given, &pannier_put_options::flags, kPutFlags);
  return (from.flags & kConditions) != 0 || from.if_value != nullptr || from.if_token != 0;
}

Object ReadObject(const pannier_object& given) {
  if (given.pointer == nullptr) ThrowBadArgument("an object's pointer must not be NULL");
  return {given.pointer, given.size, given.deleter, given.context};
}

}  // namespace pannier::capi

const char* pannier_describe(pannier_status status) {
  switch (status) {
    case PANNIER_BUFFER_TOO_SMALL:
      return "the value is larger than the buffer";
    case PANNIER_BAD_SETTINGS:
      return "a setting is unknown or bad, or rules the call out";
    case PANNIER_BAD_ARGUMENT:
      return "an argument is wrong, or the call is out of turn";
    case PANNIER_SYSTEM_ERROR:
      return "the operating system refused something";
    case PANNIER_LOAD:
      return "it is this claim's turn to load the value";
    case PANNIER_WAIT:
      return "another caller is loading the value";
    default:
      return pannier::Describe(static_cast<pannier::Status>(status));
  }
}

const char* pannier_last_error() { return pannier::capi::last_error.data(); }
