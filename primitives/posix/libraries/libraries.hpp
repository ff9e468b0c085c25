#pragma once

// Models of the locks of other libraries, which run in place of those functions whoever calls them.

#include <utility>
#include <vector>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

using StandIns = std::vector<std::pair<Address, Address>>;

/// These add nothing for an image that does not hold the library.
void add_glib_models(const core::Image& image, StandIns& stand_ins);
void add_abseil_models(const core::Image& image, StandIns& stand_ins);

/// What an image that holds libgomp calls for `free`, and 0 for any other.
Address free_for_openmp(const core::Image& image);

template <Op op>
void wake_library_condition(const void* condition) {
  note_use(condition);
  ask(op, condition);
}

}  // namespace rouse::posix
