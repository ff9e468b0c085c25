#include "explorer/strategies/states/attempt.hpp"

#include "core/base/text.hpp"
#include "core/machine/reductions/coarsening.hpp"
#include "explorer/liveness/end_of_time.hpp"
#include "explorer/liveness/liveness.hpp"
#include "explorer/strategies/states/plainest_path.hpp"

namespace rouse::explorer {
namespace {

/// At this many states, the search first reviews whether its reductions pay.
constexpr Id states_to_review = 4096;
/// Choosing among the shortest traces repeats the search, which is not worth it beyond this.
constexpr Id most_states_to_polish = 5'000'000;

}  // namespace

StatesAttempt::StatesAttempt(core::Machine& machine, Progress& progress, ReductionChoice& choice)
    : graph_(machine, choice),
      machine_(machine),
      progress_(progress),
      next_review_(states_to_review) {
  if (choice.stubborn_sets != nullptr) choice.stubborn_sets->begin_search();
  if (Ranks* ranks = progress.share.ranks; ranks != nullptr && ranks->are_together())
    distributed_.emplace(graph_, *ranks);
}

bool StatesAttempt::is_narrowing() const {
  const auto last = level_ends_.rbegin();
  return level_ends_.size() > 2 && last[0] - last[1] < last[1] - last[2];
}

bool StatesAttempt::has_left_out_orders() {
  const StubbornSets* sets = graph_.reductions().stubborn_sets();
  return sets != nullptr && sets->has_left_out_any();
}

core::Ledger StatesAttempt::short_cuts() {
  using core::Assumption;
  const Reductions& reductions = graph_.reductions();
  core::Ledger ledger;
  ledger.note_if(reductions.merges() && uses_symmetry(), Assumption::symmetry);
  ledger.note_if(ledger.has(Assumption::symmetry), Assumption::thread_addresses);
  ledger.note_if(reductions.has_postponed_joins(), Assumption::postponed_joins);
  ledger.note_if(reductions.skips_wakeups() && machine_.observations().has_waited,
                 Assumption::needless_wakeups);
  ledger.note_if(has_left_out_orders(), Assumption::stubborn_sets);
  return ledger;
}

void StatesAttempt::show_sample() {
  constexpr Id sample_size = 2000;
  machine_.budget().lift();
  const Id stride = graph_.size() / sample_size + 1;
  for (std::uint64_t state = 0; state < graph_.size(); state += stride) {
    machine_.load(graph_.key(state));
    progress_.visit_sample();
  }
}

std::optional<Conclusion> StatesAttempt::advance(std::uint64_t until, std::uint64_t most_states) {
  if (graph_.is_outdated()) throw Restart{};
  if (distributed_) return advance_distributed(until, most_states);
  std::optional<Counterexample> bug = explore(until, most_states);
  while (!bug && next_ == graph_.size() && (expand_cycles(bug) || let_time_pass(bug))) {
    if (!bug) bug = explore(until, most_states);
  }
  if (!bug && next_ < graph_.size()) return std::nullopt;
  if (bug && bug->verdict == Verdict::deadlock) add_postponed_joins(bug->schedule);
  if (!bug && !machine_.settings().known.has_cycle && may_cycle()) bug = find_fair_cycle(graph_);
  if (machine_.has_new_suspects() || graph_.is_outdated()) throw Restart{};
  if (bug && bug->cycle_start && may_be_due_to_end_of_time(machine_, *bug)) {
    machine_.budget().reimpose();
    throw Unsuitable("threads spin on the clock more often than a proof can follow");
  }
  return Conclusion{core::Strategy::states, bug, !bug, true, true, machine_.model().is_weak};
}

std::optional<Conclusion> StatesAttempt::advance_distributed(std::uint64_t until,
                                                             std::uint64_t most_states) {
  std::optional<Counterexample> bug;
  while (!bug && !distributed_->is_complete() && machine_.work() < until && size() < most_states) {
    bug = distributed_->advance();
    enforce_depth(distributed_->depth() - 1);
    if (!bug) review_progress();
  }
  if (!bug && !distributed_->is_complete()) return std::nullopt;
  if (!is_trusted()) throw Restart{};
  if (!bug &&
      graph_.may_cycle(has_left_out_orders() || core::coarseness_of(machine_).has_delayed_loads))
    throw NeedsOneRank{};
  if (bug && bug->verdict == Verdict::deadlock) add_postponed_joins(bug->schedule);
  if (bug) bug->shortest = !has_left_out_orders();
  machine_.count_table_steps(distributed_->table_steps());
  return Conclusion{core::Strategy::states, bug, !bug, true, true, machine_.model().is_weak};
}

/// The cycle proviso. On a cycle, stubborn sets could leave a thread out for ever, and fairness
/// could not be judged. So this expands each state of a cycle in full. Returns whether there were
/// any that had not been.
bool StatesAttempt::expand_cycles(std::optional<Counterexample>& bug) {
  if (!is_trusted()) throw Restart{};
  if (!has_left_out_orders()) return false;
  std::vector<Id> states = states_on_cycles(graph_);
  // The step table makes a plain search of them quicker.
  if (2 * states.size() > graph_.size() && graph_.size() > states_to_review)
    graph_.reductions().drop_stubborn_sets();
  std::erase_if(states, [&](Id state) { return !graph_.mark_unreduced(state); });
  return expand_again(states, bug);
}

bool StatesAttempt::expand_again(const std::vector<Id>& states,
                                 std::optional<Counterexample>& bug) {
  if (!states.empty()) levels_are_distances_ = false;
  for (auto state = states.begin(); state != states.end() && !bug; ++state) {
    Id next = *state;
    if (auto last_step = graph_.expand(next, *state + 1)) bug = complete(*last_step, *state);
  }
  return !states.empty();
}

void StatesAttempt::verify_delayed_loads() {
  const auto has_delayed_load = [&](Id state) {
    machine_.load(graph_.key(state));
    return core::has_delayed_load(machine_);
  };
  if (!core::coarseness_of(machine_).has_delayed_loads ||
      std::ranges::none_of(states_on_cycles(graph_), has_delayed_load))
    return;
  core::stop_delaying_loads(machine_);
  throw Restart{core::Assumption::delayed_loads};
}

/// Whether the graph must be searched for fair cycles. A reduced graph can rule such a cycle out
/// but cannot show one, so if one is possible, this drops the reduction and throws Restart.
bool StatesAttempt::may_cycle() {
  if (!is_trusted()) throw Restart{};
  verify_delayed_loads();
  if (!graph_.may_cycle(false)) return false;
  machine_.prepare_for_cycles();
  if (graph_.is_outdated()) throw Restart{};
  if (!graph_.reductions().are_in_use()) return true;
  if (may_hide_fair_cycle(graph_)) graph_.reductions().drop(true);
  return false;
}

bool StatesAttempt::is_trusted() {
  const StubbornSets* sets = graph_.reductions().stubborn_sets();
  return !machine_.has_new_suspects() && (sets == nullptr || !sets->is_outdated());
}

std::optional<Counterexample> StatesAttempt::explore(std::uint64_t until,
                                                     std::uint64_t most_states) {
  while (next_ < graph_.size() && machine_.work() < until && graph_.size() < most_states) {
    if (level_ends_.empty() || next_ == level_ends_.back()) begin_level();
    if (auto bug = graph_.expand(next_, level_ends_.back())) return complete(*bug, next_);
    review_progress();
  }
  return std::nullopt;
}

/// Lets time pass in the states where only spinning threads hold it up, and expands those again.
/// Returns whether there were any.
bool StatesAttempt::let_time_pass(std::optional<Counterexample>& bug) {
  if (!machine_.observations().uses_time || !may_cycle()) return false;
  return expand_again(mark_stalled_states(graph_, std::exchange(first_unmarked_, graph_.size())),
                      bug);
}

void StatesAttempt::add_postponed_joins(core::Schedule& schedule) {
  machine_.budget().lift();
  machine_.reset();
  const auto has_join_left = [&] {
    return machine_.is_running() && machine_.can_run(0) && !machine_.has_lock_cycle();
  };
  for (std::size_t i = 0; i < schedule.size() || has_join_left(); ++i) {
    if (i == schedule.size()) schedule.emplace_back();
    core::Script script(schedule[i], false);
    machine_.take(schedule[i].move, script);
  }
}

void StatesAttempt::enforce_depth(std::size_t depth) {
  if (depth > machine_.budget().limits().depth) {
    throw Unsuitable("runs go on for more than " +
                     core::counted(machine_.budget().limits().depth, "step") +
                     " without repeating a state. If a counter, a container or the time that "
                     "the program reads grows without bound, bound it; if not, raise "
                     "--depth-limit");
  }
  progress_.stats.depth = depth;
}

void StatesAttempt::begin_level() {
  enforce_depth(level_ends_.size());
  level_ends_.push_back(graph_.size());
}

void StatesAttempt::review_reductions() {
  Reductions& reductions = graph_.reductions();
  // Finer steps would be needed in the end, and the sooner that is known, the less is lost.
  if (!distributed_ && graph_.may_cycle(false)) machine_.prepare_for_cycles();
  if (graph_.is_outdated()) throw Restart{};
  const bool is_first = std::exchange(next_review_, 8 * next_review_) == states_to_review;
  if (const StubbornSets* sets = reductions.stubborn_sets()) {
    if (!sets->pays()) reductions.drop_stubborn_sets();
    return;
  }
  if (!is_first) return;
  if (reductions.merges() && !reductions.has_symmetric_threads()) reductions.drop(false);
  if (!reductions.merges() && reductions.are_in_use() && graph_.may_cycle(false))
    reductions.drop(true);
}

void StatesAttempt::review_progress() {
  progress_.stats.states = size();
  if (Ranks* ranks = progress_.share.ranks) {
    progress_.stats.states_by_rank =
        distributed_ ? distributed_->sizes() : std::vector<std::uint64_t>(ranks->size());
    if (!distributed_) progress_.stats.states_by_rank.front() = size();
  }
  progress_.report();
  if (size() >= next_review_) review_reductions();
  // New suspects tend to turn up in bursts. The search goes on to twice its size before it starts
  // again, so that one restart serves several.
  if (is_trusted()) {
    trusted_states_ = size();
  } else if (size() > 2 * trusted_states_ + 256) {
    throw Restart{};
  }
}

/// Adds the way from the initial state to a bug that was met at `state`.
Counterexample StatesAttempt::complete(Counterexample bug, Id state) {
  progress_.stats.states = graph_.size();
  if (machine_.has_new_suspects()) throw Restart{};
  if (has_left_out_orders()) levels_are_distances_ = false;
  if (levels_are_distances_ && graph_.size() <= most_states_to_polish &&
      bug.verdict != Verdict::error) {
    try {
      if (auto plainest = plainest_path(graph_, level_ends_, bug.verdict)) return *plainest;
    } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): any trace beats none
    }
  }
  machine_.budget().lift();
  const core::Schedule prefix = graph_.path_to(state);
  bug.schedule.insert(bug.schedule.begin(), prefix.begin(), prefix.end());
  // Only a deadlock is known to be shortest. A failing step makes its trace one longer than that of
  // a deadlock later in the same level.
  bug.shortest = levels_are_distances_ && bug.verdict == Verdict::deadlock;
  return bug;
}

}  // namespace rouse::explorer
