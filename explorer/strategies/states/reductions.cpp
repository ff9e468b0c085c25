#include "explorer/strategies/states/reductions.hpp"

#include <algorithm>
#include <bit>

namespace rouse::explorer {

Id Reductions::shape_of(core::ThreadId id) {
  const Id shape = shapes_.of(id);
  const core::Thread& thread = machine_.state().threads[id];
  if (thread.fate == core::Fate::joined_with_group) interchangeable_ |= core::presence_bit(id);
  if (thread.phase == core::Phase::finished && thread.answer != 0)
    have_results_ |= core::presence_bit(id);
  if (!thread.is_live()) return shape;
  owners_.resize(std::max<std::size_t>(owners_.size(), shape + 1));
  if (std::popcount(owners_[shape] |= core::presence_bit(id)) > 1) {
    twins_ |= owners_[shape];
    machine_.kernel().races().add_twins(owners_[shape]);
  }
  return shape;
}

ThreadMask Reductions::postponed_joins() {
  if (!choice_.postpones_joins) return 0;
  const core::JoinRun run = core::join_run(machine_.kernel());
  postponed_accesses_.insert(run.accesses.begin(), run.accesses.end());
  interchangeable_ |= run.threads;
  postponed_ |= run.threads;
  return run.threads;
}

void Reductions::verify() {
  core::Kernel& kernel = machine_.kernel();
  if (!choice_.merges && !choice_.postpones_joins) return;
  const auto is_noticed = [&](Id accesses) {
    return kernel.races().workers_conflict_with(accesses);
  };
  if (kernel.workers_name_threads()) drop(true);
  // A main thread that could run holds time back, so with timers it matters when it does.
  if ((postponed_ != 0 && (machine_.findings().uses_time || machine_.findings().has_properties)) ||
      std::any_of(postponed_accesses_.begin(), postponed_accesses_.end(), is_noticed)) {
    choice_.postpones_joins = false;
    throw Restart{};
  }
  if (choice_.merges &&
      (twins_ & interchangeable_ &
       (have_results_ | kernel.know_their_ids() | kernel.process().escaped())) != 0)
    drop(false);
}

void Reductions::drop(bool postponing_too) {
  choice_.merges = false;
  if (postponing_too) choice_.postpones_joins = false;
  throw Restart{};
}

}  // namespace rouse::explorer
