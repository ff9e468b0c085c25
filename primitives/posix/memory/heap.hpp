#pragma once

#include <cstddef>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// A zeroed block from the calling thread's heap.
void* allocate(std::size_t size, std::size_t alignment = alignof(std::max_align_t));
void deallocate(void* block);

}  // namespace rouse::posix
