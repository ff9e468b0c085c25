#pragma once

#include "core/kernel/state.hpp"
#include "core/result/settings.hpp"

namespace rouse::core {

/// The queues in which threads wait, for any set of rules. It owns each thread's `queue` and
/// `rank`.
class Queues {
 public:
  Queues(State& state, const Settings& settings) : state_(state), settings_(settings) {}

  void enqueue(ThreadId id, Phase phase, ObjectId queue);
  void dequeue(ThreadId id, Phase next);

 private:
  [[nodiscard]] bool is_ordered(Phase phase) const;

  State& state_;
  const Settings& settings_;
};

}  // namespace rouse::core
