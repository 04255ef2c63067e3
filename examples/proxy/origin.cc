#include "origin.h"

#include <httplib.h>

#include <functional>

#include "verbatim_stream.h"

namespace proxy {
namespace {

class Client final : public httplib::ClientImpl {
 public:
  Client(const Address& address, std::chrono::seconds time_limit)
      : ClientImpl(address.host, address.port), time_limit_(time_limit) {
    set_connection_timeout(time_limit);
    set_tcp_nodelay(true);
    set_url_encode(false);
    set_decompress(false);
  }

 private:
  bool process_socket(const Socket& socket, std::function<bool(httplib::Stream&)> talk) override {
    const auto talk_verbatim = [&](httplib::Stream& stream) {
      VerbatimStream verbatim(stream, time_limit_);
      return talk(verbatim);
    };
    return httplib::detail::process_client_socket(socket.sock, time_limit_.count(), 0,
                                                  time_limit_.count(), 0, talk_verbatim);
  }

  const std::chrono::seconds time_limit_;
};

httplib::Request Outgoing(const Request& request) {
  httplib::Request outgoing;
  outgoing.method = request.method;
  outgoing.path = request.target;
  outgoing.body = request.body;
  outgoing.headers.insert(request.fields.begin(), request.fields.end());
  outgoing.headers.emplace("Via", "1.1 pannier");
  return outgoing;
}

Response Incoming(const httplib::Response& incoming, const Request& request,
                  std::string_view body) {
  std::optional<Fields> fields = VerbatimStream::Unmask(incoming.headers);
  if (!fields) throw OriginError("a header field is malformed");
  if (incoming.status < 200) throw OriginError("interim responses are not supported");
  // cpp-httplib reads a length that is no number as 0.
  const std::string length = fields->Get("Content-Length").value_or("0");
  if (!IsNumber(length)) throw OriginError("the response's length is malformed");
  // It would take the framing of any other coding for the body.
  if (!SameName(fields->Get("Transfer-Encoding").value_or("chunked"), "chunked")) {
    throw OriginError("the response's transfer coding is not supported");
  }
  fields->EraseHopByHop();
  if (request.method != "HEAD") fields->Erase("Content-Length");
  if (!fields->Has("Date")) fields->Add("Date", FormatDate(Now()));
  Response response = {.status = incoming.status, .fields = *std::move(fields)};
  response.CopyBody(body);
  return response;
}

}  // namespace

Response Origin::Fetch(const Request& request) const {
  httplib::Request outgoing = Outgoing(request);
  std::string body;
  bool too_large = false;
  outgoing.content_receiver = [&](const char* bytes, size_t size, uint64_t, uint64_t) {
    too_large = size > limits_.body_size - body.size();
    if (!too_large) body.append(bytes, size);
    return !too_large;
  };
  // cpp-httplib would wait for the body that a 304 describes and does not have.
  outgoing.response_handler = [](const httplib::Response& head) { return head.status != 304; };

  httplib::Response incoming;
  httplib::Error error = httplib::Error::Success;
  const bool whole = Client(address_, limits_.time).send(outgoing, incoming, error);
  if (too_large) throw OriginError("the response is larger than --max-body");
  if (!whole && error != httplib::Error::Canceled) {
    throw OriginError(error == httplib::Error::Read ? "the response is late, cut off or malformed"
                                                    : "it cannot be reached");
  }
  return Incoming(incoming, request, body);
}

}  // namespace proxy
