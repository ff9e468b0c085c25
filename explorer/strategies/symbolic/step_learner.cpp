#include "explorer/strategies/symbolic/step_learner.hpp"

#include <bit>

namespace rouse::explorer {

using core::presence_bit;
using core::ThreadId;

std::optional<core::Move> StepLearner::move_of(Id world, ThreadId thread, Id part) const {
  if (thread != 0 && part == 0) return std::nullopt;
  const StepTable::ThreadFacts& facts =
      thread == 0 ? table_.world(world).main : table_.thread(thread, part);
  const bool sleeps = facts.sleeps_on != core::no_object;
  if (!facts.is_live || (sleeps && table_.world(world).spurious_left == 0)) return std::nullopt;
  return core::Move{sleeps ? core::MoveKind::spurious_wakeup : core::MoveKind::run, thread};
}

ThreadMask StepLearner::unknown_in(const core::Parts& state) const {
  ThreadMask unknown = 0;
  for (ThreadId id = 0; id < table_.threads_in(state); ++id) {
    const Id part = id == 0 ? 0 : state[id];
    if (const std::optional<core::Move> move = move_of(state[0], id, part);
        move && !is_known(table_.root(state[0], *move, part), state, 0))
      unknown |= presence_bit(id);
  }
  return unknown;
}

bool StepLearner::is_known(const StepTable::Node& node, const core::Parts& state,
                           ThreadMask woken) const {
  using Kind = StepTable::Kind;
  if (node.kind <= Kind::store) return node.kind != Kind::unknown;
  const auto knows = [&](std::size_t branch, ThreadMask more) {
    return is_known(table_.child(node, branch), state, woken | more);
  };
  if (node.kind == Kind::data) {
    const StepTable::Node* next = table_.child_for(node, state);
    return next != nullptr && is_known(*next, state, woken);
  }
  if (node.kind == Kind::choice) {
    Id value = 0;
    while (value < node.subject && knows(value, 0)) ++value;
    return value == node.subject;
  }
  ThreadMask waiters = 0;
  for (ThreadId id = 1; id < table_.threads_in(state); ++id) {
    if (table_.thread(id, state[id]).sleeps_on == node.subject)
      waiters |= presence_bit(id) & ~woken;
  }
  if (node.kind != Kind::signal)
    return knows(std::popcount(waiters), node.kind == Kind::broadcast ? waiters : 0);
  if (node.main_waits && !knows(2, 0)) return false;
  return waiters != 0 ? knows(1, waiters & -waiters) : node.main_waits || knows(0, 0);
}

void StepLearner::learn(const core::Parts& state, ThreadMask threads,
                        std::vector<Lesson>& lessons) {
  constexpr std::size_t most_visits = 8192;
  visits_ = {{state}};
  learn_wakeups(state);
  learn_at(0, threads, lessons);
  if (context_.data.count() == 0 || context_.goes_by_distance) return;
  for (std::size_t next = 1; next < std::min(visits_.size(), most_visits); ++next) {
    if (context_.has_alarms() || visits_[next].state[0] != state[0]) continue;
    try {
      if (const ThreadMask unknown = unknown_in(visits_[next].state))
        learn_at(next, unknown, lessons);
    } catch (BugAt& found) {
      core::Schedule& schedule = found.bug.schedule;
      for (std::size_t at = next; at != 0; at = visits_[at].parent)
        schedule.insert(schedule.begin(), visits_[at].turn);
      found.state = context_.levels.tuple_of(state);
      throw;
    }
  }
}

void StepLearner::learn_at(std::size_t visit, ThreadMask threads, std::vector<Lesson>& lessons) {
  core::Machine& machine = context_.machine;
  const core::Parts state = visits_[visit].state;
  const std::size_t first_successor = visits_.size();
  context_.offer_steps(state, [&](core::Move move, core::Chooser& chooser) {
    if ((threads & presence_bit(move.thread)) == 0) return;
    if (const core::Parts* after = table_.take(state, move, chooser, true))
      visits_.push_back({*after, visit, context_.steps.turn(move)});
  });
  for (ThreadId id = 0; id < table_.threads_in(state); ++id) {
    if ((threads & presence_bit(id)) == 0) continue;
    lessons.push_back({id, id == 0 ? 0 : state[id]});
    const core::ThreadView thread = machine.thread(id);
    if (thread.is_live && thread.sleeps_on == core::no_object && !machine.can_run(id))
      table_.learn_blocked(state, id);
  }
  for (std::size_t next = first_successor; next < visits_.size(); ++next)
    learn_wakeups(visits_[next].state);
}

void StepLearner::learn_wakeups(const core::Parts& state) {
  for (ThreadId id = 1; id < table_.threads_in(state); ++id) {
    const StepTable::ThreadFacts& facts = table_.thread(id, state[id]);
    if (facts.sleeps_on != core::no_object && facts.woken == no_id && !facts.has_alarm)
      table_.learn_wakeup(state, id);
  }
}

}  // namespace rouse::explorer
