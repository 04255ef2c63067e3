#ifndef PANNIER_TESTS_FLEET_RELAY_H_
#define PANNIER_TESTS_FLEET_RELAY_H_

#include <list>
#include <mutex>
#include <string>
#include <thread>

#include "fleet/real_server.h"

namespace pannier {

// The network between some caches and a real server. It passes bytes on, as a test allows.
class Relay {
 public:
  explicit Relay(const RealServer& server);
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;
  ~Relay();

  // For the `fleet` setting.
  std::string address() const { return "unix:" + (folder_ / "relay"); }

  // Closes every connection, and each new one.
  void Cut();
  // Holds back all bytes, on new connections too.
  void Silence();
  // Ends either of those.
  void Restore();

  // Holds back the bytes of the present connections only, even after their caches have closed them.
  void Delay();
  bool HasDelayed(const std::string& bytes);
  // Tells the caches that those connections have ended.
  void CloseCachesEnds();
  // Passes those on, and returns once the server has read them.
  void DeliverDelayed();

  // Gives these bytes to each cache, as if from the server.
  void Inject(const std::string& bytes);

 private:
  struct Link {
    int cache = -1;
    int server = -1;
    bool is_delayed = false;
    bool cache_has_closed = false;
    std::string to_cache = {};
    std::string to_server = {};
  };
  enum class Mode { kOpen, kCut, kSilent, kStopped };

  void Run();
  // Returns false once the link has ended.
  bool Pump(Link& link) const;
  void Set(Mode mode);

  const TemporaryFolder folder_;
  const std::string server_socket_;
  const int listener_;
  std::mutex mutex_;
  Mode mode_ = Mode::kOpen;
  std::list<Link> links_;
  std::thread thread_;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_FLEET_RELAY_H_
