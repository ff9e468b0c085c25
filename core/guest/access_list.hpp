#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/base/access.hpp"

namespace rouse::core {

/// Sorts by kind and address, with frees first, and merges what touches.
void normalise(std::vector<Access>& accesses);

/// The accesses of one run. A free stands for all that the run did to that block before it, so
/// whatever else the list says of those bytes concerns the block's next life.
class AccessList {
 public:
  void clear();
  /// Returns whether the access may be new.
  bool add(const Access& access);
  /// Leaves out those within `dead`, and normalises the rest.
  std::span<const Access> finish(Range dead);

 private:
  void compact();

  std::vector<Access> accesses_;
  /// One more than the index of the latest free, or 0 if every free has had its effect.
  std::size_t after_free_ = 0;
  std::size_t compact_at_ = 0;
  /// Indices into `accesses_`, by a hash of the address.
  std::array<std::uint32_t, 256> recent_{};
};

}  // namespace rouse::core
