#pragma once

#include <cstddef>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// A zeroed block from the calling thread's heap.
void* allocate(std::size_t size, std::size_t alignment = alignof(std::max_align_t));
void deallocate(void* block);

/// Fails the run unless it is a block that is in use.
std::size_t live_size(void* pointer);

}  // namespace rouse::posix
