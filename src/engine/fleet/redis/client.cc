#include "engine/fleet/redis/client.h"

#include <algorithm>
#include <exception>
#include <optional>
#include <stdexcept>
#include <utility>

namespace pannier::redis {
namespace {

using Kind = ServerError::Kind;
using Step = SessionThread::Step;

constexpr Nanos kLeastPatience = kSecond;
constexpr Nanos kTimeoutsInPatience = 3;
// Between rounds in which no server would do.
constexpr Nanos kFirstPause = 20 * kMillisecond;
constexpr Nanos kLongestPause = 500 * kMillisecond;
// A server that fails again within this time is not tried once more at once.
constexpr Nanos kLeastTimeBetweenRetries = 100 * kMillisecond;
constexpr int kMostRedirects = 5;
constexpr Nanos kLogWait = 10 * kSecond;
// While no server will do, passwords and certificates are read again this often.
constexpr Nanos kCredentialsAge = 10 * kSecond;

std::optional<ServerAddress> Redirected(ServerAddress server, const std::string& target) try {
  if (server.transport == ServerAddress::Transport::kUnix) {
    server.transport = ServerAddress::Transport::kTcp;
    server.host = "127.0.0.1";
  }
  // A node may leave out the host, where it is its own.
  const bool is_only_port = target.starts_with(':') && target.rfind(':') == 0;
  ParseHostAndPort(is_only_port ? server.host + target : target, server);
  return server;
} catch (const std::invalid_argument&) {
  return std::nullopt;
}

}  // namespace

Client::Client(Fleet& fleet, Standing& standing, Servers& servers)
    : session(fleet, standing),
      thread(fleet, standing, session),
      fleet_(fleet),
      standing_(standing),
      servers_(servers),
      patience_(std::max(kLeastPatience, kTimeoutsInPatience * standing.health.timeout)) {}

void Client::Start(std::shared_ptr<PendingCall> first_contact) {
  first_contact_ = std::move(first_contact);
  thread.Start([this] { Run(); });
}

void Client::Run() {
  const std::vector<ServerAddress>& addresses = servers_.addresses;
  std::optional<ServerAddress> redirect;
  int redirects = 0;
  size_t failures = 0;
  Nanos pause = kFirstPause;
  for (Nanos last_retry = 0;;) {
    const ServerAddress& listed = addresses[servers_.current];
    const ServerAddress server = redirect.value_or(listed);
    // A Cluster names its nodes by address, and their certificates name the Cluster.
    const ServerError error =
        ServeUntilFailure(server, IsIpAddress(server.host) ? listed.host : server.host);
    NoteFailure(server, error);
    if (has_joined_ && SystemTime() - last_retry > kLeastTimeBetweenRetries) {
      last_retry = SystemTime();
      failures = redirects = 0;
      pause = kFirstPause;
      if (error.kind != Kind::kSilent && error.redirect.empty()) continue;
    }
    const bool follows = !error.redirect.empty() && ++redirects <= kMostRedirects;
    redirect = follows ? Redirected(server, error.redirect) : std::nullopt;
    if (redirect) continue;
    redirects = 0;
    {
      const Step step(thread);
      servers_.current = (servers_.current + 1) % addresses.size();
    }
    if (++failures % addresses.size() != 0) continue;
    RestAfterRound(pause);
    pause = std::min(2 * pause, kLongestPause);
  }
}

ServerError Client::ServeUntilFailure(const ServerAddress& server,
                                      const std::string& certified_host) try {
  has_joined_ = false;
  if (servers_.credentials == nullptr) ReadCredentials();
  const Credentials& credentials = *servers_.credentials;
  Connection::Target target = {.server = server, .certified_host = certified_host};
  if (server.transport == ServerAddress::Transport::kTls) target.tls = credentials.tls.get();
  for (const std::string* other :
       {&credentials.password, &std::as_const(servers_).password_from_environment}) {
    if (target.server.password.empty()) target.server.password = *other;
  }
  Serve(target);
} catch (const ServerError& error) {
  return error;
} catch (const std::exception& error) {
  return {Kind::kLost, error.what()};
}

void Client::Serve(const Connection::Target& target) {
  Connection commands(target, thread, patience_);
  commands.Send(FormatCommand({"SCRIPT", "LOAD", kScript}));
  const std::string digest = commands.Receive().text;
  std::optional<Connection> log(std::in_place, target, thread, patience_);
  {
    const Step step(thread);
    writer_ = std::to_string(fleet_.NewToken());
    standing_.stats.address = target.server.ToString();
  }

  const LogPosition& position = standing_.position;
  Nanos next_check = 0;
  Nanos log_deadline = kNever;  // While a read of the log is outstanding.
  uint64_t log_epoch = 0;
  for (bool must_exchange = true;;) {
    const Nanos now = SystemTime();
    if (const bool checks = now >= next_check; checks || must_exchange) {
      if (checks) next_check = now + standing_.health.heartbeat;
      must_exchange = Exchange(commands, digest, checks);
      continue;
    }
    if (log_deadline != kNever && log_epoch != position.epoch) {
      // The new epoch's records may never wake that read.
      log.emplace(target, thread, patience_);
      log_deadline = kNever;
    }
    if (log_deadline == kNever) {
      log->Send(FormatLogRead(fleet_.options.name, position, kLogWait));
      log_deadline = now + kLogWait + patience_;
      log_epoch = position.epoch;
    }
    const bool is_readable = thread.AwaitWork(log->descriptor(), next_check);
    const std::optional<Reply> reply = is_readable ? log->TryReceive() : std::nullopt;
    const std::vector<LogRecord> records = reply ? ReadLogReply(*reply) : std::vector<LogRecord>();
    const Step step(thread);
    must_exchange = !session.replica.Apply(records) || session.outbox.has_unsent();
    if (reply) log_deadline = kNever;
    if (now > log_deadline && !must_exchange) {
      throw ServerError(Kind::kSilent, "the server does not answer");
    }
  }
}

// Returns whether there is reason for another at once.
bool Client::Exchange(Connection& connection, const std::string& digest, bool checks) {
  ScriptCall call = {digest, fleet_.options.name, fleet_.format, writer_, standing_.position};
  call.checks = checks;
  const std::list<Request>* batch = nullptr;
  {
    const Step step(thread);
    thread.Tick();
    call.random = fleet_.NewToken() >> 1;
    batch = &session.BeginExchange();
  }
  connection.Send(FormatScriptCall(call, *batch));
  const Reply reply = connection.Receive();
  const ScriptReply read = ReadScriptReply(reply);

  const Step step(thread);
  const bool is_up_to_date = session.EndExchange(read);
  thread.OnAnswer();
  has_joined_ = true;
  rejection.clear();
  if (is_up_to_date) EndFirstContact();
  return !is_up_to_date || session.outbox.has_unsent();
}

void Client::NoteFailure(const ServerAddress& server, const ServerError& error) {
  const Step step(thread);
  session.OnError(error, writer_);
  if (!error.redirect.empty()) return;
  ++standing_.stats.errors;
  standing_.stats.last_error = server.ToString() + ": " + error.what();
  if (error.kind == Kind::kRejected) rejection = standing_.stats.last_error;
}

void Client::RestAfterRound(Nanos pause) {
  {
    const Step step(thread);
    session.OnDown();
    EndFirstContact();
    if (thread.is_stopping()) throw SessionThread::Stopped();
    // So that the caches of a fleet do not all come back at once.
    pause -= fleet_.NewToken() % (pause / 2);
  }
  thread.Await(-1, 0, SystemTime() + pause);
  if (SystemTime() - credentials_read_ < kCredentialsAge) return;
  try {
    ReadCredentials();
  } catch (const ServerError&) {
    return;  // The old ones are the best there are.
  }
}

void Client::ReadCredentials() {
  credentials_read_ = SystemTime();
  std::shared_ptr<const Credentials> read = Credentials::Read(fleet_.options, servers_.use_tls);
  const Step step(thread);
  servers_.credentials.swap(read);
}

void Client::EndFirstContact() {
  if (first_contact_ == nullptr) return;
  Append(session.due.listeners, std::exchange(first_contact_, nullptr)->End({}));
}

}  // namespace pannier::redis
