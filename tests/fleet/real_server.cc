#include "fleet/real_server.h"

#include <hiredis/hiredis.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <memory>
#include <span>
#include <stdexcept>
#include <thread>
#include <utility>

#include "base/text.h"

namespace pannier {
namespace {

pid_t Spawn(const std::vector<std::string>& arguments) {
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (const std::string& text : arguments) pointers.push_back(const_cast<char*>(text.c_str()));
  pointers.push_back(nullptr);
  const pid_t process = fork();
  if (process < 0) throw std::runtime_error("cannot fork");
  if (process > 0) return process;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  execvp(pointers[0], pointers.data());
  _exit(127);
}

std::string FindProgram(const std::string& name) {
  const char* const path = std::getenv("PATH");
  const std::string folders =
      PANNIER_DOWNLOADS "/" + name + "/usr/bin:" + (path != nullptr ? path : "");
  for (const std::string_view folder : Split(folders, ':')) {
    std::string program = std::string(folder) + "/" + name + "-server";
    if (access(program.c_str(), X_OK) == 0) return program;
  }
  return "";
}

std::string TextOf(const redisReply& reply) {
  if (reply.type == REDIS_REPLY_INTEGER) return std::to_string(reply.integer);
  std::string text = reply.type == REDIS_REPLY_ERROR ? "-" : "";
  if (reply.str != nullptr) text.append(reply.str, reply.len);
  for (const redisReply* element : std::span(reply.element, reply.elements)) {
    text += TextOf(*element) + "\n";
  }
  return text;
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make a folder");
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

bool Eventually(const std::function<bool()>& condition, std::chrono::milliseconds limit) {
  const auto deadline = std::chrono::steady_clock::now() + limit;
  for (; std::chrono::steady_clock::now() < deadline; usleep(2000)) {
    if (condition()) return true;
  }
  return false;
}

std::string FreePort() {
  sockaddr_in address = {};
  address.sin_family = AF_INET;
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  socklen_t size = sizeof address;
  const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const bool found = bind(probe, reinterpret_cast<sockaddr*>(&address), size) == 0 &&
                     getsockname(probe, reinterpret_cast<sockaddr*>(&address), &size) == 0;
  close(probe);
  if (!found) throw std::runtime_error("no port is free");
  return std::to_string(ntohs(address.sin_port));
}

int RunProgram(const std::vector<std::string>& arguments) {
  int status = 0;
  waitpid(Spawn(arguments), &status, 0);
  return status;
}

std::string RedisProgram() { return FindProgram("redis"); }
std::string ValkeyProgram() { return FindProgram("valkey"); }

RealServer::RealServer(std::vector<std::string> options, std::string program)
    : program_(std::move(program)), options_(std::move(options)) {
  if (program_.empty()) throw std::runtime_error("there is no redis-server; scripts/test gets one");
  Start();
}

void RealServer::Start() {
  std::vector<std::string> arguments = {
      program_, "--bind", "127.0.0.1", "--port",     port_,       "--unixsocket", socket(),
      "--save", "",       "--dir",     folder_ / "", "--logfile", folder_ / "log"};
  arguments.insert(arguments.end(), options_.begin(), options_.end());
  process_ = Spawn(arguments);
  const auto is_ready = [&] {
    const std::string reply = Call({"PING"});
    return !reply.empty() && !reply.starts_with("-LOADING");
  };
  if (Eventually(is_ready)) return;
  Kill();
  std::ifstream log(folder_ / "log");
  throw std::runtime_error("the server does not start: " +
                           std::string(std::istreambuf_iterator(log), {}));
}

std::string RealServer::Call(const std::vector<std::string>& command) const {
  const std::unique_ptr<redisContext, void (*)(redisContext*)> context(
      redisConnectUnix(socket().c_str()), redisFree);
  const auto call = [&](const std::vector<std::string>& words) {
    std::vector<const char*> starts;
    std::vector<size_t> sizes;
    for (const std::string& word : words) {
      starts.push_back(word.data());
      sizes.push_back(word.size());
    }
    const std::unique_ptr<void, void (*)(void*)> reply(
        redisCommandArgv(context.get(), static_cast<int>(words.size()), starts.data(),
                         sizes.data()),
        freeReplyObject);
    return reply != nullptr ? TextOf(*static_cast<redisReply*>(reply.get())) : "";
  };
  if (context->err != 0) return "";
  const auto password = std::ranges::find(options_, "--requirepass");
  if (password != options_.end()) call({"AUTH", password[1]});
  return call(command);
}

void RealServer::Freeze() const {
  kill(process_, SIGSTOP);
  waitpid(process_, nullptr, WUNTRACED);
}

void RealServer::Thaw() const { kill(process_, SIGCONT); }

void RealServer::Kill() {
  if (process_ == 0) return;
  kill(process_, SIGKILL);
  waitpid(std::exchange(process_, 0), nullptr, 0);
}

}  // namespace pannier
