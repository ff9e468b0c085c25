#pragma once

#include <array>
#include <vector>

#include "core/base/access.hpp"
#include "core/base/interner.hpp"

namespace rouse::core {

/// Numbered sets of accesses, of the kind that a state holds for race detection. Each operation is
/// worked out once for its arguments. The empty set is 0.
class AccessSets {
 public:
  Id intern(std::vector<Access> accesses);
  /// The span lasts until the next new set.
  std::span<const Access> operator[](Id set) const { return lists_[set]; }

  /// What a thread has exposed once these accesses are made, by itself or by another thread. It is
  /// no_id if they race with what it had.
  Id exposed_after(Id exposed, Id accesses, bool is_own);

  /// The atomic accesses of a set, or the others.
  Id part_of(Id set, bool is_atomic);
  /// The later accesses that race with an earlier one, if nothing orders the two sets.
  Id racing(Id earlier, Id later);
  /// The earlier accesses that could still race with something that the later ones do not.
  Id left_after(Id earlier, Id later, bool is_ordered);
  /// Both together, apart from the ends of blocks, after which nothing is left to race with.
  Id lasting_union(Id first, Id second);

 private:
  enum class Operation : Id { exposure, part, racing, left, unite };

  template <class Compute>
  Id remembered(Operation operation, std::array<Id, 3> arguments, const Compute& compute);
  [[nodiscard]] std::vector<Access> copy_of(Id set) const {
    return {lists_[set].begin(), lists_[set].end()};
  }

  ListInterner<Access> lists_;
  Interner<std::array<Id, 4>> questions_;
  std::vector<Id> answers_;
};

}  // namespace rouse::core
