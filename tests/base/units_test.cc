#include "base/units.h"

#include <gtest/gtest.h>

#include <stdexcept>

namespace pannier {
namespace {

TEST(Units, SizesTakeDecimalAndBinaryUnits) {
  EXPECT_EQ(ParseSize("0"), 0U);
  EXPECT_EQ(ParseSize("4096"), 4096U);
  EXPECT_EQ(ParseSize("7B"), 7U);
  EXPECT_EQ(ParseSize("0.3kB"), 300U);
  EXPECT_EQ(ParseSize("2 mb"), 2'000'000U);
  EXPECT_EQ(ParseSize("64MiB"), 64U << 20);
  EXPECT_EQ(ParseSize("1.5GiB"), 3U << 29);
  EXPECT_EQ(ParseSize("18446744073709551615"), UINT64_MAX);
}

TEST(Units, AmbiguousOrOverflowingSizesAreRefused) {
  for (const char* text : {"", "MiB", "-1", "64M", "1.5", "1,5GB", "1.2.3kB", "1e3", "64MiBs",
                           "18446744073709551616", "17000000TiB"}) {
    EXPECT_THROW(ParseSize(text), std::invalid_argument) << text;
  }
}

TEST(Units, FormattedSizesReadBackExactly) {
  EXPECT_EQ(FormatSize(256 << 20), "256MiB");
  EXPECT_EQ(FormatSize(3'000'000), "3MB");
  for (const uint64_t bytes : {uint64_t{0}, uint64_t{1}, uint64_t{1025}, UINT64_MAX}) {
    EXPECT_EQ(ParseSize(FormatSize(bytes)), bytes);
  }
}

TEST(Units, TimesTakeUnitsAndFractions) {
  EXPECT_EQ(ParseDuration("0").count(), 0);
  EXPECT_EQ(ParseDuration("0s").count(), 0);
  EXPECT_EQ(ParseDuration("1ms").count(), 1);
  EXPECT_EQ(ParseDuration("0.3s").count(), 300);
  EXPECT_EQ(ParseDuration("10 m").count(), 600'000);
  EXPECT_EQ(ParseDuration("1.5h").count(), 5'400'000);
  EXPECT_EQ(ParseDuration("1d").count(), 86'400'000);
}

TEST(Units, AmbiguousOverflowingOrVanishingTimesAreRefused) {
  for (const char* text : {"", "s", ".s", "10", "-1s", "1us", "1h30m", "1e3s", "0.5ms", "0.0001s",
                           "9223372036854775808ms", "999999999999999d"}) {
    EXPECT_THROW(ParseDuration(text), std::invalid_argument) << text;
  }
}

TEST(Units, FormattedTimesReadBackExactly) {
  using std::chrono::milliseconds;
  EXPECT_EQ(FormatDuration(std::chrono::minutes(90)), "90m");
  for (const milliseconds time : {milliseconds(0), milliseconds(1001), milliseconds::max()}) {
    EXPECT_EQ(ParseDuration(FormatDuration(time)), time);
  }
}

TEST(Units, SharesAreFractionsOrPercentages) {
  EXPECT_EQ(ParseShare("0.25"), 0.25);
  EXPECT_EQ(ParseShare("25%"), 0.25);
  for (const char* text : {"", "%", "25", "101%", "-0.1", "nan"}) {
    EXPECT_THROW(ParseShare(text), std::invalid_argument) << text;
  }
}

TEST(Units, NumbersAreFiniteAndNotNegative) {
  EXPECT_EQ(ParseNumber("1e3"), 1000);
  EXPECT_EQ(ParseCount("12"), 12U);
  for (const char* text : {"", "-1", "inf", "nan", "1x"}) {
    EXPECT_THROW(ParseNumber(text), std::invalid_argument) << text;
    EXPECT_THROW(ParseCount(text), std::invalid_argument) << text;
  }
}

TEST(Units, BooleansAreSpelledOut) {
  EXPECT_TRUE(ParseBool("True"));
  EXPECT_FALSE(ParseBool("false"));
  EXPECT_THROW(ParseBool("nope"), std::invalid_argument);
}

}  // namespace
}  // namespace pannier
