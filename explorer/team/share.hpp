#pragma once

#include <functional>
#include <utility>

#include "core/base/effort.hpp"
#include "core/base/interner.hpp"

namespace rouse::explorer {

class Ranks;

/// One worker's part of a search that several processes make at once.
///
/// All workers begin with the same warm-up. That answers a small program in the same way every
/// time, and teaches every machine the same things. They then divide the rest by hash, with no need
/// to communicate.
struct Share {
  unsigned index = 0;
  unsigned count = 1;
  /// A hash of all the branches that this worker has seen assigned. Unless it is 0, it must equal
  /// the other workers', or they have divided different trees.
  std::uint64_t digest = 0;
  std::uint64_t last_branch = 0;
  /// The other processes, for `states`, which partitions its states among them and does
  /// communicate.
  Ranks* ranks = nullptr;

  /// If set, it starts more workers, each of which makes whole runs for this much effort. It is
  /// called at most once, and while there is no machine.
  std::function<void(core::Effort)> recruit{};

  /// The top of a tree of runs is divided where it has about this many branches.
  [[nodiscard]] std::size_t branches() const { return std::size_t{64} * count; }

  /// Whether the branch with this hash is this worker's.
  bool claims(std::uint64_t branch) {
    if (std::exchange(last_branch, branch) != branch) digest = core::mix(digest ^ branch) | 1U;
    return branch % count == index;
  }

  /// This worker's part of so many runs.
  [[nodiscard]] std::uint64_t part_of(std::uint64_t runs) const {
    return runs / count + (index < runs % count ? 1 : 0);
  }
};

}  // namespace rouse::explorer
