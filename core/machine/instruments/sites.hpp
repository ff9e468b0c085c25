#pragma once

// Tells a search of whole runs where threads stand, and gathers the coverage of those runs.

#include <memory>

#include "core/machine/machine.hpp"
#include "core/result/coverage.hpp"

namespace rouse::core {

/// A site is a place at which a thread can be suspended: the kind of its request, and the calls
/// that lead there from the innermost frame of the user's own code. In prebuilt code, the innermost
/// few frames stand for that one. Sites are numbered in the order in which they are first met, and
/// keep their numbers over all resets and restores. The instrument watches only direct runs.
class Sites : public Instrument {
 public:
  /// The site of a live thread. It is 0 if the thread has not started, or the run is not direct.
  virtual Id site_of(ThreadId thread) = 0;
  /// One more than the highest number so far.
  [[nodiscard]] virtual Id count() const = 0;
  /// Of all direct runs since it was attached. The first call reads the program's machine code.
  virtual Coverage coverage() = 0;
};

std::unique_ptr<Sites> attach_sites(Machine& machine);

}  // namespace rouse::core
