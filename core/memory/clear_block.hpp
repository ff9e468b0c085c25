#pragma once

#include <algorithm>

#include "core/platform/layout.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {

/// Whether the page of owned memory holds only zeros and is better left closed. It is false in a
/// run that is remembered, since that must touch all that it depends on.
bool is_closed_and_clear(Address page);

/// Sets a freed block to zeros, on a fiber. Programs often allocate far more than they use, so the
/// pages that nothing has touched are left alone.
inline void clear_block(Range block) {
  if (block.size() <= 4 * layout::page_size)
    return processor::fill_bytes(pointer_to(block.begin), 0, block.size());
  for (Address page = block.begin; page < block.end; page += layout::page_size) {
    if (!is_closed_and_clear(page))
      processor::fill_bytes(pointer_to(page), 0, std::min(layout::page_size, block.end - page));
  }
}

}  // namespace rouse::core
