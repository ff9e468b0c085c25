#pragma once

#include "primitives/system/state.hpp"

namespace rouse::posix::os {

/// Returns the address. `may_write` says whether the file was opened for that.
Result map_shared(InodeId id, size_t offset, size_t size, int protection, bool may_write);
/// A file of zeros with no name, which nothing holds yet.
InodeId make_shared_memory(size_t size);
void unmap_pages(core::Range pages);
[[nodiscard]] bool is_mapped(Address address);
/// Whether the running process could write to memory that outlives it.
[[nodiscard]] bool has_shared_mapping();

}  // namespace rouse::posix::os
