// What libstdc++'s containers say about the bytes that they own and do not use.

#include "core/memory/size_class.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

void resize_vector(Address begin, Address end_of_capacity, Address /*old_end*/, Address new_end) {
  if (!core::layout::in_heap(begin) || !checks(Check::extents)) return;
  // A program's own operator new may hand out parts of a block.
  const core::SizeClass size_class = core::SizeClass::holding(begin);
  if (begin % size_class.slot_size != 0 || size_class.tag(begin) != end_of_capacity - begin + 1)
    return;
  const Address known_end = end_of_capacity - size_class.spare(begin);
  if (new_end < known_end) {
    // The end of an element races with any use of it.
    note_write(core::pointer_to(new_end), std::min(known_end - new_end, core::layout::page_size));
    rouse_fiber_access(core::pointer_to(new_end), known_end - new_end, core::AccessKind::extent);
  }
  size_class.spare(begin) = end_of_capacity - new_end;
}

void end_object(const void* object, std::size_t size) {
  if (!checks(Check::poisoned_memory)) return;
  note_write(object, size);
  core::poison::fill({core::address_of(object), core::address_of(object) + size},
                     core::poison::ended);
}

}  // namespace

void bind_containers(Bindings& bindings) {
  bindings.add("__sanitizer_annotate_contiguous_container", resize_vector);
  bindings.add("rouse_end_object", end_object);
}

}  // namespace rouse::posix
