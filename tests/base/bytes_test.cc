#include "base/bytes.h"

#include <gtest/gtest.h>

#include <vector>

namespace pannier {
namespace {

// Each vector is just large enough, so that AddressSanitizer sees a read beyond either end.
TEST(Difference, SeesEachByteOfEachSize) {
  for (size_t size = 0; size <= 200; ++size) {
    const std::vector<char> original(size, 'a');
    std::vector<char> copy = original;
    ASSERT_EQ(Difference(original.data(), copy.data(), size), 0U);
    for (char& byte : copy) {
      byte = '\xe1';
      ASSERT_NE(Difference(original.data(), copy.data(), size), 0U) << size;
      byte = 'a';
    }
  }
}

}  // namespace
}  // namespace pannier
