// Addresses, passwords, ACL users and TLS.

#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>
#include <iterator>

#include "engine/support/fleet_settings.h"
#include "fleet/caches.h"

namespace pannier {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

// Empty if a cache with these settings joins its fleet.
std::string FailureOf(const std::string& settings) try {
  Cache cache(settings);
  const IncrementResult counter = cache.Increment("counter");
  return counter.status == Status::kOk ? "" : "unavailable: " + StatsOf(cache).last_error;
} catch (const std::exception& error) {
  return error.what();
}

auto SaysWithoutSecret(const std::string& text) {
  return AllOf(HasSubstr(text), Not(HasSubstr("secret")));
}

TEST(Addresses, AreReadInEachUsualForm) {
  for (const auto& [given, read] :
       {std::pair<std::string, std::string>("redis://cache.internal",
                                            "redis://cache.internal:6379"),
        {"REDISS://a:1/2", "rediss://a:1/2"},
        {"valkey://[::1]:7/", "redis://[::1]:7"},
        {"redis://:secret@a", "redis://a:6379"},
        {"redis://secret@a", "redis://a:6379"},
        {"redis://sh%40p:se/c:r@t@a,b:2", "redis://sh%40p:@a:6379,redis://sh%40p:@b:2"},
        {"unix:/run/redis.sock,unix:///b", "unix:/run/redis.sock,unix:/b"},
        {"unix://shop:secret@/run/a", "unix://shop:@/run/a"}}) {
    std::string text;
    for (const ServerAddress& server : ParseServers(given)) {
      text.append(text.empty() ? "" : ",").append(server.ToString());
    }
    EXPECT_EQ(text, read);
  }
  EXPECT_EQ(ParseServers("redis://:a%2Cb%25@c")[0].password, "a,b%");
}

TEST(Addresses, MistakeIsNamedAndShowsNoPassword) {
  for (const auto& [settings, cause] :
       {std::pair<std::string, std::string>("fleet=cache.internal:6379", "expected host:PATH"),
        {"fleet=host:", "needs a path"},
        {"fleet=redis://:secret@a:port", "a port is"},
        {"fleet=redis://shop:secret", "a port is"},
        {"fleet=redis://:secret,secret@a", "comma"},
        {"fleet=redis://:secret%@a", "%25"},
        {"fleet=redis://a?password=secret", "no '?'"},
        {"fleet=redis://:secret@a/shop", "database"},
        {"fleet=redis://:secret@", "host"},
        {"fleet = redis://:secret@a", "no space"},
        {"redis://:secret@a", "name=value"},
        {"fleet=redis://:top secret@a", "%20"},
        {"fleet=unix::secret@/run/a", "unix://USER"},
        {"flet=redis://:secret@a", "did you mean 'fleet'"},
        {"fleet.name=redis://:secret@a", "letters"},
        {"fleet.name={shop}", "letters"},
        {"fleet.timeout=0", "1ms"},
        {"fleet.ring_size=3MiB", "power of two"},
        {"fleet.mode=777", "octal"}}) {
    EXPECT_THAT(MessageOf([&, text = settings] { Options::Parse(text); }),
                SaysWithoutSecret(cause));
  }
}

TEST(Passwords, ComeFromTheAddressAFileOrTheEnvironment) {
  const RealServer server({"--requirepass", "a secret,%"});
  const TemporaryFolder folder;
  EXPECT_EQ(FailureOf(SettingsFor("redis://:a%20secret%2C%25@localhost:" + server.port() + "/3")),
            "");
  EXPECT_THAT(server.Call({"INFO", "keyspace"}), AllOf(HasSubstr("db3"), Not(HasSubstr("db0"))));
  const std::string from_file =
      SettingsFor(server.url(), "fleet.password_file=" + (folder / "file"));
  EXPECT_THAT(FailureOf(from_file), HasSubstr("cannot read fleet.password_file"));
  for (const char* text : {"a secret,%", "a secret,%\n",
                           "\xEF\xBB\xBF"
                           "a secret,%\r\n"}) {
    std::ofstream(folder / "file") << text;
    EXPECT_EQ(FailureOf(from_file), "");
  }
  setenv("PANNIER_FLEET_PASSWORD", "a secret,%", 1);
  EXPECT_EQ(FailureOf(SettingsFor("unix:" + server.socket())), "");
  unsetenv("PANNIER_FLEET_PASSWORD");
}

TEST(Passwords, WrongOneFailsTheOpenAndNoneShowsAnywhere) {
  RealServer server({"--requirepass", "secret"});
  const RealServer without_auth({"--rename-command", "AUTH", ""});
  const TemporaryFolder folder;
  const std::string host = "@127.0.0.1:" + server.port();
  EXPECT_THAT(FailureOf(SettingsFor(server.url())), HasSubstr("NOAUTH"));
  EXPECT_THAT(FailureOf(SettingsFor("redis://:secret2" + host)), SaysWithoutSecret("rejected"));
  EXPECT_THAT(FailureOf(SettingsFor("redis://:secret@127.0.0.1:" + without_auth.port())),
              SaysWithoutSecret("takes no password"));

  Cache cache(SettingsFor("redis://:secret" + host, "trace.keys=true trace=" + (folder / "trace")));
  server.Kill();
  ASSERT_TRUE(Eventually([&] { return StatsOf(cache).errors != 0; }));
  cache.StopTrace();
  std::ifstream trace(folder / "trace");
  EXPECT_THAT(cache.options().ToString() + cache.options().fleet.address +
                  ToJson(cache.GetStats()) + std::string(std::istreambuf_iterator(trace), {}),
              SaysWithoutSecret(server.url()));
}

// The rule is the one in docs/fleet.md.
TEST(Passwords, AclUserNeedsOnlyTheDocumentedRights) {
  const RealServer server({"--requirepass", "administrator's"});
  ASSERT_EQ(server.Call({"ACL", "SETUSER", "shop", "on", ">secret", "~pannier:{shop}:*", "+@read",
                         "+@write", "+@scripting", "-@dangerous", "+info", "+select"}),
            "OK");
  const std::string address = "redis://shop:secret@127.0.0.1:" + server.port() + "/1";
  Cache cache(SettingsFor(address, "fleet.name=shop"));
  cache.Put("key", "value", {.tags = {"tag"}});
  cache.Touch("key", 1h);
  cache.EraseTag("tag");
  cache.ErasePrefix("k");
  cache.Clear();
  EXPECT_EQ(Load(cache, "key", "loaded"), "loaded");
  EXPECT_EQ(cache.Increment("counter").value, 1);
  Sync(cache);
  EXPECT_EQ(server.Call({"ACL", "LOG"}), "");
  EXPECT_THAT(FailureOf(SettingsFor(address, "fleet.name=blog")), SaysWithoutSecret("NOPERM"));
  server.Call({"ACL", "SETUSER", "shop", "-info"});
  EXPECT_THAT(FailureOf(SettingsFor(address, "fleet.name=shop")), SaysWithoutSecret("+info"));
}

class Tls : public testing::Test {
 protected:
  // It signs itself, and so is its own authority. Returns the file that has it and its key.
  std::string Certificate(const std::string& name, const std::string& hosts) const {
    std::string file = folder_ / name;
    const std::string command =
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
        "-subj /CN=test -addext subjectAltName=$1 -keyout - >$0 2>/dev/null";
    EXPECT_EQ(RunProgram({"sh", "-c", command, file, hosts}), 0);
    return file;
  }
  std::vector<std::string> Serving(const std::string& certificate, const std::string& client = "") {
    return {"--tls-port",         port_,
            "--tls-cert-file",    certificate,
            "--tls-key-file",     certificate,
            "--tls-ca-cert-file", client.empty() ? certificate : client,
            "--tls-auth-clients", client.empty() ? "no" : "yes"};
  }
  std::string Settings(const std::string& host, const std::string& more = "") const {
    return SettingsFor("rediss://" + host + ":" + port_, more);
  }

  const TemporaryFolder folder_;
  const std::string port_ = FreePort();
};

TEST_F(Tls, CarriesLargeValuesAndSurvivesTheServersEnd) {
  const std::string certificate = Certificate("server", "DNS:localhost,IP:127.0.0.1");
  RealServer server(Serving(certificate));
  Cache writer(Settings("localhost", "fleet.ca_file=" + certificate));
  Cache reader(Settings("127.0.0.1", "fleet.ca_file=" + certificate));
  const std::string large(5 << 20, 'v');
  writer.Put("key", large);
  Sync(writer, reader);
  EXPECT_TRUE(Through(reader, "key") == large);
  writer.Erase("key");
  EXPECT_TRUE(Eventually([&] { return !reader.Contains("key"); }));
  server.Kill();
  writer.Put("key", large);
  EXPECT_EQ(Through(writer, "absent"), "miss");
  server.Start();
  Sync(writer, reader);
}

TEST_F(Tls, CertificateMustBeTrustedAndNameTheHost) {
  const std::string certificate = Certificate("server", "DNS:cache.invalid,IP:127.0.0.2");
  const RealServer server(Serving(certificate));
  const std::string trusted = "fleet.ca_file=" + certificate;
  EXPECT_THAT(FailureOf(Settings("localhost", trusted)), HasSubstr("ostname mismatch"));
  EXPECT_THAT(FailureOf(Settings("127.0.0.1", trusted)), HasSubstr("address mismatch"));
  EXPECT_THAT(FailureOf(Settings("localhost", "fleet.ca_file=absent")), HasSubstr("fleet.ca_file"));
}

TEST_F(Tls, ServerMayAskForTheClientsCertificate) {
  const std::string certificate = Certificate("server", "IP:127.0.0.1");
  const std::string client = Certificate("client", "DNS:worker.invalid");
  const RealServer server(Serving(certificate, client));
  const std::string trusted = "fleet.ca_file=" + certificate;
  const std::string own = " fleet.cert_file=" + client;
  EXPECT_THAT(FailureOf(Settings("127.0.0.1", own)), HasSubstr("not trusted"));
  EXPECT_THAT(FailureOf(Settings("127.0.0.1", trusted)), HasSubstr("TLS"));
  EXPECT_EQ(FailureOf(Settings("127.0.0.1", trusted + own)), "");
}

}  // namespace
}  // namespace pannier
