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
  futures_.add(stacks_[id].second, contacts.footprint, contacts.affects_all);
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

void StubbornSets::note_stacks() {
  stacks_.clear();
  for (ThreadId id = 0; id < machine_.thread_count(); ++id) {
    const core::ThreadView thread = machine_.thread(id);
    stacks_.emplace_back(thread.is_live ? thread.stack : core::no_id,
                         thread.is_live ? futures_.of(id, thread.stack) : core::no_id);
  }
}

/// Notes what the step that has just been taken has made of each stack.
void StubbornSets::note_step(ThreadId mover) {
  for (ThreadId id = 0; id < machine_.thread_count(); ++id) {
    const bool was_live = id < stacks_.size() && stacks_[id].first != core::no_id;
    const core::ThreadView thread = machine_.thread(id);
    if (was_live && (!thread.is_live || !machine_.is_running())) {
      futures_.add_end(stacks_[id].second);
    } else if (thread.is_live && (!was_live || thread.stack != stacks_[id].first)) {
      futures_.add_step(stacks_[was_live ? id : mover].second, futures_.of(id, thread.stack),
                        was_live);
    }
  }
}

void StubbornSets::take(core::Move move, core::Chooser& chooser) {
  core::Contacts contacts;
  if (move.kind != core::MoveKind::run) return machine_.take(move, chooser);
  note_stacks();
  core::take_with_contacts(machine_, move, chooser, contacts);
  note_step(move.thread);
  learn(move.thread, contacts);
}

core::Contacts StubbornSets::contacts_of_step(ThreadId id, bool is_real) {
  core::Contacts contacts;
  enumerator_.clear();
  do {
    core::take_with_contacts(machine_, {core::MoveKind::run, id}, enumerator_, contacts);
    contacts.footprint.is_global |= machine_.failure().has_value();
    if (is_real) note_step(id);
    machine_.rewind();
  } while (enumerator_.advance());
  return contacts;
}

/// The live threads that may conflict with the contacts, or may start a thread that does.
ThreadMask StubbornSets::dependents_of(ThreadId id, const core::Contacts& contacts) {
  ThreadMask dependents = learn(id, contacts);
  // A thread that is not there may yet be started, by one that has been seen to start threads.
  // One that has finished comes back only if its id is used again.
  const ThreadMask absent = dependents & ~live_;
  dependents |= (absent & ~finished_) != 0 ? spawners_ : absent != 0 ? reusers_ : 0;
  dependents &= live_ & ~presence_bit(id);
  for (ThreadMask rest = contacts.affects_all ? 0 : dependents; rest != 0; rest &= rest - 1) {
    if (!futures_.may_conflict(stacks_[std::countr_zero(rest)].second, contacts.footprint))
      dependents ^= rest & -rest;
  }
  return dependents;
}

ThreadMask StubbornSets::needed_with(ThreadId id, ThreadMask postponed, ThreadMask chosen) {
  ThreadMask joined = id == 0 ? postponed & live_ : 0;
  if (joined == 0 && (known_ & presence_bit(id)) == 0) {
    if ((can_run_ & presence_bit(id)) != 0) {
      dependents_[id] = dependents_of(id, contacts_of_step(id, true));
    } else {
      const core::Blockage blockage = core::blockage_of(machine_, id);
      dependents_[id] =
          dependents_of(id, blockage.is_in_system ? contacts_of_step(id, false)
                                                  : core::Contacts{blockage.footprint});
      joined = blockage.joined;
    }
    if (joined == 0) known_ |= presence_bit(id);
  }
  if (joined == 0) return dependents_[id];
  // A join stays blocked while any one of its threads is live, so one of them in the set is enough.
  return (joined & chosen) != 0 ? 0 : joined & -joined;
}

ThreadMask StubbornSets::choose(ThreadMask postponed, bool takes_all) {
  live_ = finished_ = can_run_ = known_ = 0;
  for (ThreadId id = 0; id < machine_.thread_count(); ++id) {
    if (machine_.thread(id).is_live) live_ |= presence_bit(id);
    if (machine_.thread(id).has_finished) finished_ |= presence_bit(id);
    if (machine_.can_run(id)) can_run_ |= presence_bit(id);
  }
  note_stacks();
  if ((postponed & live_) != 0) can_run_ &= ~presence_bit(0);

  ThreadMask best = core::everybody;
  const auto cost = [&](ThreadMask set) { return std::popcount(set & can_run_); };
  for (ThreadMask seeds = takes_all ? 0 : can_run_; seeds != 0 && cost(best) > 1;
       seeds &= seeds - 1) {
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
