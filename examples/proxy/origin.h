// The one server that the proxy talks to.
#ifndef PANNIER_EXAMPLES_PROXY_ORIGIN_H_
#define PANNIER_EXAMPLES_PROXY_ORIGIN_H_

#include <stdexcept>
#include <string>
#include <utility>

#include "config.h"
#include "message.h"

namespace proxy {

class OriginError : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

class Origin {
 public:
  Origin(Address address, Limits limits)
      : address_(std::move(address)), limits_(limits), url_("http://" + address_.ToString()) {}

  const std::string& url() const { return url_; }

  // The whole response, over a connection of its own. It follows no redirect. Throws OriginError.
  Response Fetch(const Request& request) const;

 private:
  const Address address_;
  const Limits limits_;
  const std::string url_;
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_ORIGIN_H_
