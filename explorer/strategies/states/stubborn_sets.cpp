#include "explorer/strategies/states/stubborn_sets.hpp"

#include <bit>

namespace rouse::explorer {

using core::presence_bit;
using core::ThreadId;

/// Returns the threads that the contacts may conflict with.
ThreadMask StubbornSets::learn(ThreadId id, const core::Contacts& contacts) {
  const auto add = [&](ThreadMask& users, bool was_relied_on) {
    is_outdated_ |= (users & presence_bit(id)) == 0 && was_relied_on && left_out_ > 0;
    users |= presence_bit(id);
  };
  if (contacts.affects_all) add(affect_all_, true);
  if (contacts.starts_a_thread) add(spawners_, true);
  if (contacts.reuses_an_id) add(reusers_, true);
  ThreadMask dependents =
      contacts.footprint.is_global || contacts.affects_all ? core::everybody : affect_all_;
  for (const core::Touch& touch : contacts.footprint.touches) {
    if (touch.resource >= users_.size()) users_.resize(touch.resource + 1);
    Users& users = users_[touch.resource];
    const bool reads = touch.use == core::Use::read;
    const ThreadMask others = (users.writers | (reads ? 0 : users.readers)) & ~presence_bit(id);
    add(reads ? users.readers : users.writers, others != 0);
    dependents |= others;
  }
  return dependents;
}

void StubbornSets::take(core::Move move, core::Chooser& chooser) {
  core::Contacts contacts;
  if (move.kind != core::MoveKind::run) return machine_.take(move, chooser);
  core::take_with_contacts(machine_, move, chooser, contacts);
  learn(move.thread, contacts);
}

ThreadMask StubbornSets::dependents_of_step(ThreadId id) {
  core::Contacts contacts;
  enumerator_.clear();
  do {
    core::take_with_contacts(machine_, {core::MoveKind::run, id}, enumerator_, contacts);
    contacts.footprint.is_global |= machine_.failure().has_value();
    machine_.rewind();
  } while (enumerator_.advance());
  return learn(id, contacts);
}

ThreadMask StubbornSets::needed_with(ThreadId id, ThreadMask postponed, ThreadMask chosen) {
  ThreadMask joined = id == 0 ? postponed & live_ : 0;
  if (joined == 0 && (known_ & presence_bit(id)) == 0) {
    if ((can_run_ & presence_bit(id)) != 0) {
      dependents_[id] = dependents_of_step(id);
    } else {
      const core::Blockage blockage = core::blockage_of(machine_, id);
      dependents_[id] = learn(id, {blockage.footprint});
      joined = blockage.joined;
    }
    if (joined == 0) known_ |= presence_bit(id);
  }
  // A thread that is not there may yet be started, by one that has been seen to start threads.
  // One that has finished comes back only if its id is used again.
  if (joined == 0) {
    const ThreadMask absent = dependents_[id] & ~live_;
    const ThreadMask starters = (absent & ~finished_) != 0 ? spawners_ : absent != 0 ? reusers_ : 0;
    return (dependents_[id] | starters) & live_;
  }
  // A join stays blocked while any one of its threads is live, so one of them in the set is enough.
  return (joined & chosen) != 0 ? 0 : joined & -joined;
}

ThreadMask StubbornSets::choose(ThreadMask postponed) {
  live_ = finished_ = can_run_ = known_ = 0;
  for (ThreadId id = 0; id < machine_.thread_count(); ++id) {
    if (machine_.thread(id).is_live) live_ |= presence_bit(id);
    if (machine_.thread(id).has_finished) finished_ |= presence_bit(id);
    if (machine_.can_run(id)) can_run_ |= presence_bit(id);
  }
  if ((postponed & live_) != 0) can_run_ &= ~presence_bit(0);

  ThreadMask best = core::everybody;
  const auto cost = [&](ThreadMask set) { return std::popcount(set & can_run_); };
  for (ThreadMask seeds = can_run_; seeds != 0 && cost(best) > 1; seeds &= seeds - 1) {
    ThreadMask set = seeds & -seeds;
    for (ThreadMask done = 0; done != set && cost(set) < cost(best);) {
      const auto id = static_cast<ThreadId>(std::countr_zero(set & ~done));
      done |= presence_bit(id);
      set |= needed_with(id, postponed, set);
    }
    if (cost(set) < cost(best)) best = set;
  }
  // The argument needs every request that the search meets to be learned from, whether or not it is
  // ever carried out.
  for (ThreadMask rest = live_ & best & ~known_; rest != 0; rest &= rest - 1)
    needed_with(static_cast<ThreadId>(std::countr_zero(rest)), postponed, best);
  runnable_ += cost(core::everybody);
  left_out_ += cost(~best);
  return best;
}

}  // namespace rouse::explorer
