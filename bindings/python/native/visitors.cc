#include "visitors.h"

#include <Python.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace pannier::python {
namespace {

constexpr std::chrono::seconds kLongestStay{1};

// Sequentially consistent: a visitor counts itself and then looks at the flag, and the exit does
// the reverse, so at least one of them sees the other.
constinit std::atomic<int> visitors{0};
constinit std::atomic<bool> is_exiting{false};
constinit std::atomic<bool> is_stranded{false};
constinit thread_local bool is_visitor = false;

}  // namespace

Visit::Visit() noexcept {
  if (PyGILState_GetThisThreadState() != nullptr) return;
  ++visitors;
  counted_ = is_visitor = true;
  admitted_ = !is_exiting;
}

Visit::~Visit() {
  if (!counted_) return;
  is_visitor = false;
  --visitors;
}

void TurnAwayVisitors() noexcept {
  is_exiting = true;
  const auto deadline = std::chrono::steady_clock::now() + kLongestStay;
  while (visitors != 0 && !is_stranded) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    is_stranded = std::chrono::steady_clock::now() >= deadline;
  }
}

bool HasStrandedVisitor() noexcept { return is_stranded; }

void ForgetOtherVisitors() noexcept { visitors = is_visitor ? 1 : 0; }

}  // namespace pannier::python
