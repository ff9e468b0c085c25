#pragma once

// What clang compiles OpenMP's directives to. Nearly every function begins with a place in the
// source and the runtime's own number for the thread, and the model needs neither. The last value
// of a loop belongs to it.

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {

struct Place {
  std::int32_t reserved;
  std::uint32_t flags;
};
using Where = const Place*;
using Who = std::int32_t;

template <class Number>
Loop loop_through(Number first, Number last, Word increment) {
  const bool is_empty = increment > 0 ? last < first : first < last;
  const Count distance = static_cast<Count>(last) - static_cast<Count>(first);
  return {static_cast<Count>(first), static_cast<Count>(increment),
          is_empty ? 0 : (increment > 0 ? distance / increment : -distance / -increment) + 1};
}

void bind_llvm_loops(Bindings& bindings);
void bind_llvm_tasks(Bindings& bindings);

}  // namespace rouse::posix::omp
