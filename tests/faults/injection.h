#ifndef PANNIER_TESTS_FAULTS_INJECTION_H_
#define PANNIER_TESTS_FAULTS_INJECTION_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace pannier {

enum class Fault {
  // Of malloc, operator new, mmap and whatever else may need memory.
  kOneAllocationFails,
  kMemoryRunsOut,  // For every later allocation too.
  // Of giving pages back, from first to last.
  kPagesAreLocked,
  kPagesCannotBeUnmapped,  // And locked.
  // Of the calls on files.
  kOneCallFails,
  kDiskFills,  // For every later call too.
  kInterruption,
  kShortTransfers,
  kKill,
};

enum class FileSystem { kUsual, kWithoutNamelessFiles };

// While it lives, the calls that a fault is about are counted from 0, on all threads, and the fault
// strikes the one with the given number.
class Injection {
 public:
  Injection(Fault fault, size_t number, FileSystem file_system = FileSystem::kUsual);
  Injection(const Injection&) = delete;
  Injection& operator=(const Injection&) = delete;
  ~Injection();
};

// The function that the latest Injection struck first. Empty if there were too few calls.
std::string_view StruckCall();

// What this program has allocated and not yet freed.
int64_t HeldBlocks();
int64_t MappedBytes();

}  // namespace pannier

#endif  // PANNIER_TESTS_FAULTS_INJECTION_H_
