// What a shared cache may store and reuse. Section numbers are those of RFC 9111.
#ifndef PANNIER_EXAMPLES_PROXY_RULES_H_
#define PANNIER_EXAMPLES_PROXY_RULES_H_

#include <algorithm>
#include <optional>
#include <string>

#include "message.h"

namespace proxy {

struct Freshness {
  Duration AgeAt(Time now) const { return std::max(now - born, Duration(0)); }
  Duration LeftAt(Time now) const { return lifetime - AgeAt(now); }

  Time born;  // When the response's age was 0.
  Duration lifetime;
};

enum class CacheUse { kNone, kRead, kReadAndFill };
CacheUse CacheUseOf(const Request& request);

// Whether the client would rather have an error than a trip to the origin (5.2.1.7).
bool WantsOnlyCached(const Request& request);

// The freshness of a response that was asked for at `asked` and has just come, or nothing if it is
// not to be stored (3, 4.2). `usual_lifetime` serves where the origin states none.
std::optional<Freshness> FreshnessOf(const Response& response, Time asked, Duration usual_lifetime);

// Whether a stored response is fresh enough for the request (4.2, 5.2.1).
bool Accepts(const Request& request, const Freshness& freshness);

// The request's values of the fields that the response varies by. The response serves all requests
// for which this is the same (4.1).
std::string VariantOf(const Request& request, const Response& response);

// Whether the client says that it has this response already (4.3.2).
bool HasAlready(const Request& request, const Response& response);

// Whether this exchange may have changed what the request's target holds (4.4).
bool Invalidates(const Request& request, const Response& response);

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_RULES_H_
