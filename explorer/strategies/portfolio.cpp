// The `auto` strategy. Searches take turns by work done and not by the clock, so that the answer is
// the same on every machine.

#include <algorithm>

#include "core/machine/caveats.hpp"
#include "explorer/checking/coverage.hpp"
#include "explorer/runs/shrink.hpp"
#include "explorer/strategies/hiding_runs.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

using core::Strategy;

constexpr std::uint64_t default_runs = 10'000;
/// A small program is answered by `states` alone.
constexpr std::uint64_t head_start = 400'000;
constexpr std::uint64_t slice = 20'000;
/// `symbolic` is tried before that is over, once there are so many states and their levels widen.
constexpr std::uint64_t states_for_a_trial = 1000;
/// It must learn many steps before its diagrams can show whether they compress.
constexpr std::uint64_t work_for_a_trial = 150'000;
/// Until it has done so much, it gets a small share even if they do not.
constexpr std::uint64_t most_work_on_trust = 2'000'000;
/// What `states` gets to find the shortest form of a bug that another search has met.
constexpr std::uint64_t work_for_shortest = 600'000;
/// What the searches with clocks get once `states` has proved all but the races that it cannot see.
constexpr std::uint64_t work_for_hidden_races = 12'000'000;

class Portfolio {
 public:
  Portfolio(core::Machine& machine, Progress& progress, const std::function<bool()>& goes_on)
      : machine_(machine),
        progress_(progress),
        goes_on_(goes_on),
        states_(states_search(machine, progress)),
        symbolic_(symbolic_search(machine, progress)),
        dpor_(dpor_search(machine, progress)),
        depth_first_(random_depth_first_search(machine, progress)),
        random_(random_search(machine, progress, without_end)) {}

  /// `symbolic` or `states`, and then the searches with clocks for the races that those cannot see.
  std::optional<Conclusion> run_states() {
    while (symbolic_ && !has_ended() && machine_.settings().strategy == Strategy::symbolic)
      give(symbolic_, 64 * slice);
    while (states_ && !has_ended()) give(states_, 64 * slice);
    end_of_work_ = machine_.work() + work_for_hidden_races / 8;
    while (!is_settled()) {
      give(random_, slice);
      give(dpor_, 4 * slice);
    }
    return bug_ ? bug_ : proof_;
  }

  std::optional<Conclusion> run() {
    while (states_ && !has_ended() && machine_.work() < head_start &&
           (progress_.stats.states < states_for_a_trial || states_->is_promising()))
      give(states_, slice / 16);
    give_symbolic(work_for_a_trial);
    // Only its reductions can show whether `states` is the better of the two.
    give(states_, head_start / 2);
    while (!is_settled()) {
      const bool suits_states = states_ && states_->is_promising();
      give_symbolic((suits_states ? 16 : 24) * slice);
      if (suits_states) give(states_, 32 * slice);
      const bool suits_dpor = dpor_ && (!states_ || dpor_->is_promising());
      // The longer the bug hunters have found nothing, the more the proof is what the user awaits;
      // but with a crowd of threads a proof is unlikely.
      const std::uint64_t weariness =
          std::min<std::uint64_t>(1 + machine_.work() / (40 * slice), 16);
      const bool is_crowded = machine_.observations().most_threads > core::crowd;
      give(dpor_, suits_dpor ? 12 * slice : slice / weariness);
      give(states_, (is_crowded ? 4 : 8) * slice);
      give(depth_first_, (suits_dpor ? 1 : 8) * slice / weariness);
      give(random_, is_crowded ? 8 * slice : 2 * slice / weariness);
    }
    return bug_ ? shortest_known() : proof_;
  }

 private:
  /// It gets the work only while its diagrams compress. An operation on them may take far more than
  /// a turn, which then counts against the next turns.
  void give_symbolic(std::uint64_t work) {
    symbolic_allowance_ = std::min(symbolic_allowance_, symbolic_work_) + work;
    while (symbolic_ && states_ && !is_settled() && symbolic_work_ < symbolic_allowance_) {
      const bool is_owed = symbolic_work_ < work_for_a_trial + machine_.work() / 10;
      if (!symbolic_->is_promising() && symbolic_work_ > most_work_on_trust)
        return symbolic_.reset();
      if (!symbolic_->is_promising() && !is_owed) return;
      const std::uint64_t start = machine_.work();
      give(symbolic_, slice);
      symbolic_work_ += machine_.work() - start;
    }
  }

  [[nodiscard]] bool has_ended() const { return bug_ || has_given_way_; }

  [[nodiscard]] bool is_settled() {
    if (has_ended()) return true;
    // Only dpor can close the gap, and on a program that waits it does so soon or never.
    if (machine_.work() > end_of_doubt_ && !(dpor_ && dpor_->is_promising())) end_of_work_ = 0;
    return proof_ && covers_all_but_races(machine_, *proof_) &&
           (!lacks_clocks_ || machine_.work() > end_of_work_);
  }

  void give(std::unique_ptr<Search>& search, std::uint64_t work) {
    if (!search || is_settled()) return;
    has_given_way_ = !proof_ && !goes_on_();
    if (has_given_way_) return;
    try {
      const std::optional<Conclusion> conclusion = advance(search, work);
      if (!conclusion) return;
      if (conclusion->bug || conclusion->bug_under_fresh_heap)
        bug_ = with_pauses(machine_, *conclusion);
      if (conclusion->is_complete) add_proof(*conclusion);
    } catch (const Unsuitable&) {
      if (search == states_) throw;
    } catch (const core::Stopped&) {
      // A limit that comes after a proof only leaves its gaps open.
      if (!proof_ || states_) throw;
      end_of_work_ = 0;
    }
    search.reset();
  }

  /// Gives the search a turn, and books its effort.
  std::optional<Conclusion> advance(const std::unique_ptr<Search>& search, std::uint64_t work) {
    const Strategy strategy = search == states_     ? Strategy::states
                              : search == symbolic_ ? Strategy::symbolic
                              : search == dpor_     ? Strategy::dpor
                              : search == random_   ? Strategy::random
                                                    : Strategy::random_depth_first;
    const std::string name(core::strategy_names[static_cast<int>(strategy)]);
    std::vector<core::StrategyEffort>& booked = progress_.strategies;
    auto account = std::ranges::find(booked, name, &core::StrategyEffort::strategy);
    if (account == booked.end()) account = booked.insert(account, {name});
    const core::Effort before = machine_.effort();
    const auto book = [&] { account->effort += machine_.effort() - before; };
    try {
      std::optional<Conclusion> conclusion = search->advance(machine_.work() + work);
      book();
      return conclusion;
    } catch (const core::Stopped&) {
      book();
      throw;
    }
  }

  void add_proof(const Conclusion& conclusion) {
    if (!proof_) proof_ = conclusion;
    const bool has_all_states =
        conclusion.strategy == Strategy::states || conclusion.strategy == Strategy::symbolic;
    if (has_all_states) proof_->strategy = conclusion.strategy;
    proof_->short_cuts.merge(conclusion.short_cuts);
    proof_->covers_properties |= conclusion.covers_properties;
    proof_->covers_cycles |= conclusion.covers_cycles;
    proof_->covers_relaxed_races |= conclusion.covers_relaxed_races;
    lacks_clocks_ = !proof_->covers_relaxed_races && core::may_hide_races(machine_);
    if (!has_all_states) return;
    states_.reset();
    symbolic_.reset();
    depth_first_.reset();
    // What sleeps and system calls hide shows in nearly every run.
    const core::Observations& observations = machine_.observations();
    const bool only_sleeps = (observations.uses_time || observations.has_called_system) &&
                             !observations.has_peeked && !observations.has_relaxed;
    // A search under c11 will follow, which misses no race.
    const bool is_provisional = !machine_.model().is_weak &&
                                machine_.settings().given.memory_model != core::MemoryModel::sc &&
                                core::uses_weak_orders(machine_);
    const std::uint64_t work = work_for_hidden_races / (is_provisional ? 16 : 1);
    end_of_work_ = machine_.work() + work / (only_sleeps ? 16 : 1);
    end_of_doubt_ = machine_.work() + work / 8;
  }

  Conclusion shortest_known() {
    Conclusion first = *bug_;
    if (!states_ || !first.bug || first.bug->is_long() || first.bug->verdict == Verdict::error)
      return first;
    try {
      const std::optional<Conclusion> second = advance(states_, work_for_shortest);
      if (second && second->bug) return with_pauses(machine_, *second);
    } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): the first trace will do
    }
    return first;
  }

  core::Machine& machine_;
  Progress& progress_;
  const std::function<bool()>& goes_on_;
  std::unique_ptr<Search> states_;
  std::unique_ptr<Search> symbolic_;
  std::unique_ptr<Search> dpor_;
  std::unique_ptr<Search> depth_first_;
  std::unique_ptr<Search> random_;
  std::optional<Conclusion> bug_;
  std::optional<Conclusion> proof_;
  bool has_given_way_ = false;
  bool lacks_clocks_ = false;
  std::uint64_t symbolic_work_ = 0;
  std::uint64_t symbolic_allowance_ = 0;
  std::uint64_t end_of_work_ = without_end;
  std::uint64_t end_of_doubt_ = without_end;
};

std::unique_ptr<Search> single_search(core::Machine& machine, Progress& progress) {
  const std::uint64_t runs = machine.settings().runs.value_or(default_runs);
  switch (machine.settings().strategy) {
    case Strategy::dpor:
      return dpor_search(machine, progress);
    case Strategy::bounded:
      return bounded_search(machine, progress);
    case Strategy::random:
      return random_search(machine, progress, runs);
    case Strategy::pct:
      return pct_search(machine, progress, runs);
    case Strategy::random_depth_first:
      return random_depth_first_search(machine, progress);
    case Strategy::automatic:
    case Strategy::states:
    case Strategy::symbolic:
    case Strategy::steered:
      break;
  }
  return states_search(machine, progress);
}

}  // namespace

Conclusion with_pauses(core::Machine& machine, Conclusion conclusion) {
  std::optional<Counterexample>& bug = conclusion.bug;
  if (bug) machine.stop_learning_words();
  if (!bug || bug->has_pauses || bug->verdict == Verdict::error) return conclusion;
  machine.budget().lift();
  machine.reset();
  for (core::Turn& turn : bug->schedule) {
    core::Script script(turn, false);
    machine.take(turn.move, script);
    turn = core::Turn{script.taken()};
  }
  bug->has_pauses = true;
  return conclusion;
}

std::optional<Conclusion> search(core::Machine& machine, Progress& progress,
                                 const std::function<bool()>& goes_on) {
  const Strategy strategy = machine.settings().strategy;
  const core::ModelChoices& given = machine.settings().given;
  HidingRuns hiding_runs(machine);
  // Ranks must all hide the same values, and each knows only its own effort.
  const bool has_ranks = progress.share.ranks != nullptr;
  if (has_ranks || given.freezes_counters == true || given.reduces == true) hiding_runs.make_now();
  const std::function<bool()> between_turns = [&] {
    if (!has_ranks) hiding_runs.make_if_due();
    return goes_on();
  };
  std::optional<Conclusion> conclusion =
      strategy == Strategy::automatic ? Portfolio(machine, progress, between_turns).run()
      : strategy == Strategy::states || strategy == Strategy::symbolic
          ? Portfolio(machine, progress, between_turns).run_states()
          : with_pauses(machine, *single_search(machine, progress)->advance(without_end));
  if (conclusion && conclusion->bug) {
    machine.budget().lift();
    conclusion->bug = shrink(machine, *conclusion->bug);
  }
  return conclusion;
}

}  // namespace rouse::explorer
