#include "explorer/strategies/states/reductions.hpp"

#include <algorithm>
#include <bit>

#include "core/machine/reductions/coarsening.hpp"

namespace rouse::explorer {

Id Reductions::shape_of(core::ThreadId id) {
  const Id shape = symmetry_.shape_of(id);
  const core::ThreadView thread = machine_.thread(id);
  if (thread.is_member || (choice_.merges_early && thread.is_joined_alone))
    interchangeable_ |= core::presence_bit(id);
  if (!thread.is_live) return shape;
  owners_.resize(std::max<std::size_t>(owners_.size(), shape + 1));
  if (std::popcount(owners_[shape] |= core::presence_bit(id)) > 1) {
    symmetric_ |= owners_[shape];
    symmetric_sets_.insert(owners_[shape]);
    symmetry_.add_symmetric(owners_[shape]);
  }
  return shape;
}

ThreadMask Reductions::postponed_joins() {
  if (!choice_.postpones_joins) return 0;
  const core::JoinRun run = symmetry_.join_run();
  postponed_accesses_.insert(run.accesses.begin(), run.accesses.end());
  interchangeable_ |= run.threads;
  postponed_ |= run.threads;
  if (const ThreadMask joined = run.threads | symmetry_.next_joined(); joined != 0)
    joins_.emplace(joined, symmetry_.present() & ~joined);
  return run.threads;
}

ThreadMask Reductions::told_apart() { return have_results_ | symmetry_.distinguishable(); }

bool Reductions::are_parted_by_a_join(ThreadMask threads) const {
  return std::ranges::any_of(joins_, [&](const auto& join) {
    return (threads & join.first) != 0 && (threads & join.second) != 0;
  });
}

bool Reductions::joins_break_symmetry() const {
  return std::ranges::any_of(symmetric_sets_,
                             [&](ThreadMask symmetric) { return are_parted_by_a_join(symmetric); });
}

void Reductions::verify() {
  const core::Observations& observations = machine_.observations();
  if (choice_.skips_wakeups && (observations.watches_waiters || observations.has_properties)) {
    choice_.skips_wakeups = false;
    throw Restart{core::Assumption::needless_wakeups};
  }
  if (stubborn_sets() != nullptr &&
      (observations.uses_time || observations.has_properties || observations.watches_waiters ||
       observations.is_endless || observations.most_threads > 64 ||
       symmetry_.workers_name_threads() || core::coarseness_of(machine_).addresses_depend_on_order))
    drop_stubborn_sets();
  if (choice_.merges && choice_.merges_early &&
      (!choice_.postpones_joins || observations.singles_threads_out || joins_break_symmetry() ||
       (symmetric_ & told_apart()) != 0)) {
    choice_.merges_early = false;
    throw Restart{};
  }
  verify_merging();
  verify_twins();
}

void Reductions::verify_twins() {
  const ThreadMask twins = choice_.breaks_symmetry ? core::coarseness_of(machine_).twins : 0;
  if (twins != 0 && !std::exchange(choice_.has_twins, true)) throw Restart{};
  if (twins == 0 ||
      (choice_.postpones_joins && !machine_.observations().singles_threads_out &&
       !are_parted_by_a_join(twins) && (twins & (have_results_ | symmetry_.know_their_ids())) == 0))
    return;
  core::stop_breaking_symmetry(machine_);
  choice_.has_twins = false;
  throw Restart{core::Assumption::symmetry_breaking};
}

void Reductions::drop_stubborn_sets() {
  choice_.stubborn_sets = nullptr;
  throw Restart{core::Assumption::stubborn_sets};
}

void Reductions::verify_merging() {
  if (!choice_.merges && !choice_.postpones_joins) return;
  const auto is_noticed = [&](Id accesses) { return symmetry_.workers_conflict_with(accesses); };
  if (symmetry_.workers_name_threads()) drop(true);
  // Time does not pass while the main thread can run, so with timers it matters when its joins are
  // made. A property can tell that too.
  if ((postponed_ != 0 &&
       (machine_.observations().uses_time || machine_.observations().has_properties)) ||
      std::any_of(postponed_accesses_.begin(), postponed_accesses_.end(), is_noticed)) {
    choice_.postpones_joins = false;
    throw Restart{core::Assumption::postponed_joins};
  }
  if (choice_.merges && (symmetric_ & interchangeable_ & told_apart()) != 0) drop(false);
}

void Reductions::drop(bool postponing_too) {
  choice_.merges = false;
  if (postponing_too) choice_.postpones_joins = false;
  throw Restart{core::Assumption::symmetry};
}

}  // namespace rouse::explorer
