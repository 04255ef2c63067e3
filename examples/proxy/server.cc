#include "server.h"

#include <absl/strings/match.h>
#include <httplib.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <stdexcept>

#include "verbatim_stream.h"

namespace proxy {
namespace {

// A silent client holds a thread for this long.
constexpr time_t kIdleSeconds = 5;
constexpr size_t kMostRequestsPerConnection = 1000;

// cpp-httplib acts on the fields that it knows: it unpacks uploads, compresses, and cuts ranges. So
// those that only pass through go under names that it does not know, and that no client can send.
constexpr char kHidden = ':';

// Fields that end here, beside all X-Forwarded-*. Those that name a host, a scheme or a path are no
// part of the cache's key, so they must not sway the origin. The last four are cpp-httplib's own.
constexpr std::array kNotForwarded = {
    "Content-Length", "Expect",     "Host",       "Forwarded",   "X-Original-URL", "X-Real-IP",
    "X-Rewrite-URL",  "Local-Addr", "Local-Port", "Remote-Addr", "Remote-Port"};

bool IsForwarded(std::string name) {
  // To an origin under CGI's rules, as with WSGI, Rack and PHP, these two are the same.
  std::ranges::replace(name, '_', '-');
  return !absl::StartsWithIgnoreCase(name, "X-Forwarded-") &&
         std::ranges::none_of(kNotForwarded, [&](const char* own) { return SameName(name, own); });
}

void Hide(const Fields& fields, httplib::Headers& headers) {
  for (const auto& [name, value] : fields) headers.emplace(kHidden + name, value);
}

Fields TakeHidden(httplib::Headers& headers) {
  Fields fields;
  for (const auto& [name, value] : headers) {
    if (name.starts_with(kHidden)) fields.Add(name.substr(1), value);
  }
  std::erase_if(headers, [](const auto& header) { return header.first.starts_with(kHidden); });
  return fields;
}

// Whether there is just one way to tell where the body ends, and cpp-httplib will read it.
bool IsFramed(const Fields& fields, const std::string& method) {
  const std::optional<std::string> coding = fields.Get("Transfer-Encoding");
  const std::string length = fields.Get("Content-Length").value_or("0");
  if (method == "GET" || method == "HEAD" || method == "OPTIONS") return !coding && length == "0";
  if (coding) return SameName(*coding, "chunked") && !fields.Has("Content-Length");
  return IsNumber(length);
}

// Leaves cpp-httplib only what it needs to read the body. A request that is not to be served gets a
// path with no handler. Returns whether another request may follow on the connection.
bool Prepare(httplib::Request& request) {
  std::optional<Fields> fields = VerbatimStream::Unmask(request.headers);
  const bool valid = fields && IsFramed(*fields, request.method) && request.target.starts_with('/');
  request.path = valid ? "/" : "/invalid";
  request.ranges.clear();
  request.headers.clear();
  if (!valid) return false;

  const std::string length = fields->Get("Content-Length").value_or("0");
  const bool chunked = fields->Has("Transfer-Encoding");
  request.set_header("Content-Length", length);
  if (chunked) request.set_header("Transfer-Encoding", "chunked");
  if (const auto expect = fields->Get("Expect")) request.set_header("Expect", *expect);
  fields->EraseHopByHop();
  Fields forwarded;
  for (const auto& [name, value] : *fields) {
    if (IsForwarded(name)) forwarded.Add(name, value);
  }
  Hide(forwarded, request.headers);
  // What is left of a body that was refused must not be read as a request.
  return !chunked && length == "0";
}

void Send(const Response& response, httplib::Response& outgoing) {
  outgoing.status = response.status;
  Hide(response.fields, outgoing.headers);
  if (response.body.empty()) return;
  // The bytes go from the cache's memory to the socket, and stay pinned until they have.
  outgoing.set_content_provider(
      response.body.size(), "",
      [body = response.body, pin = response.pin](size_t at, size_t size, httplib::DataSink& sink) {
        return sink.write(body.data() + at, size);
      });
}

// Runs last, and takes back what cpp-httplib has guessed.
void Finish(const httplib::Request& /*request*/, httplib::Response& outgoing) {
  const Fields fields = TakeHidden(outgoing.headers);
  outgoing.headers.erase("Content-Type");
  outgoing.headers.erase("Accept-Ranges");
  if (outgoing.status == 204 || outgoing.status == 304 || fields.Has("Content-Length")) {
    outgoing.headers.erase("Content-Length");
  }
  outgoing.headers.insert(fields.begin(), fields.end());
}

Request Incoming(const httplib::Request& incoming) {
  httplib::Headers headers = incoming.headers;
  Request request = {incoming.method, VerbatimStream::Unmask(incoming.target), TakeHidden(headers)};
  request.fields.Add("X-Forwarded-For", incoming.remote_addr);
  return request;
}

}  // namespace

class Server::Listener final : public httplib::Server {
 public:
  explicit Listener(const Config& config) : limits_(config.limits) {
    new_task_queue = [threads = config.threads] { return new httplib::ThreadPool(threads); };
    set_keep_alive_timeout(kIdleSeconds);
    set_keep_alive_max_count(kMostRequestsPerConnection);
    set_tcp_nodelay(true);
    // In place of SO_REUSEPORT, under which two proxies would share a port unawares.
    set_socket_options([](socket_t socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    set_post_routing_handler(Finish);
    set_pre_routing_handler([](const httplib::Request& request, httplib::Response& outgoing) {
      if (request.path == "/") return HandlerResponse::Unhandled;
      Send(proxy::Response::Text(400, "The request is malformed, or not for a path.\n"), outgoing);
      return HandlerResponse::Handled;
    });
  }

  // Returns the port, or -1.
  int Bind(const Address& address) {
    int port = address.port;
    if (port == 0) {
      port = bind_to_any_port(address.host);
    } else if (!bind_to_port(address.host, port)) {
      return -1;
    }
    // cpp-httplib's own backlog is 5, which a burst of clients overflows.
    return ::listen(svr_sock_, SOMAXCONN) == 0 ? port : -1;
  }

  void Run(const proxy::Server::Handler& handler) {
    const auto plain = [&](const httplib::Request& incoming, httplib::Response& outgoing) {
      Send(handler(Incoming(incoming)), outgoing);
    };
    const auto with_body = [&](const httplib::Request& incoming, httplib::Response& outgoing,
                               const httplib::ContentReader& read) {
      proxy::Request request = Incoming(incoming);
      const std::optional<proxy::Response> refusal = ReadBody(read, request.body);
      Send(refusal ? *refusal : handler(request), outgoing);
    };
    Get("/", plain).Options("/", plain);
    Post("/", with_body).Put("/", with_body).Patch("/", with_body).Delete("/", with_body);
    listen_after_bind();
    draining_ = true;
  }

  // cpp-httplib's own stop() would cut off the responses that are being written.
  void Drain() {
    if (!draining_.exchange(true)) shutdown(svr_sock_, SHUT_RDWR);
  }

 private:
  std::optional<proxy::Response> ReadBody(const httplib::ContentReader& read,
                                          std::string& body) const {
    bool too_large = false;
    const bool whole = read([&](const char* bytes, size_t size) {
      too_large = size > limits_.body_size - body.size();
      if (!too_large) body.append(bytes, size);
      return !too_large;
    });
    if (whole) return std::nullopt;
    return too_large ? proxy::Response::Text(413, "The body is larger than --max-body.\n")
                     : proxy::Response::Text(400, "The body is late, cut off or malformed.\n");
  }

  // Returns whether the connection stays open.
  bool ServeOne(httplib::Stream& stream, bool is_last) {
    VerbatimStream verbatim(stream, limits_.time);
    bool client_leaves = false;
    bool stays = false;
    const auto prepare = [&](httplib::Request& request) {
      stays = Prepare(request) && !client_leaves && !is_last;
      if (!stays) request.set_header("Connection", "close");
    };
    return process_request(verbatim, false, client_leaves, prepare) && stays;
  }

  bool process_and_close_socket(socket_t socket) override {
    const auto serve = [&](httplib::Stream& stream) {
      size_t left = kMostRequestsPerConnection;
      while (ServeOne(stream, --left == 0 || draining_)) {
      }
      return true;
    };
    httplib::detail::process_client_socket(socket, kIdleSeconds, 0, limits_.time.count(), 0, serve);
    shutdown(socket, SHUT_RDWR);
    return close(socket) == 0;
  }

  const Limits limits_;
  std::atomic<bool> draining_ = false;
};

Server::Server(const Config& config)
    : address_(config.listen), listener_(std::make_unique<Listener>(config)) {
  address_.port = listener_->Bind(config.listen);
  if (address_.port < 0) {
    throw std::runtime_error("cannot listen on " + config.listen.ToString() +
                             ": it is in use, not allowed, or not this machine's");
  }
}

Server::~Server() = default;

void Server::Run(const Handler& handler) { listener_->Run(handler); }

void Server::Stop() { listener_->Drain(); }

}  // namespace proxy
