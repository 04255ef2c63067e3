// CSV, lists of keys and oracleGeneral, and the way back to them.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "replay/export_trace.h"
#include "replay/input/line_reader.h"
#include "replay/input/reading.h"

namespace pannier {
namespace {

using namespace std::literals;
using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;
using Cases = std::vector<std::pair<std::string, std::string>>;

TEST(Csv, FilesAsPeopleSaveThemReadAsTheCleanOne) {
  for (const char* const contents : {
           "time,key,size,cost\n1,a,10,2\n2.5,b,2000,1\n",
           "1,a,10.0,2\n2.5,b,2.0E+03,1",
           "\xef\xbb\xbftime,key,size,cost\r\n1,a,10,2\r\n2.5,b,2000,1\r\n",
           "time,key,size,cost\r1,a,10,2\r2.5,b,2000,1\r",
           "\n Time , KEY,Size,\"Cost\"\n\n\"1\",\"a\" , 10,2.0\n,,,\n \t\n2.5,b,\"2,000\",\n\n",
           "size,cost,key,time\n10,2,a,1\n2000,1,b,25e-1\n",
           "time,key,size,cost\n1,a,10,2\n\xef\xbb\xbfkey,time,size\nb,2.5,2000\n",
           "sep=;\ntime;key;size;cost;\n1;a;10;2;\n2,5;b;2.000;1,000;\n",
           "Cache key size report,,,\n,,,\ntime,key,size,cost\n1,a,10,2\n2.5,b,2 000,1\n",
           "# Exported 2024\n1\ta\t10\t2\n# Later\n2.5\tb\t2000\t\n",
           "Monday's report;;\n1;a;10;2\n2.5;b;2000;1\n",
           "Request,,Response,\ntime,key,size,cost\n1,a,10,2\n2.5,b,2000,1\n",
           "request,time,key,size,cost\n1,1,a,10,2\n2,2.5,b,2000,1\n",
           "Timestamp (ms)|Object ID|Size (bytes)|Latency (s)\n1000|a|10|0.002\n2500|b|2000|1 ms\n",
           "time,key,size,cost\n1,a,10,2\n2.5,b,2000,1\n3,\"c",
           "time,key,size,cost\n1,a,10,2\n2.5,b,2000,1\n3,c",
       }) {
    EXPECT_EQ(Read(contents), "1 a 10 2;2.5 b 2000 1;") << contents;
  }
}

TEST(Csv, KeysKeepTheirText) {
  EXPECT_EQ(
      Read("1,size,1\n1,\"a,\"\"b\"\" \",2\n1,07,3\n1,caf\xe9 \"x,0\n1,\"c\nd\",4\n1,'e',5\n"),
      "1 size 1 1;1 a,\"b\"  2 1;1 07 3 1;1 caf\xe9 \"x 0 1;1 c\nd 4 1;1 'e' 5 1;");
  EXPECT_EQ(Read("key\tsize\n\"a\t1\n"), "0 \"a 1 1;");
}

TEST(Csv, ColumnsGoByNameOrByChoice) {
  EXPECT_EQ(Read("Date,Time,Method,Host,Path,Query,Status,Bytes,Note\n"
                 "31.01.2024,12:00:00,GET,H,/a,?b,200,5,x\n31.01.2024,12:00:01,PUT,H,/a,,200,5,\n"),
            "input: ignoring the columns 'Note'\n1706702400 h/a?b 5 1;");
  EXPECT_EQ(Read("what,size,out\na,1,5\n", WithColumns({"key=What", "size=out"})),
            "input: ignoring the columns 'size'\n0 a 5 1;");
  for (const char* const contents : {"x,5,a,7,y\n", "p,q,r,s,t\nx,5,a,7,y\n"}) {
    EXPECT_EQ(Read(contents, WithColumns({"key=3", "size=2", "time=4:m"})), "420 a 5 1;");
  }
  EXPECT_THAT(Read("key,size\na,1\n", WithColumns({"cost=ms"})), HasSubstr("no column 'ms'"));
  EXPECT_THAT(Read("1  a 10\n"), AllOf(HasSubstr("as time, key, size"), EndsWith("\n1 a 10 1;")));
  EXPECT_EQ(Read("time,key\n1,a\n", {.default_size = 9}), "1 a 9 1;");
}

TEST(Csv, ClientsUnderTheNameHostAreNoticed) {
  const std::string csv =
      "host,url,response,bytes\n192.0.2.1,/a,200,5\n192.0.2.2,/a,200,5\n192.0.2.3,/a,200,5\n";
  EXPECT_THAT(Read(csv), HasSubstr("--column host="));
  EXPECT_THAT(Read(csv, WithColumns({"host="})), EndsWith("\n0 /a 5 1;1 /a 5 1;2 /a 5 1;"));
}

TEST(Csv, MalformedInputNamesLineAndCause) {
  const Cases cases = {
      {"time,key,size\r\n\r\n1,a,big\r\n", "line 3: size:"},
      {"1,a,-1\n", "line 1: size:"},
      {"1,a,1.000\n", "line 1: size: '1.000' may have a decimal mark"},
      {"1,a,1.5\n", "line 1: size:"},
      {"1,a,\n", "line 1: size:"},
      {"1,a,18446744073709551616\n", "line 1: size:"},
      {"1,a,18446744073709551615\n1,b,1\n", "line 2: the sizes"},
      {"noon,a,1\n2,b,1\n", "line 1: time:"},
      {"1,a,1,nan\n", "line 1: cost:"},
      {"1,a,1,-2\n", "line 1: cost:"},
      {"1;a;1;1,234\n", "line 1: cost: '1,234' may have a decimal mark"},
      {"1,,1\n", "line 1: the key is empty"},
      {"1,a,1\n2,b,1,024\n", "line 2: expected 3 fields, got 4"},
      {"1,a,1\n2,b\0,1\n"s, "line 2: it has a zero byte"},
      {"1,a,1\n2,\"b,1\n3,c,1\n", "line 2: a quote is not closed"},
      {"1,\"a\"b,1\n", "line 1: text follows a closing quote"},
      {"time,key,weight\n", "line 1: no column is the size"},
      {"time,name,size\n", "line 1: no column is the key"},
      {"time,key,size,Key\n", "line 1: the header has two"},
      {"1,a,1\n" + std::string(kMaxLineSize + 1, 'x'), "line 2: the line is longer"},
  };
  for (const auto& [contents, message] : cases) {
    EXPECT_THAT(Read(contents), StartsWith("input: " + message));
  }
  EXPECT_THAT(Read("time,key,size\n"), StartsWith("nothing to replay"));
  EXPECT_THAT(Read(""), AllOf(StartsWith("nothing to replay"), EndsWith("the input is empty")));
}

TEST(Csv, OptionsSettleWhatIsAmbiguousOrBad) {
  EXPECT_EQ(Read("1;a;1.000;1,234\n", {.decimal_mark = DecimalMark::kComma}), "1 a 1000 1.234;");
  EXPECT_EQ(Read("1;a;1,000;1,234\n", {.decimal_mark = DecimalMark::kPoint}), "1 a 1000 1234;");
  EXPECT_THAT(SummaryOf("1,a,1\nTotal,,1\n", {.on_malformed = OnMalformed::kSkip}),
              EndsWith("1 malformed"));
}

TEST(Csv, AMarkThatComesTwiceInANumberStandsBetweenThousands) {
  EXPECT_EQ(Read("1;a;5.120\n2;b;1.234.567\n"), "1 a 5120 1;2 b 1234567 1;");
  EXPECT_EQ(Read("1;a;5,120\n2;b;1,234,567\n"), "1 a 5120 1;2 b 1234567 1;");
}

// Work that grew with the square of these lines would take minutes.
TEST(Csv, TheWidestHeaderAndTheLongestListOfCostsAreRead) {
  std::string header = "size,key";
  std::string costs = "1";
  constexpr int kCount = 200'000;
  for (int i = 0; i < kCount; ++i) {
    header += ",uri";
    costs += ", 1";
  }
  EXPECT_THAT(Read(header + ",url\n5,a," + std::string(kCount, ',') + "\n"),
              EndsWith("'uri', 'uri' and 199988 more\n0 a 5 1;"));
  EXPECT_EQ(Read("time,key,size,cost\n1,a,5,\"" + costs + "\"\n"), "1 a 5 200001;");
}

TEST(Times, EverySpellingGivesTheSameInstant) {
  for (const std::string time :
       {"1706706000", "1706706000000", "1706706000000000000", "1.706706E+09",
        "2024-01-31T13:00:00Z", "2024-01-31 18:30:00.000+05:30", "2024/01/31 13:00",
        "2024-01-31T08:00:00,0-05", "2024-01-31 14:00:00 +0100 CET", "20240131T130000Z",
        "20240131130000", "[31/Jan/2024:13:00:00 +0000]", "31/01/2024 13:00:00", "31.1.24 13:00",
        "1/31/2024 1:00:00 PM", "31-JAN-24 13:00:00 UTC", "Wed, 31 Jan 2024 13:00:00 GMT",
        "January 31, 2024 @ 13:00:00.000", "Wed Jan 31 13:00:00 2024"}) {
    EXPECT_EQ(Read("time,key,size\n\"" + time + "\",a,1\n"), "1706706000 a 1 1;") << time;
  }
  EXPECT_EQ(Read("1/31/2024 12:00:00.25 AM,a,1\n"), "1706659200.25 a 1 1;");
  for (const std::string time : {"2023-02-29", "2024-13-01", "2024-01-31 25:00", "2024-01",
                                 "2024-01-31 08:00 EST", "2024-01-31 08:00 +5"}) {
    EXPECT_THAT(Read(time + ",a,1\n"), StartsWith("input: line 1: time: expected")) << time;
  }
}

TEST(Times, ADateThatCouldBeTwoDaysNeedsAnEarlierDateOrAnOption) {
  EXPECT_THAT(Read("01/02/2024,a,1\n"),
              AllOf(HasSubstr("'01/02/2024'"), HasSubstr("--date-order")));
  EXPECT_EQ(Read("31/01/2024,a,1\n01/02/2024,a,1\n"), "1706659200 a 1 1;1706745600 a 1 1;");
  EXPECT_EQ(Read("02/01/2024,a,1\n", {.date_order = DateOrder::kMonthFirst}), "1706745600 a 1 1;");
}

TEST(Times, ThoseThatRunBackwardsOrMayBeDaysAreNoticed) {
  EXPECT_THAT(Read("3,a,1\n2,a,1\n1,a,1\n"), HasSubstr("run backwards"));
  EXPECT_THAT(Read("45322.5,a,1\n"), HasSubstr("spreadsheet's days"));
}

TEST(Times, ADateMayBeASpreadsheetsCountOfDays) {
  EXPECT_EQ(Read("date,key,size\n45322,a,1\n45322.5,b,1\n"), "1706659200 a 1 1;1706702400 b 1 1;");
  EXPECT_EQ(Read("time,key,size\n45322,a,1\n"), "45322 a 1 1;");
}

TEST(KeyList, EachLineIsAKeyOfOneSize) {
  const std::string list = "Key\n7\n\n /a?b=1,2 \r\n\"7\"\n#tag";
  EXPECT_EQ(Read(list, {.default_size = 1}), "0 7 1 1;1 /a?b=1,2 1 1;2 7 1 1;3 #tag 1 1;");
  EXPECT_THAT(Read("a\n"), AllOf(HasSubstr("each line as a key"), EndsWith("0 a 4096 1;")));
  EXPECT_EQ(Read("two words\n", {.format = InputFormat::kKeys}), "0 two words 4096 1;");
  EXPECT_THAT(Read("two words\n"), HasSubstr("format is not known"));
}

// Time, key, size and next access.
constexpr std::string_view kOracle =
    "\1\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\0\1\0\0\3\0\0\0\0\0\0\0"
    "\2\0\0\0\7\0\0\0\0\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"
    "\2\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\0\1\0\0\xff\xff\xff\xff\xff\xff\xff\xff"sv;

Trace TraceOf(std::string_view bytes) {
  return ReadBytes(bytes, {}, [](const std::string&) {}).trace;
}

// The warnings, and then the bytes.
std::string Exported(decltype(ExportCsv) write, const Trace& trace) {
  std::string bytes;
  write(
      trace, [&](std::string_view piece) { bytes += piece; },
      [&](const std::string& warning) { bytes += warning; });
  return bytes;
}

TEST(OracleGeneral, IsRecognisedAndWrittenBackByteForByte) {
  EXPECT_EQ(Read(kOracle),
            "1 18446744073709551615 256 1;2 7 4294967295 1;2 18446744073709551615 256 1;");
  EXPECT_EQ(Exported(ExportOracleGeneral, TraceOf(kOracle)), kOracle);
  EXPECT_EQ(SummaryOf(std::string(kOracle) + std::string(24, '\0') + "\1"),
            "3 requests from 5 lines (oracleGeneral); skipped 1 cut off, 1 with an empty body");
  EXPECT_THAT(Read(std::string(48, 'x'), {.format = InputFormat::kOracleGeneral}),
              StartsWith("input: record 1: its next access"));
}

TEST(OracleGeneral, ExportNumbersTheKeysAndSaysWhatItCannotHold) {
  EXPECT_EQ(Read(Exported(ExportOracleGeneral, TraceOf("1.5,7,5\n2,07,6\n3,7,5\n"))),
            "1 1 5 1;2 2 6 1;3 1 5 1;");
  EXPECT_THAT(Exported(ExportOracleGeneral, TraceOf("1,a,5,2\n")), HasSubstr("no costs"));
  EXPECT_THAT([] { Exported(ExportOracleGeneral, TraceOf("1,a,4294967296\n")); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("the size of 'a'")));
}

TEST(CsvExport, KeysStayTextInASpreadsheetAndReadBack) {
  const Cases cases = {{"/a?b=1", "/a?b=1"},
                       {"12", "12"},
                       {"=1+1", "'=1+1"},
                       {"+a", "'+a"},
                       {"-a", "'-a"},
                       {"-", "'-"},
                       {" @a", "' @a"},
                       {"'=a", "''=a"},
                       {"'a", "'a"},
                       {"'a\\x0A", "''a\\x5Cx0A"},
                       {"007", "'007"},
                       {"1/2", "'1/2"},
                       {"1234567890123456", "'1234567890123456"},
                       {"a\0\r\n\\"s, "'a\\x00\\x0D\\x0A\\x5C"},
                       {"a;=b", "\"a;=b\""},
                       {" \"a\",", "\" \"\"a\"\",\""}};
  for (const auto& [key, field] : cases) {
    TraceBuilder builder;
    builder.Add(1706702400.123, key, UINT64_MAX, 0.1);
    const Trace trace = std::move(builder).Finish();
    const std::string csv = Exported(ExportCsv, trace);
    EXPECT_EQ(csv, "time,key,size,cost\n1706702400.123," + field + ",18446744073709551615,0.1\n");
    EXPECT_EQ(Read(csv), RequestsOf(trace));
  }
}

}  // namespace
}  // namespace pannier
