#pragma once

#include <vector>

#include "explorer/strategies/symbolic/context.hpp"

namespace rouse::explorer {

/// Has the kernel take steps, so that the step table learns them.
///
/// Saturation can only use steps that are known. So where there are data parts, this runs ahead of
/// the search: it goes on from each successor in the same world that has an unknown step itself.
class StepLearner {
 public:
  /// A thread's part, whose tree in the table has grown.
  struct Lesson {
    core::ThreadId thread;
    Id part;
  };

  explicit StepLearner(SymbolicContext& context) : context_(context), table_(context.table) {}

  /// The move that the table has for the thread in that world, if it has any.
  [[nodiscard]] std::optional<core::Move> move_of(Id world, core::ThreadId thread, Id part) const;
  /// The threads that have a step in the state which the table does not know.
  [[nodiscard]] ThreadMask unknown_in(const core::Parts& state) const;

  /// Learns the steps of these threads, and what a signal does to those that sleep. The table must
  /// apply to the state. Throws BugAt or Restart.
  void learn(const core::Parts& state, ThreadMask threads, std::vector<Lesson>& lessons);

 private:
  struct Visit {
    core::Parts state;
    std::size_t parent = 0;
    core::Turn turn{};
  };

  [[nodiscard]] bool is_known(const StepTable::Node& node, const core::Parts& state,
                              ThreadMask woken) const;
  void learn_at(std::size_t visit, ThreadMask threads, std::vector<Lesson>& lessons);
  void learn_wakeups(const core::Parts& state);

  SymbolicContext& context_;
  StepTable& table_;
  /// The state that `learn` was given, and then those ahead of it.
  std::vector<Visit> visits_;
};

}  // namespace rouse::explorer
