// The `symbolic` strategy: reachability on sets of states, held in decision diagrams. As in LTSmin
// (Blom, van de Pol and Weber, CAV 2010), the transition relation is not given beforehand. It is
// learned as the search goes, by running the real code on one state for each new combination of
// parts.
//
// A set has one diagram for each world, with a level for each spawned thread. If there turn out to
// be many worlds, the search starts again with the shared data cut into parts, which get levels
// too. It uses no reduction and does not support c11. It can prove that there is no fair cycle, but
// leaves showing one to `states`.

#include <algorithm>
#include <bit>

#include "explorer/strategies/scouting.hpp"
#include "explorer/strategies/symbolic/cycles.hpp"
#include "explorer/strategies/symbolic/reach.hpp"

namespace rouse::explorer {
namespace {

/// After a bug, a breadth-first search looks for the shortest trace. It gets this much work, plus
/// what the first search took.
constexpr std::uint64_t work_for_nearest = 3'000'000;

/// One attempt, which lasts until the machine refines its steps.
class SymbolicAttempt {
 public:
  SymbolicAttempt(core::Machine& machine, Progress& progress,
                  const std::vector<core::DataPart>& parts)
      : machine_(machine), progress_(progress), context_(machine, parts) {}

  [[nodiscard]] double size() const { return reach_.size(); }
  [[nodiscard]] std::size_t worlds() const { return reach_.worlds(); }

  /// Goes on until it ends, or until the machine's work has passed `until` or it has `most_worlds`.
  std::optional<Conclusion> advance(std::uint64_t until, std::size_t most_worlds) {
    if (context_.is_outdated()) throw Restart{};
    try {
      while (!reach_.is_complete() && machine_.work() < until && worlds() < most_worlds) {
        expand(reach_);
        review_progress();
      }
    } catch (BugAt& found) {
      if (machine_.has_new_suspects()) throw Restart{};
      return Conclusion{core::Strategy::symbolic, nearest_or(found)};
    }
    if (!reach_.is_complete()) return std::nullopt;
    if (machine_.has_new_suspects()) throw Restart{};
    if (!SymbolicCycles(context_, successors_).rules_out(reach_.states()))
      throw Unsuitable("only states can tell whether a cycle is fair");
    publish_count();
    Conclusion proof{core::Strategy::symbolic, std::nullopt, true, true, true};
    proof.short_cuts.note_if(context_.data.count() > 0, core::Assumption::data_parts);
    return proof;
  }

  void publish_count() { progress_.stats.set_states(context_.diagrams.count(reach_.states())); }

 private:
  void expand(Reach& reach) {
    reach.expand();
    context_.charge();
    ++turns_;
  }

  void review_progress() {
    if (reach_.depth() > machine_.budget().limits().depth)
      throw Unsuitable("runs go on without repeating a state");
    if (machine_.settings().strategy == core::Strategy::symbolic)
      progress_.stats.states = static_cast<std::uint64_t>(std::min(size(), 1e19));
    progress_.report();
    // New suspects tend to turn up in bursts. The search goes on for half as long again before it
    // starts afresh, so that one restart serves several.
    if (!machine_.has_new_suspects()) trusted_turns_ = turns_;
    if (turns_ > trusted_turns_ + trusted_turns_ / 2 + 16) throw Restart{};
  }

  Counterexample told(Reach& reach, BugAt& found) {
    machine_.budget().lift();
    const core::Schedule way = reach.way_to(found.state);
    found.bug.schedule.insert(found.bug.schedule.begin(), way.begin(), way.end());
    return found.bug;
  }

  Counterexample nearest_or(BugAt& first) {
    if (machine_.settings().strategy == core::Strategy::symbolic) publish_count();
    // An error may be a step that never ends, which must not be run a second time.
    if (first.bug.verdict == Verdict::error) return told(reach_, first);
    Counterexample known = told(reach_, first);
    machine_.budget().reimpose();
    context_.goes_by_distance = true;
    Reach by_distance(context_, successors_);
    try {
      for (const std::uint64_t until = machine_.work() + context_.work() + work_for_nearest;
           machine_.work() < until && !by_distance.is_complete();)
        expand(by_distance);
    } catch (BugAt& nearest) {
      if (machine_.has_new_suspects()) throw Restart{};
      nearest.bug.shortest = true;
      return told(by_distance, nearest);
    } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): the first trace will do
    }
    if (context_.is_outdated()) throw Restart{};
    return known;
  }

  core::Machine& machine_;
  Progress& progress_;
  SymbolicContext context_;
  Successors successors_{context_};
  Reach reach_{context_, successors_};
  std::uint64_t turns_ = 0;
  std::uint64_t trusted_turns_ = 0;
};

class SymbolicSearch : public Search {
 public:
  SymbolicSearch(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress) {
    const std::optional<bool> reduces = machine.model().reduces;
    if (reduces) worlds_for_survey_ = *reduces ? 0 : without_end;
    if (!machine.knows_frames()) worlds_for_survey_ = without_end;
  }

  /// It is promising while it covers four times as many states as `states` would, which finds about
  /// two for each unit of work.
  [[nodiscard]] bool is_promising() const override {
    constexpr double states_per_work = 8;
    return attempt_ && attempt_->size() > states_per_work * static_cast<double>(work_);
  }

  std::optional<Conclusion> advance(std::uint64_t until) override {
    if (!machine_.settings().known.empty())
      throw Unsuitable("one state does not tell whether all of a set end in a known bug");
    if (machine_.model().is_weak) throw Unsuitable("under c11, every step depends on every thread");
    machine_.reset();
    for (;;) {
      const std::uint64_t start = machine_.work();
      try {
        if ((attempt_ ? attempt_->worlds() : 0) >= worlds_for_survey_) survey_data();
        if (!attempt_) {
          machine_.budget().reimpose();
          machine_.refine();
          attempt_.emplace(machine_, progress_, parts_);
          work_ = 0;
        }
        std::optional<Conclusion> conclusion = attempt_->advance(until, worlds_for_survey_);
        work_ += machine_.work() - start;
        if (conclusion || machine_.work() >= until) return conclusion;
      } catch (const Restart&) {
        attempt_.reset();
        ++progress_.restarts;
      } catch (const core::Stopped&) {
        if (attempt_ && machine_.settings().strategy == core::Strategy::symbolic)
          attempt_->publish_count();
        throw;
      }
    }
  }

 private:
  /// Cuts the shared data anew, and ends the attempt if that makes a difference.
  void survey_data() {
    constexpr std::uint64_t worlds_per_run = 32;
    constexpr std::uint64_t growth = 16;
    if (!survey_) survey_ = core::begin_data_survey(machine_);
    const std::uint64_t runs = std::max<std::uint64_t>(worlds_for_survey_ / worlds_per_run, 1);
    scout(machine_, static_cast<int>(runs), runs * 20'000,
          [&](core::Move move, core::Chooser& chooser) { survey_->take(move, chooser); });
    worlds_for_survey_ = growth * std::max(worlds_for_survey_, worlds_per_run);
    std::vector<core::DataPart> parts = survey_->parts();
    // If the spawned threads share only one part with data, a world for each value is quicker.
    const auto is_shared = [](const core::DataPart& part) {
      return !part.words.empty() && std::popcount(part.users & ~core::presence_bit(0)) > 1;
    };
    if (std::ranges::count_if(parts, is_shared) < 2 && !machine_.model().reduces) parts.clear();
    if (std::exchange(parts_, parts) != parts) attempt_.reset();
  }

  core::Machine& machine_;
  Progress& progress_;
  std::unique_ptr<core::DataSurvey> survey_;
  std::uint64_t worlds_for_survey_ = 32;
  std::vector<core::DataPart> parts_;
  std::optional<SymbolicAttempt> attempt_;
  std::uint64_t work_ = 0;
};

}  // namespace

std::unique_ptr<Search> symbolic_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<SymbolicSearch>(machine, progress);
}

}  // namespace rouse::explorer
