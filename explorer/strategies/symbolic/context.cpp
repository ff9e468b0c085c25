#include "explorer/strategies/symbolic/context.hpp"

#include <bit>

namespace rouse::explorer {

SymbolicContext::SymbolicContext(core::Machine& searched, const std::vector<core::DataPart>& parts)
    : machine(searched), data(searched, parts), levels(parts), generation_(searched.generation()) {
  table.on_new_facts = [this](core::ThreadId thread, const StepTable::ThreadFacts& facts) {
    note(thread, facts);
  };
}

bool SymbolicContext::may_close_a_cycle(core::LockWait wait) const {
  return wait.wanted != 0 &&
         ((awaited_after_[std::countr_zero(wait.wanted)] | wait.wanted) & wait.held) != 0;
}

void SymbolicContext::note(core::ThreadId thread, const StepTable::ThreadFacts& facts) {
  has_alarms_ |= facts.has_alarm;
  if (facts.sleeps_on != core::no_object && thread != 0) {
    LevelRange& range = sleepers_[facts.sleeps_on];
    range = {std::min(range.first, levels.of_thread(thread)),
             std::max(range.last, levels.of_thread(thread))};
  }
  const core::LockWait wait = facts.lock_wait;
  if (wait.wanted == 0) return;
  const std::uint32_t onward = wait.wanted | awaited_after_[std::countr_zero(wait.wanted)];
  for (unsigned lock = 0; lock < awaited_after_.size(); ++lock) {
    if (((awaited_after_[lock] | 1U << lock) & wait.held) != 0) awaited_after_[lock] |= onward;
  }
  has_lock_cycles_ = has_lock_cycles_ || may_close_a_cycle(wait);
}

void SymbolicContext::charge() {
  constexpr std::uint64_t effort_per_work = 40;
  machine.count_work(diagrams.effort() / effort_per_work -
                     std::exchange(work_, diagrams.effort() / effort_per_work));
  machine.budget().enforce();
  machine.enforce_effort();
}

}  // namespace rouse::explorer
