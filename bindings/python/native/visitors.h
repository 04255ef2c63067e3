// The library's own threads, which call Python for a cache whose fleet has a server.
//
// Once Python has begun to finalise, such a thread would never come back from waiting for the GIL,
// and closing its cache would wait for it for ever. So they are turned away before that.
#ifndef PANNIER_PYTHON_VISITORS_H_
#define PANNIER_PYTHON_VISITORS_H_

namespace pannier::python {

// Stands for one callback, on any thread. It is made without the GIL.
class Visit {
 public:
  Visit() noexcept;
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;
  ~Visit();

  // Python's own threads always are.
  bool admitted() const { return admitted_; }

 private:
  bool counted_ = false;
  bool admitted_ = true;
};

// Admits no more, and waits a while for those who are in. The caller lets go of the GIL first.
void TurnAwayVisitors() noexcept;

// Whether one outstayed that wait.
bool HasStrandedVisitor() noexcept;

// In the child of a fork.
void ForgetOtherVisitors() noexcept;

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_VISITORS_H_
