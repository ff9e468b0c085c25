#pragma once

#include <vector>

#include "core/platform/images.hpp"

namespace rouse::core {

/// Clears what a suspended fiber's registers and frames hold and its code will never read, so that
/// states which differ in nothing else are one.
class Scrubber {
 public:
  /// Call this before any memory is taken over.
  Scrubber();

  /// `saved` is where the fiber put its preserved registers, just below its return address.
  void scrub(Address saved, Range stack) const;

 private:
  /// Every loaded one, since the modelled library's frames are on the stack too.
  std::vector<Image> images_;
};

}  // namespace rouse::core
