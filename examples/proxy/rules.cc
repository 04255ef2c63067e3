#include "rules.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <vector>

namespace proxy {
namespace {

// These may be stored with no stated lifetime (RFC 9110, 15.1), and these with one.
constexpr std::array kStorableStatuses = {200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501};
constexpr std::array kStorableIfStated = {302, 303, 307};

// The first makes a response one user's own. Only the origin can judge the others.
constexpr std::array kBypassFields = {"Authorization", "Range", "If-Match", "If-Unmodified-Since"};

// A greater number counts as this one (1.2.2).
constexpr uint64_t kMostSeconds = uint64_t{1} << 31;

// Zero for what is not a number of seconds.
Duration ParseSeconds(std::string_view text) {
  if (text.size() >= 2 && text.front() == '"' && text.back() == '"') {
    text = text.substr(1, text.size() - 2);
  }
  if (!IsNumber(text)) return {};
  uint64_t seconds = kMostSeconds;  // It stays so where the number does not fit.
  std::from_chars(text.data(), text.data() + text.size(), seconds);
  return std::chrono::seconds(std::min(seconds, kMostSeconds));
}

class CacheControl {
 public:
  explicit CacheControl(const Fields& fields) : directives_(fields.List("Cache-Control")) {}

  bool Has(std::string_view name) const { return Seconds(name).has_value(); }

  // The least, where a directive comes twice.
  std::optional<Duration> Seconds(std::string_view name) const {
    std::optional<Duration> least;
    for (const std::string_view directive : directives_) {
      const size_t end = std::min(directive.find_first_of("= \t;"), directive.size());
      if (!SameName(directive.substr(0, end), name)) continue;
      const Duration seconds = ParseSeconds(directive.substr(std::min(end + 1, directive.size())));
      least = std::min(seconds, least.value_or(seconds));
    }
    return least;
  }

 private:
  std::vector<std::string> directives_;
};

bool IsShareable(const Response& response) {
  const CacheControl control(response.fields);
  // With no-cache each use needs the origin's consent, so storing would save no trip.
  return !control.Has("private") && !control.Has("no-store") && !control.Has("no-cache") &&
         !response.fields.Has("Set-Cookie") &&
         std::ranges::count(response.fields.List("Vary"), "*") == 0;
}

// An Expires that is no date means that the response has expired (5.3).
std::optional<Duration> StatedLifetime(const Fields& fields, Time date) {
  const CacheControl control(fields);
  if (const auto shared = control.Seconds("s-maxage")) return shared;
  if (const auto general = control.Seconds("max-age")) return general;
  if (fields.Has("Expires")) return fields.Date("Expires").value_or(date) - date;
  return std::nullopt;
}

std::string_view WithoutWeakness(std::string_view tag) {
  return tag.substr(tag.starts_with("W/") ? 2 : 0);
}

}  // namespace

CacheUse CacheUseOf(const Request& request) {
  const auto has = [&](const char* name) { return request.fields.Has(name); };
  if (std::ranges::any_of(kBypassFields, has)) return CacheUse::kNone;
  if (request.method == "HEAD") return CacheUse::kRead;
  if (request.method != "GET") return CacheUse::kNone;
  const bool fills = !CacheControl(request.fields).Has("no-store") && !WantsOnlyCached(request);
  return fills ? CacheUse::kReadAndFill : CacheUse::kRead;
}

bool WantsOnlyCached(const Request& request) {
  return CacheControl(request.fields).Has("only-if-cached");
}

std::optional<Freshness> FreshnessOf(const Response& response, Time asked,
                                     Duration usual_lifetime) {
  const Time now = Now();
  const Time date = response.fields.Date("Date").value_or(now);
  const std::optional<Duration> stated = StatedLifetime(response.fields, date);
  const bool storable = std::ranges::count(kStorableStatuses, response.status) != 0 ||
                        (stated && std::ranges::count(kStorableIfStated, response.status) != 0);
  if (!storable || !IsShareable(response)) return std::nullopt;

  const std::vector<std::string> ages = response.fields.List("Age");
  const Duration age = ages.empty() ? Duration(0) : ParseSeconds(ages.front());
  const Freshness freshness = {std::min(date, asked - age), stated.value_or(usual_lifetime)};
  return freshness.LeftAt(now) > Duration(0) ? std::optional(freshness) : std::nullopt;
}

bool Accepts(const Request& request, const Freshness& freshness) {
  const CacheControl control(request.fields);
  const bool reloads = request.fields.Has("Cache-Control")
                           ? control.Has("no-cache")
                           : request.fields.Get("Pragma") == "no-cache";
  const Time now = Now();
  return !reloads && freshness.AgeAt(now) < control.Seconds("max-age").value_or(Duration::max()) &&
         freshness.LeftAt(now) > control.Seconds("min-fresh").value_or(Duration(0));
}

std::string VariantOf(const Request& request, const Response& response) {
  std::string variant;
  for (const std::string& name : response.fields.List("Vary")) {
    // No target, name or value holds a line break.
    variant.append("\n").append(absl::AsciiStrToLower(name));
    if (const auto value = request.fields.Get(name)) variant.append(":").append(*value);
  }
  return variant;
}

bool HasAlready(const Request& request, const Response& response) {
  if (response.status != 200) return false;
  if (request.fields.Has("If-None-Match")) {
    const std::string own = response.fields.Get("ETag").value_or("");
    return std::ranges::any_of(request.fields.List("If-None-Match"), [&](const std::string& tag) {
      return tag == "*" || (!own.empty() && WithoutWeakness(tag) == WithoutWeakness(own));
    });
  }
  const std::optional<Time> since = request.fields.Date("If-Modified-Since");
  const std::optional<Time> modified = response.fields.Date("Last-Modified");
  return since && modified && *modified <= *since;
}

bool Invalidates(const Request& request, const Response& response) {
  return request.method != "GET" && request.method != "HEAD" && request.method != "OPTIONS" &&
         response.status < 400;
}

}  // namespace proxy
