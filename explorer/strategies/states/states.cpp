// The `states` strategy. It begins plainly, which gives a small program its shortest trace at once,
// and goes over to a coarse machine and the costlier reductions when the search turns out large.

#include <algorithm>

#include "core/machine/reductions/coarsening.hpp"
#include "explorer/strategies/scouting.hpp"
#include "explorer/strategies/states/attempt.hpp"
#include "explorer/strategies/states/coarse_runs.hpp"

namespace rouse::explorer {
namespace {

/// A search is large with this many states, or with fewer if it takes this much work.
constexpr Id many_states = 60'000;
constexpr Id some_states = 4096;
constexpr std::uint64_t much_work = 300'000;
constexpr int scouting_runs = 100;
constexpr std::uint64_t work_for_scouting = 400'000;
/// What a plain search gets to find the shortest form of a bug that a coarse one has met.
constexpr std::uint64_t work_for_plain_trace = 2'000'000;

class StatesSearch : public Search {
 public:
  StatesSearch(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress), settings_(machine.settings()) {
    may_go_coarse_ = machine.knows_frames() && model_.reduces.value_or(settings_.symmetry);
    choose_plainly();
  }

  [[nodiscard]] bool is_promising() const override {
    return attempt_ && (attempt_->is_narrowing() ||
                        (choice_.stubborn_sets != nullptr && stubborn_sets_.pays()));
  }

  std::optional<Conclusion> advance(std::uint64_t until) override {
    for (;;) {
      if (may_go_coarse_ && is_large()) go_coarse();
      const std::uint64_t start = machine_.work();
      const std::uint64_t limit =
          may_go_coarse_ && work_ < much_work ? std::min(until, start + much_work - work_) : until;
      std::optional<Conclusion> conclusion = is_coarse_ ? search_coarsely(until) : search(limit);
      work_ += machine_.work() - start;
      if (conclusion || machine_.work() >= until) return conclusion;
    }
  }

 private:
  [[nodiscard]] bool is_large() const {
    return model_.reduces.value_or(false) || (attempt_ && attempt_->size() >= most_states());
  }
  [[nodiscard]] std::uint64_t most_states() const {
    return !may_go_coarse_ ? without_end : work_ < much_work ? many_states : some_states;
  }

  void choose_plainly() {
    attempt_.reset();
    is_coarse_ = false;
    // Histories name threads and hold their addresses. Postponing rests on seeing every access.
    const bool merges = settings_.symmetry && !model_.is_weak && !machine_.forks();
    choice_ = {merges, merges && machine_.knows_frames()};
  }

  void go_coarse() {
    choose_plainly();
    may_go_coarse_ = false;
    is_coarse_ = true;
    const bool is_unordered = settings_.semantics == Semantics::mesa &&
                              settings_.wake == Order::any && settings_.entry == Order::any;
    choice_.merges_early = choice_.breaks_symmetry = true;
    choice_.postpones_joins = settings_.symmetry;
    choice_.skips_wakeups = is_unordered && settings_.spurious_budget() != unlimited;
    choice_.stubborn_sets = is_unordered && !model_.is_weak ? &stubborn_sets_ : nullptr;
    const auto coarsening = core::attach_coarsening(machine_, false);
    scout(machine_, scouting_runs, work_for_scouting,
          [&](core::Move move, core::Chooser& chooser) { stubborn_sets_.take(move, chooser); });
  }

  /// Each restart would otherwise find only those that lie a little deeper than the last.
  void scout_for_suspects() {
    scout(machine_, scouting_runs / 4, work_for_scouting / 4,
          [&](core::Move move, core::Chooser& chooser) { machine_.take(move, chooser); });
  }

  void begin_attempt() {
    machine_.budget().reimpose();
    if (machine_.has_new_suspects() && !is_coarse_ && ++restarts_for_suspects_ == 2)
      scout_for_suspects();
    machine_.refine();
    if (const Ranks* ranks = progress_.share.ranks;
        ranks != nullptr && !ranks->are_together() && ranks->rank() != 0)
      throw core::CalledOff();
    attempt_.emplace(machine_, progress_, choice_);
  }

  std::optional<Conclusion> search(std::uint64_t until) {
    machine_.reset();
    for (;;) {
      try {
        const auto pauses = (choice_.merges && choice_.merges_early) || choice_.has_twins
                                ? core::attach_pauses_at_joins(machine_)
                                : nullptr;
        if (!attempt_) begin_attempt();
        std::optional<Conclusion> conclusion = attempt_->advance(until, most_states());
        if (conclusion && progress_.visit_sample) attempt_->show_sample();
        if (conclusion && conclusion->bug && is_coarse_)
          conclusion->bug = spell_out(machine_, *conclusion->bug);
        if (conclusion) conclusion->short_cuts = short_cuts();
        return conclusion;
      } catch (const Restart& restart) {
        attempt_.reset();
        ++progress_.restarts;
        if (restart.dropped && std::ranges::count(progress_.dropped, *restart.dropped) == 0)
          progress_.dropped.push_back(*restart.dropped);
      } catch (const NeedsOneRank&) {
        attempt_.reset();
        progress_.share.ranks->leave("the first rank goes on alone");
      } catch (const core::Stopped& stopped) {
        if (progress_.share.ranks != nullptr) progress_.share.ranks->leave(stopped.what());
        if (attempt_ && progress_.visit_sample) attempt_->show_sample();
        throw;
      }
    }
  }

  core::Ledger short_cuts() {
    core::Ledger ledger = attempt_->short_cuts();
    if (is_coarse_) ledger.merge(core::assumptions_of_coarsening(machine_));
    return ledger;
  }

  std::optional<Conclusion> search_coarsely(std::uint64_t until) {
    auto coarsening = core::attach_coarsening(machine_, settings_.clears_dead_values);
    std::optional<Conclusion> found = search(until);
    if (!found || !found->bug) return found;
    coarsening.reset();
    choose_plainly();
    Counterexample& bug = *found->bug;
    if (!settle(machine_, bug)) {
      if (bug.verdict == Verdict::use_after_free && core::coarseness_of(machine_).has_fresh_classes)
        return Conclusion{.strategy = core::Strategy::states, .bug_under_fresh_heap = bug};
      return std::nullopt;
    }
    if (bug.shortest || bug.verdict == Verdict::error || model_.reduces) return found;
    machine_.stop_learning_words();
    try {
      std::optional<Conclusion> plain = search(machine_.work() + work_for_plain_trace);
      if (plain && plain->bug) return plain;
    } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): the first trace will do
    }
    return found;
  }

  core::Machine& machine_;
  Progress& progress_;
  const core::Settings& settings_;
  const core::Model& model_ = machine_.model();
  StubbornSets stubborn_sets_{machine_};
  ReductionChoice choice_;
  std::optional<StatesAttempt> attempt_;
  std::uint64_t work_ = 0;
  int restarts_for_suspects_ = 0;
  bool may_go_coarse_ = false;
  bool is_coarse_ = false;
};

}  // namespace

std::unique_ptr<Search> states_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<StatesSearch>(machine, progress);
}

}  // namespace rouse::explorer
