#include "objects.h"

#include <memory>

namespace pannier::python {

void Objects::Link::Unlink() {
  previous->next = next;
  next->previous = previous;
  previous = next = this;
}

// An object that is still pinned is dropped later, and must not find this list then.
Objects::~Objects() { head_.Unlink(); }

pannier_object Objects::Hold(nb::handle object, uint64_t size) {
  auto* const link = new Link{&head_, head_.next, object.ptr()};
  object.inc_ref();
  head_.next->previous = link;
  head_.next = link;
  // The link is charged too, with its allocator's header.
  return {MarkObject(object), size + sizeof(Link) + sizeof(size_t), Drop, link};
}

void Objects::Drop(void* /*pointer*/, void* link) {
  CallBack([&] {
    const std::unique_ptr<Link> owned(static_cast<Link*>(link));
    owned->Unlink();
    Enter([&] { Py_DECREF(owned->object); });
  });
}

int Objects::Traverse(visitproc visit, void* arg) const {
  for (const Link* link = head_.next; link != &head_; link = link->next) Py_VISIT(link->object);
  return 0;
}

}  // namespace pannier::python
