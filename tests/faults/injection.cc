// The linker's --wrap sends this program's own calls here, and operator new is replaced for the C++
// library's sake too.

#include "faults/injection.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <new>

namespace pannier {
namespace {

std::atomic<bool> armed;
std::atomic<Fault> planned_fault;
std::atomic<FileSystem> planned_file_system;
std::atomic<int64_t> calls_to_go;
std::atomic<const char*> struck_call = "";
std::atomic<int64_t> held_blocks;
std::atomic<int64_t> mapped_bytes;

bool IsAboutMemory() { return planned_fault <= Fault::kMemoryRunsOut; }

bool IsAboutPages() {
  return armed && !IsAboutMemory() && planned_fault <= Fault::kPagesCannotBeUnmapped;
}

bool Strikes(const char* call) {
  const int64_t to_go = calls_to_go--;
  if (to_go == 0) struck_call = call;
  const Fault fault = planned_fault;
  const bool lasts = fault == Fault::kMemoryRunsOut || fault == Fault::kDiskFills ||
                     fault == Fault::kShortTransfers;
  return to_go == 0 || (to_go < 0 && lasts);
}

bool LacksMemory(const char* call) { return armed && IsAboutMemory() && Strikes(call); }

// Sets errno where it returns true. It may instead shorten the `size` of a transfer.
bool Fails(const char* call, size_t* size = nullptr) {
  if (!armed || IsAboutMemory() || IsAboutPages() || !Strikes(call)) return false;
  if (planned_fault == Fault::kKill) static_cast<void>(raise(SIGKILL));
  if (planned_fault == Fault::kShortTransfers) {
    if (size != nullptr) *size -= *size / 2;
    return false;
  }
  errno = planned_fault == Fault::kDiskFills ? ENOSPC : EIO;
  if (planned_fault == Fault::kInterruption) errno = EINTR;
  return true;
}

void* Held(void* block) {
  if (block != nullptr) ++held_blocks;
  return block;
}

void* OrThrow(void* block) { return block != nullptr ? block : throw std::bad_alloc(); }

}  // namespace

Injection::Injection(Fault fault, size_t number, FileSystem file_system) {
  planned_fault = fault;
  planned_file_system = file_system;
  calls_to_go = static_cast<int64_t>(number);
  struck_call = "";
  armed = true;
}

Injection::~Injection() { armed = false; }

std::string_view StruckCall() { return struck_call.load(); }
int64_t HeldBlocks() { return held_blocks; }
int64_t MappedBytes() { return mapped_bytes; }

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#define PANNIER_WRAP(result, name, parameters) \
  extern "C" result __real_##name parameters;  \
  extern "C" result __wrap_##name parameters

PANNIER_WRAP(void*, malloc, (size_t size)) {
  return LacksMemory("malloc") ? nullptr : Held(__real_malloc(size));
}

PANNIER_WRAP(void*, aligned_alloc, (size_t alignment, size_t size)) {
  return LacksMemory("aligned_alloc") ? nullptr : Held(__real_aligned_alloc(alignment, size));
}

PANNIER_WRAP(void, free, (void* block)) {
  if (block != nullptr) --held_blocks;
  __real_free(block);
}

PANNIER_WRAP(void*, mmap, (void* at, size_t size, int access, int flags, int file, off_t offset)) {
  if (LacksMemory("mmap")) return MAP_FAILED;
  void* const mapped = __real_mmap(at, size, access, flags, file, offset);
  if (mapped != MAP_FAILED) mapped_bytes += static_cast<int64_t>(size);
  return mapped;
}

PANNIER_WRAP(int, munmap, (void* at, size_t size)) {
  if (armed && planned_fault == Fault::kPagesCannotBeUnmapped) {
    errno = ENOMEM;
    return -1;
  }
  mapped_bytes -= static_cast<int64_t>(size);
  return __real_munmap(at, size);
}

PANNIER_WRAP(int, madvise, (void* at, size_t size, int advice)) {
  if (advice != MADV_DONTNEED || !IsAboutPages()) return __real_madvise(at, size, advice);
  errno = EINVAL;
  return -1;
}

PANNIER_WRAP(int, pthread_setspecific, (pthread_key_t key, const void* value)) {
  return LacksMemory("pthread_setspecific") ? ENOMEM : __real_pthread_setspecific(key, value);
}

PANNIER_WRAP(int, openat, (int folder, const char* name, int flags, mode_t mode)) {
  if (armed && planned_file_system == FileSystem::kWithoutNamelessFiles &&
      (flags & O_TMPFILE) == O_TMPFILE) {
    errno = EOPNOTSUPP;
    return -1;
  }
  return Fails("openat") ? -1 : __real_openat(folder, name, flags, mode);
}

PANNIER_WRAP(ssize_t, write, (int file, const void* bytes, size_t size)) {
  return Fails("write", &size) ? -1 : __real_write(file, bytes, size);
}

PANNIER_WRAP(ssize_t, pread, (int file, void* bytes, size_t size, off_t offset)) {
  return Fails("pread", &size) ? -1 : __real_pread(file, bytes, size, offset);
}

// No test cuts the power, so none waits for the disk.
PANNIER_WRAP(int, fsync, (int /*file*/)) { return Fails("fsync") ? -1 : 0; }

// As on Linux, the descriptor is gone whatever the result.
PANNIER_WRAP(int, close, (int file)) { return __real_close(file) != 0 || Fails("close") ? -1 : 0; }

PANNIER_WRAP(int, linkat, (int from, const char* name, int to, const char* new_name, int flags)) {
  return Fails("linkat") ? -1 : __real_linkat(from, name, to, new_name, flags);
}

PANNIER_WRAP(int, renameat, (int from, const char* name, int to, const char* new_name)) {
  return Fails("renameat") ? -1 : __real_renameat(from, name, to, new_name);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

}  // namespace pannier

// A sanitizer has its own of each form, so none can be left to forward to another.
using std::align_val_t;
using std::nothrow_t;

void* operator new(size_t size, const nothrow_t& /*tag*/) noexcept {
  return pannier::__wrap_malloc(std::max<size_t>(size, 1));
}
void* operator new(size_t size, align_val_t alignment, const nothrow_t& /*tag*/) noexcept {
  const auto step = static_cast<size_t>(alignment);
  return pannier::__wrap_aligned_alloc(step, (size / step + 1) * step);
}
void* operator new(size_t size) { return pannier::OrThrow(operator new(size, std::nothrow)); }
void* operator new(size_t size, align_val_t alignment) {
  return pannier::OrThrow(operator new(size, alignment, std::nothrow));
}
void* operator new[](size_t size) { return operator new(size); }
void* operator new[](size_t size, const nothrow_t& tag) noexcept { return operator new(size, tag); }

void operator delete(void* block) noexcept { pannier::__wrap_free(block); }
void operator delete(void* block, size_t /*size*/) noexcept { operator delete(block); }
void operator delete(void* block, align_val_t /*alignment*/) noexcept { operator delete(block); }
void operator delete(void* block, size_t /*size*/, align_val_t /*alignment*/) noexcept {
  operator delete(block);
}
void operator delete[](void* block) noexcept { operator delete(block); }
void operator delete[](void* block, size_t /*size*/) noexcept { operator delete(block); }
