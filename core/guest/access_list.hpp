#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/base/access.hpp"

namespace rouse::core {

/// Sorts by kind and address, with frees first, and merges accesses of one kind that adjoin or
/// overlap.
void normalise(std::vector<Access>& accesses);

/// Collects the accesses of one run of a fiber. A free conflicts with every access, so it replaces
/// all that the run did to the block before it. Any other access to those bytes in the list
/// therefore belongs to the next block at that address.
class AccessList {
 public:
  void clear();
  /// Returns false if a recent access covers this one already.
  bool add(const Access& access);
  /// Drops the accesses within `dead`, which is the part of the stack that has been popped, and
  /// normalises the rest. A list that need not be canonical only has its frees first.
  std::span<const Access> finish(Range dead, bool is_canonical);

 private:
  void compact();

  std::vector<Access> accesses_;
  /// One more than the index of the latest free, or 0 if `compact` has dealt with every free.
  std::size_t after_free_ = 0;
  bool has_allocation_ = false;
  std::size_t compact_at_ = 0;
  /// Indices into `accesses_`, by a hash of the address. They let a loop extend its earlier access
  /// in place.
  std::array<std::uint32_t, 256> recent_{};
};

}  // namespace rouse::core
