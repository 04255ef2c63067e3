#include "replay/input/read_trace.h"

#include <gtest/gtest.h>
#include <zlib.h>
#include <zstd.h>

#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "base/random.h"
#include "replay/input/line_reader.h"
#include "replay/scratch_file.h"

namespace pannier {
namespace {

// The warnings and then the requests, or else the error.
std::string ReadFiles(const std::vector<std::string>& paths) {
  std::ostringstream text;
  try {
    const Trace trace = ReadTrace(paths, [&](const std::string& note) { text << note << "\n"; });
    Trace::Reader reader(trace);
    for (uint64_t i = 0; i < trace.requests(); ++i) {
      const Request request = reader.Next();
      text << request.time << ' ' << trace.key_text(request.key) << ' ' << request.size << ' '
           << request.cost << ';';
    }
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return text.str();
}

std::string Read(const std::string& contents) {
  const ScratchFile file(contents);
  std::string text = ReadFiles({file.path()});
  if (text.starts_with(file.path())) text.replace(0, file.path().size(), "FILE");
  return text;
}

std::string Zstd(const std::string& text) {
  std::string packed(ZSTD_compressBound(text.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), text.data(), text.size(), 1));
  return packed;
}

std::string Gzip(std::string text) {
  z_stream stream = {};
  deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

TEST(ReadTrace, FilesAsPeopleSaveThemReadAsTheCleanOne) {
  for (const char* const contents : {
           "time,key,size,cost\n1,a,10,2\n2.5,b,20,1\n",
           "1,a,10.0,2\n2.5,b,20,1",
           "\xef\xbb\xbftime,key,size,cost\r\n1,a,10,2\r\n2.5,b,20,1\r\n",
           "time,key,size,cost\r1,a,10,2\r2.5,b,20,1\r",
           "\n Time , KEY,Size,\"Cost\"\n\n\"1\",\"a\" , 10,2.0\n,,,\n \t\n2.5,b,20,\n\n",
           "size,cost,key,time\n10,2,a,1\n20,1,b,25e-1\n",
           "time,key,size,cost\n1,a,10,2\n\xef\xbb\xbfkey,time,size\nb,2.5,20\n",
       }) {
    EXPECT_EQ(Read(contents), "1 a 10 2;2.5 b 20 1;") << contents;
  }
}

TEST(ReadTrace, KeysKeepTheirText) {
  EXPECT_EQ(Read("1,size,1\n1,\"a,\"\"b\"\" \",2\n1,07,3\n1,caf\xe9 \"x,0\n"),
            "1 size 1 1;1 a,\"b\"  2 1;1 07 3 1;1 caf\xe9 \"x 0 1;");
}

TEST(ReadTrace, WarnsOfAColumnThatItIgnores) {
  EXPECT_EQ(Read("time,key,size,latency\n1,a,10,7\n"),
            "FILE: ignoring column 4, 'latency'\n1 a 10 1;");
}

TEST(ReadTrace, MalformedInputNamesFileLineAndCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"time,key,size\r\n\r\n1,a,big\r\n", "FILE: line 3: size:"},
      {"1,a,-1\n", "FILE: line 1: size:"},
      {"1,a,1.000\n", "FILE: line 1: size:"},
      {"1,a,\n", "FILE: line 1: size:"},
      {"1,a,18446744073709551616\n", "FILE: line 1: size:"},
      {"1,a,18446744073709551615\n1,b,1\n", "FILE: line 2: the sizes"},
      {"noon,a,1\n", "FILE: line 1: time:"},
      {"1,a,1,nan\n", "FILE: line 1: cost:"},
      {"1,a,1,-2\n", "FILE: line 1: cost:"},
      {"1,,1\n", "FILE: line 1: the key is empty"},
      {"1,a,1\n2,b,1,024\n", "FILE: line 2: expected 3 fields, got 4"},
      {"1,a,1\n2,b", "FILE: line 2: expected 3 fields, got 2"},
      {"1,\"a,1\n", "FILE: line 1: a quote is not closed"},
      {"1,\"a\"b,1\n", "FILE: line 1: expected a comma"},
      {"time,key,bytes\n", "FILE: line 1: the header has no column named 'size'"},
      {"time,key,size,Key\n", "FILE: line 1: the header has two"},
      {"time;key;size\n", "FILE: line 1: expected time,key,size[,cost] split by commas"},
      {std::string("\xff\xfet\0i\0", 6), "FILE: line 1: found a zero byte"},
      {"1,a,1\n" + std::string(kMaxLineSize + 1, 'x'), "FILE: line 2: the line is longer"},
      {"time,key,size\n", "nothing to replay"},
      {"", "nothing to replay"},
  };
  for (const auto& [contents, message] : cases) {
    EXPECT_EQ(Read(contents).substr(0, message.size()), message);
  }
  EXPECT_EQ(ReadFiles({"/no/such.csv"}), "/no/such.csv: cannot open: No such file or directory");
  EXPECT_EQ(ReadFiles({"/"}), "/: cannot read: Is a directory");
}

TEST(ReadTrace, TakesALineAtTheLimit) {
  const std::string key(kMaxLineSize - 4, 'k');
  EXPECT_TRUE(Read("1,a,1\n1," + key + ",2\r\n") == "1 a 1 1;1 " + key + " 2 1;");
}

TEST(ReadTrace, JoinsFilesOfAnyCompressionInTheOrderGiven) {
  const std::string skippable_frame("\x50\x2a\x4d\x18\0\0\0\0", 8);
  const ScratchFile zstd(skippable_frame + Zstd("3,a,") + Zstd("1\n"));
  const ScratchFile gzip(Gzip("time,key,size\n2,") + Gzip("b,2\n"));
  const ScratchFile plain("1,a,3,4");
  EXPECT_EQ(ReadFiles({zstd.path(), gzip.path(), plain.path()}), "3 a 1 1;2 b 2 1;1 a 3 4;");
}

TEST(ReadTrace, LinesSurviveBufferBoundaries) {
  std::string contents;
  Random random(1);
  constexpr int kLines = 30'000;
  for (int i = 0; i < kLines; ++i) contents += "1," + std::to_string(random()) + ",1\r\n";
  const std::string plain = Read(contents);
  EXPECT_TRUE(Read(Zstd(contents)) == plain);
  EXPECT_TRUE(Read(Gzip(contents)) == plain);
  EXPECT_TRUE(Read(contents + "x").starts_with("FILE: line " + std::to_string(kLines + 1) + ":"));
}

TEST(ReadTrace, ACompressedStreamThatIsCutOffOrRunsOnIsAnError) {
  for (const std::string& packed : {Zstd("1,a,10\n2,b,20\n"), Gzip("1,a,10\n2,b,20\n")}) {
    for (size_t size = 4; size < packed.size(); ++size) {
      EXPECT_TRUE(Read(packed.substr(0, size)).ends_with("it is cut off")) << size;
    }
    EXPECT_TRUE(Read(packed + "3,c,30\n").starts_with("FILE: cannot decompress"));
  }
}

TEST(Trace, KeepsSizesOfEveryWidthAndCountsEachKeyAtItsLargest) {
  TraceBuilder builder;
  for (int bit = 63; bit >= 0; --bit) builder.Add(0, "a", uint64_t{1} << bit, 1);
  builder.Add(0, "b", 1, 1);
  builder.Add(0, "b", 5, 1);
  const Trace trace = std::move(builder).Finish();
  Trace::Reader reader(trace);
  for (int bit = 63; bit >= 0; --bit) EXPECT_EQ(reader.Next().size, uint64_t{1} << bit);
  EXPECT_EQ(trace.unique_keys(), 2);
  EXPECT_EQ(trace.unique_bytes(), (uint64_t{1} << 63) + 5);
}

TEST(Trace, ARequestWithTimeAndCostTakesUnderSixteenBytes) {
  constexpr uint32_t kRequests = 100'000;
  constexpr uint32_t kKeys = 70'000;
  const auto time_of = [](uint32_t i) { return 1.7e9 + 0.013 * i; };
  TraceBuilder builder;
  for (uint32_t i = 0; i < kRequests; ++i) {
    builder.Add(time_of(i), std::to_string(i % kKeys), 100'000 + i, i);
  }
  const Trace trace = std::move(builder).Finish();
  EXPECT_LT(trace.request_memory(), 16 * kRequests);
  Trace::Reader reader(trace);
  for (uint32_t i = 0; i < kRequests; ++i) {
    const Request request = reader.Next();
    ASSERT_NEAR(request.time, time_of(i), 1e-6);
    ASSERT_EQ(request.key, i % kKeys);
    ASSERT_EQ(request.size, 100'000 + i);
    ASSERT_EQ(request.cost, static_cast<float>(i));
  }
}

}  // namespace
}  // namespace pannier
