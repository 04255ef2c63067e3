// Redis and Valkey servers that a test starts for itself, on a Unix socket and on loopback.
#ifndef PANNIER_TESTS_FLEET_REAL_SERVER_H_
#define PANNIER_TESTS_FLEET_REAL_SERVER_H_

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <string>
#include <vector>

namespace pannier {

// With a short path, as a Unix socket needs.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_ = "/tmp/pannier-XXXXXX";
};

// Asks again and again, and returns whether it came to hold.
bool Eventually(const std::function<bool()>& condition,
                std::chrono::milliseconds limit = std::chrono::seconds(20));

// A port on loopback that was free a moment ago.
std::string FreePort();

// Runs a program to its end, and returns its exit status.
int RunProgram(const std::vector<std::string>& arguments);

// What scripts/test has unpacked, or else what is in PATH. Empty if there is none.
std::string RedisProgram();
std::string ValkeyProgram();

class RealServer {
 public:
  // `options` are further arguments, such as {"--requirepass", "secret"}. It returns once the
  // server listens, and the server ends with this thread at the latest.
  explicit RealServer(std::vector<std::string> options = {}, std::string program = RedisProgram());
  RealServer(const RealServer&) = delete;
  RealServer& operator=(const RealServer&) = delete;
  ~RealServer() { Kill(); }

  std::string socket() const { return folder_ / "socket"; }
  const std::string& port() const { return port_; }
  std::string url() const { return "redis://127.0.0.1:" + port_; }

  // The reply as text, with an array's elements on lines of their own. An error starts with '-'.
  std::string Call(const std::vector<std::string>& command) const;

  void Freeze() const;
  void Thaw() const;
  void Kill();
  // Again, after Kill, from whatever SAVE has written.
  void Start();

 private:
  const TemporaryFolder folder_;
  const std::string program_;
  const std::vector<std::string> options_;
  const std::string port_ = FreePort();
  pid_t process_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_FLEET_REAL_SERVER_H_
