// The formats of servers and proxies. Their times start at 2024-01-31T12:00:00Z, or 1706702400.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "replay/input/reading.h"

namespace pannier {
namespace {

using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

std::string Line(const std::string& request, const std::string& rest,
                 const std::string& client = "192.0.2.1 - -") {
  return client + " [31/Jan/2024:07:00:00 -0500] \"" + request + "\" " + rest + "\n";
}

std::string Get(const std::string& target, const std::string& rest) {
  return Line("GET " + target + " HTTP/1.1", rest);
}

TEST(CommonLog, IsRecognisedInItsThreeForms) {
  const std::string agent = R"("http://r/" "A \"quoted\" [agent] \"GET /x\" 200 1")";
  const std::string vhost = Line("GET /a HTTP/2.0", "200 5 " + agent, "Example.com:443 ::1 - ann");
  EXPECT_EQ(Read(Get("/a?b", "200 5")), "1706702400 /a?b 5 1;");
  EXPECT_EQ(Read(Get("/a", "200 5000000000 " + agent)), "1706702400 /a 5000000000 1;");
  EXPECT_EQ(Read(vhost), "1706702400 example.com/a 5 1;");
  EXPECT_THAT(SummaryOf(Get("/a", "200 5")), EndsWith("(common)"));
  EXPECT_THAT(SummaryOf(Get("/a", "200 5 " + agent)), EndsWith("(combined)"));
  EXPECT_THAT(SummaryOf(vhost), EndsWith("(vhost)"));
  EXPECT_EQ(Read(vhost, {.format = InputFormat::kCombined}), "1706702400 /a 5 1;");
}

TEST(CommonLog, AClientIsNeverTakenForAHost) {
  for (const char* client : {"a.example - ann lee", "192.0.2.1 192.0.2.2 - -", "::1 ::2 - -",
                             "192.0.2.1, 192.0.2.2 - -", "Jan 31 web nginx[7]: a.example - -"}) {
    EXPECT_EQ(Read(Line("GET /a", "200 5", client)), "1706702400 /a 5 1;") << client;
  }
  EXPECT_EQ(Read(Line("GET /a", "200 5", "192.0.2.1 ::2 - -"), {.format = InputFormat::kVhost}),
            "1706702400 192.0.2.1/a 5 1;");
}

TEST(CommonLog, OddRequestLinesKeepTheirTargets) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"GET /a", "/a"},
      {"GET  /a b   HTTP/V1.0", "/a b"},
      {R"(GET /a\" 404 1 HTTP/1.1)", R"(/a\" 404 1)"},
      {R"(GET /a" b HTTP/1.0)", R"(/a" b)"},
      {R"(GET /a\)", R"(/a\)"},
      {"GET http://Example.com:80?q HTTP/1.1", "example.com/?q"},
      {"GET https://example.com:8443/a HTTP/1.1", "example.com:8443/a"},
  };
  for (const auto& [request, key] : cases) {
    EXPECT_EQ(Read(Line(request, "200 5")), "1706702400 " + key + " 5 1;");
  }
}

TEST(Requests, EachSkippedLineIsCountedUnderItsReason) {
  const std::string log = "tail of a line\n\n" + Get("/a", "200 5") + Line("POST /a", "200 5") +
                          Line("-", "408 -") + Line("", "400 0") + Get("/a", "304 -") +
                          Get("/b", "200 -") + Get("/b", "200 0") + "192.0.2.1 - - [31/Ja";
  EXPECT_EQ(SummaryOf(log),
            "1 request from 10 lines (common); skipped 1 blank, comment or header, 1 cut off, "
            "1 malformed, 3 not a GET, 1 with another status, 2 with an empty body");
  EXPECT_THAT(Read(log), AllOf(StartsWith("input: skipping line 1: "), HasSubstr("'tail of")));
}

TEST(Requests, AMalformedLineStopsOrIsSkippedInAnyFormatAsAsked) {
  for (const std::string& good : {Get("/a", "200 5"), std::string("1,a,5\n"),
                                  std::string(R"({"key":"a","size":5})") + "\n"}) {
    const std::string text = good + "bad\n" + good;
    EXPECT_THAT(Read(text, {.on_malformed = OnMalformed::kStop}),
                AllOf(StartsWith("input: line 2: "), HasSubstr("--malformed skip")));
    EXPECT_THAT(Read(text, {.on_malformed = OnMalformed::kSkip}),
                StartsWith("input: skipping line 2: "));
    EXPECT_THAT(SummaryOf(text, {.on_malformed = OnMalformed::kSkip}),
                AllOf(StartsWith("2 requests from 3 lines"), EndsWith("skipped 1 malformed")));
  }
}

TEST(Requests, AResponseWithoutTheWholeBodyRefersToTheLastOne) {
  const std::string csv =
      "url,status,size,cost\n/a,304,0,1\n/a,200,50,9\n/a,304,,1\n/a,206,7,2\n/b,404,3,4\n";
  EXPECT_EQ(Read(csv), "0 /a 50 9;");
  EXPECT_EQ(Read(csv, {.statuses = ParseStatuses("200,304")}), "0 /a 50 9;1 /a 50 9;");
  EXPECT_THAT(SummaryOf(csv, {.statuses = {200, 304}}), HasSubstr("1 with no known size"));
  EXPECT_EQ(Read(csv, {.statuses = ParseStatuses("cacheable")}), "0 /a 50 9;1 /a 50 9;2 /b 3 4;");
}

TEST(Requests, TheQueryCanBeDropped) {
  EXPECT_EQ(Read(Get("/a?b?c", "200 5"), {.drop_query = true}), "1706702400 /a 5 1;");
}

TEST(Requests, SizesThatWaverWithTheirHeadersAreNoticedAndCanBeEvenedOut) {
  std::string log;
  for (int i = 0; i < 20; ++i) log += Get("/a", "200 " + std::to_string(5000 + i % 2));
  log += Get("/a", "200 9000");
  EXPECT_THAT(Read(log), AllOf(StartsWith("19 requests will miss"), HasSubstr("--size-tolerance")));
  EXPECT_THAT(Read(log, {.size_tolerance = 1}),
              AllOf(StartsWith("1706702400"), EndsWith(" 5000 1;1706702400 /a 9000 1;")));
}

TEST(Requests, ALastLineThatIsCutAnywhereAddsNothingFalse) {
  for (const std::string& line : {Get("/a", "200 1234"), Get("/a", R"(200 1234 "-" "curl")")}) {
    const std::string whole = "1706702400 /a 1234 1;";
    for (size_t size = 0; size < line.size(); ++size) {
      const std::string outcome = Read(line + line.substr(0, size));
      const std::string requests = outcome.substr(outcome.rfind('\n') + 1);
      EXPECT_TRUE(requests == whole || requests == whole + whole) << outcome;
    }
  }
  std::string log = Get("/a", "200 1") + Get("/b", "200 12");
  log.pop_back();
  EXPECT_THAT(Read(log), StartsWith("input: line 2 has no ending, so its size may be cut short"));
}

TEST(Requests, NoneAtAllIsAnErrorThatShowsTheFirstLine) {
  EXPECT_THAT(Read(Get("/a", "404 5")),
              AllOf(StartsWith("nothing to replay"), HasSubstr("1 with another status"),
                    HasSubstr("expected client"), HasSubstr("the first line is '192.0.2.1 - -")));
  EXPECT_THAT(
      Read("2024/01/31 [error] 7#7: \x1b[2J open failed, client: ::1\n"),
      AllOf(HasSubstr("'2024/01/31 [error] 7#7: \\x1b[2J"), HasSubstr("expected a common")));
  std::string other;
  for (int i = 0; i < 2000; ++i) other += "a b\n";
  EXPECT_THAT(Read(other, {.format = InputFormat::kSquid}), StartsWith("input: line 1000: "));
}

std::string ReadCustom(const std::string& format, const std::string& log,
                       InputOptions options = {}) {
  options.format = InputFormat::kCustom;
  options.log_format = format;
  return Read(log + "\n", options);
}

TEST(CustomLog, TakesNginxAndApacheFormatsWithTheRequestTimeAsCost) {
  const std::string clf = R"(::1 - - [31/Jan/2024:12:00:00 +0000] "GET /a?b HTTP/1.1" 200 5 )";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"log_format main escape=default '$remote_addr - $remote_user [$time_local] '\n"
       "  '\"$request\" $status $body_bytes_sent $host rt=$request_time';",
       clf + "h rt=0.250"},
      {R"(LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Host}i\" %T/%D" timed)", clf + "\"h\" 0/250000"},
      {R"(%h %l %u %t "%r" %s %O %v %{ms}T)", clf + "h 250"},
      {"$msec\\t$request_method\\t$scheme://$host$uri$is_args$args\\t$status\\t$bytes_sent\\t"
       "${request_time}s",
       "1706702400.000\tGET\thttps://h/a?b\t200\t5\t0.250s"},
      {"$time_local $request $status $upstream_addr $upstream_response_time $host $bytes_sent",
       "31/Jan/2024:12:00:00 +0000 GET /a?b HTTP/1.1 200 a:1, b:1 : c:1 0.1, - : 0.15 h 5"},
      {"%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t %m %V %U%q %s %>s %B %400,501{Referer}i %D 100%%",
       "31/Jan/2024 13:00:00.000 +0100 GET h /a?b 302 200 5 - 250000 100%"},
      {"%{end:usec}t|%v|%r|%s|%b|%D", "1706702400000000|h|GET /a?b|200|5|250000"},
  };
  for (const auto& [format, line] : cases) {
    EXPECT_EQ(ReadCustom(format, line), "1706702400 h/a?b 5 250;") << format;
  }
  EXPECT_EQ(ReadCustom("$uri $status $bytes_sent $request_time $spent", "/a 200 5 1 7",
                       WithColumns({"cost=spent:s"})),
            "0 /a 5 7000;");
}

TEST(CustomLog, AFormatThatCannotWorkIsRefused) {
  EXPECT_THAT(ReadCustom("$status $bytes_sent", "200 5"), HasSubstr("a format with $request"));
  EXPECT_THAT(ReadCustom("%U %s%b", "/a 2005"), HasSubstr("nothing between them"));
  EXPECT_THAT(ReadCustom("%U %{Host", "/a h"), HasSubstr("ends in the middle"));
  EXPECT_THAT(ReadCustom("%U %s %b", "/a 200 120 5"), HasSubstr("1 malformed"));
  EXPECT_THAT(Read(Get("/a", R"(200 5 "-" "curl/8" 0.250)")), HasSubstr("ignoring '0.250'"));
}

TEST(SquidLog, GivesTheElapsedTimeAsCost) {
  const std::string log =
      "1706702400.500    120 ::1 TCP_MISS/200 4821 GET http://h/a? - HIER_DIRECT/::2 text/html\n"
      "1706702401.000  60000 ::1 TCP_TUNNEL/200 99 CONNECT h:443 - HIER_DIRECT/::2 -\n"
      "1706702402.000      0 ::1 TCP_MISS_ABORTED/000 0 GET http://h/b - HIER_NONE/- -\n"
      "1706702403.000      1 ::1 TCP_HIT/200 4821 GET http://h/";
  EXPECT_EQ(Read(log), "1706702400.5 h/a? 4821 120;");
  EXPECT_EQ(
      SummaryOf(log),
      "1 request from 4 lines (squid); skipped 1 cut off, 1 not a GET, 1 with another status");
}

TEST(W3cLog, FollowsItsFieldsAsTheyChange) {
  const std::string log =
      "#Software: Microsoft Internet Information Services 10.0\r\n#Date: 2024-01-31 12:00:00\r\n"
      "#Fields: date time cs-method cs-uri-stem cs-uri-query cs(User-Agent) sc-status sc-bytes "
      "cs-bytes time-taken\r\n"
      "2024-01-31 12:00:00 GET /a - \"odd 200 50 9 15\r\n"
      "#Fields: date time cs-method cs-uri-stem sc-status\r\n"
      "2024-01-31 12:00:01 GET /a 200\r\n"
      "2024-01-31 12:00:02 GET /c 200\r\n"
      "#Fields: time cs-host cs-uri-stem cs-uri-query cs(User-Agent) sc-bytes sc-status\r\n"
      "23:59:59 H /b q=1 \"two words\" 60 200\r\n"
      "00:00:01 H /b q=1 - 60 200\r\n";
  EXPECT_EQ(Read(log), "1706702400 /a 50 15;1706745599 h/b?q=1 60 1;1706745601 h/b?q=1 60 1;");
  EXPECT_THAT(SummaryOf(log), EndsWith("2 with no known size"));
  EXPECT_THAT(Read(log, {.default_size = 7}), HasSubstr("1706702401 /a 50 1;1706702402 /c 7 1;"));
}

TEST(W3cLog, CloudFrontGivesSecondsTheViewersHostAndTheBodysLength) {
  EXPECT_EQ(Read("#Version: 1.0\n#Fields: date time sc-bytes cs-method cs(Host) cs-uri-stem "
                 "sc-status cs-uri-query x-host-header time-taken sc-content-len\n"
                 "2024-01-31\t12:00:00\t392\tGET\td1.cloudfront.net\t/a\t200\t-\th\t0.025\t78\n"
                 "2024-01-31\t12:00:01\t392\tGET\td1.cloudfront.net\t/b\t200\tq\t-\t1.000\t-\n"),
            "1706702400 h/a 78 25;1706702401 d1.cloudfront.net/b?q 392 1000;");
}

TEST(JsonLog, ReadsCaddysAccessLogAndNoOtherMessage) {
  const std::string request =
      R"("request":{"method":"GET","host":"h","uri":"/a?b\u0026c","headers":{"Size":["1"]}})";
  const std::string log =
      R"({"level":"info","ts":1706702399.1,"msg":"serving initial configuration"})"
      "\n"
      R"({"ts":1706702400.4,"logger":"http.handlers.reverse_proxy",)" +
      request +
      R"(,"status":200})"
      "\n"
      R"({"ts":1706702400.5,"logger":"http.log.access.log0",)" +
      request +
      R"(,"bytes_read":0,"duration":0.0025,"size":10900,"status":200,"resp_headers":{}})"
      "\n";
  EXPECT_EQ(Read(log), "1706702400.5 h/a?b&c 10900 2.5;");
  EXPECT_THAT(SummaryOf(log), EndsWith("(json); skipped 2 not about a request"));
}

TEST(JsonLog, ReadsNginxEvenWhereItIsNotQuiteJson) {
  EXPECT_EQ(Read(R"({"time_iso8601":"2024-01-31T12:00:00+00:00","uri":"/index","request":"GET )"
                 "/\\x22\xe9\\\\x"
                 R"( HTTP/1.1","status":"200","bytes_sent":"9","body_bytes_sent":"5",)"
                 R"("request_time":"0.250","upstream_response_time":""})"
                 "\n"),
            R"(1706702400 /\x22\xE9\x 5 250;)");
}

TEST(JsonLog, MembersCanBeNamedAndWhatIsMissingIsSaid) {
  const std::string log = R"({"req":{"where":"/a"},"rc":404,"out":5,"took":2})"
                          "\n";
  EXPECT_THAT(Read(log), AllOf(StartsWith("nothing to replay"), HasSubstr("--column")));
  EXPECT_THAT(Read(log, WithColumns({"url=req.where", "size=out", "cost=took:s"})),
              AllOf(HasSubstr("no member is the status"), EndsWith("0 /a 5 2000;")));
  EXPECT_THAT(Read("{\"key\":\"a\",\"size\":1}\n{\"key\":\"\x95\\\"}\n"), HasSubstr("--encoding"));
  EXPECT_THAT(Read("[\n" + log + "]\n"), HasSubstr("jq -c '.[]'"));
  EXPECT_THAT(Read(R"({"key":"a","size":1})"
                   "\n{\"a\":" +
                   std::string(100'000, '[') + "\n"),
              HasSubstr("nested deeper than the limit of 64"));
}

}  // namespace
}  // namespace pannier
