// Only traces of releases that had no model of OpenMP run libgomp itself.
//
// The thread that ends a task group in libgomp frees it as soon as its count of tasks is 0, while
// the thread that stored the 0 still reads one flag of it. No user can mend that, so the group is
// kept.

#include "core/image/code_origins.hpp"
#include "primitives/posix/libraries/libraries.hpp"
#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

std::array<core::Range, 3> ends_of_task_groups;

void free_unless_task_group(void* block) {
  const Address caller = core::address_of(__builtin_return_address(0));
  for (const core::Range& function : ends_of_task_groups) {
    if (function.contains(caller)) return;
  }
  deallocate(block);
}

}  // namespace

Address free_for_openmp(const core::Image& image) {
  const core::Range end = core::code_of_function(image, "GOMP_taskgroup_end");
  if (end.size() == 0) return 0;
  ends_of_task_groups = {end, core::code_of_function(image, "GOMP_taskloop"),
                         core::code_of_function(image, "GOMP_taskloop_ull")};
  return core::address_of(free_unless_task_group);
}

}  // namespace rouse::posix
