#pragma once

// What g++ compiles OpenMP's directives to.

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {

/// The list of dependences may be null.
void spawn_with_list(Body body, void* data, TaskOptions options, const Address* list);
inline void do_nothing(void* /*data*/) {}

void bind_gnu_worksharing(Bindings& bindings);
void bind_gnu_tasks(Bindings& bindings);
void bind_gnu_targets(Bindings& bindings);

}  // namespace rouse::posix::omp
