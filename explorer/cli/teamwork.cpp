#include "explorer/cli/teamwork.hpp"

#include <algorithm>
#include <chrono>
#include <set>
#include <thread>

#include "core/base/budget.hpp"
#include "core/base/error.hpp"
#include "explorer/checking/run_verdicts.hpp"
#include "explorer/replay/replay.hpp"
#include "explorer/team/ranks.hpp"
#include "reports/json/json.hpp"

namespace rouse::cli {
namespace {

using Clock = std::chrono::steady_clock;
using core::Result;
using core::Strategy;
using explorer::Team;

constexpr std::chrono::milliseconds poll_period{10};
/// After Ctrl-C, how long to wait for members that may be dead.
constexpr std::chrono::milliseconds patience{500};

/// The leader alone makes the proof of an `auto` search. The other members hunt for bugs at random,
/// and prove nothing.
bool is_divided(const core::Settings& settings) { return traits_of(settings.strategy).is_divided; }

/// Shows the progress, and now and then calls `poll`.
template <class Poll>
explorer::ShowProgress polling(const explorer::ShowProgress& show, Poll poll) {
  return [&show, poll, last = Clock::now()](const core::Stats& stats) mutable {
    if (Clock::now() - last < poll_period) return;
    last = Clock::now();
    if (show) show(stats);
    poll();
  };
}

/// Returns false if Ctrl-C ends the wait first.
template <class IsDone>
bool wait_until(const IsDone& is_done) {
  for (Clock::time_point calm = Clock::now(); !is_done();
       std::this_thread::sleep_for(poll_period / 10)) {
    if (!core::Budget::interrupted()) calm = Clock::now();
    if (Clock::now() - calm > patience) return false;
  }
  return true;
}

void serve(Team& team, const core::Program& program, core::Settings settings) {
  bool is_called_off = false;
  const auto has_heard = [&] {
    return is_called_off = is_called_off || team.receive().has_value();
  };
  explorer::Share share{team.rank(), team.size()};
  Result result;
  result.verdict = Verdict::no_bug_found;
  if (settings.strategy == Strategy::automatic) {
    settings.strategy = has_main(program) ? Strategy::steered : Strategy::random;
    settings.runs = ~std::uint64_t{0};
  }
  const explorer::ShowProgress unshown;
  if (is_divided(settings)) {
    result = explorer::check(program, settings,
                             polling(unshown,
                                     [&] {
                                       if (has_heard()) throw core::CalledOff();
                                     }),
                             share);
  }
  team.send(0, std::to_string(share.digest) + "\n" + reports::json_report(result));
  if (wait_until(has_heard)) team.finish();
}

class Leader {
 public:
  Leader(std::unique_ptr<Team> team, const core::Program& program, const core::Settings& settings)
      : team_(std::move(team)), program_(program), settings_(settings) {}

  Result lead(const explorer::ShowProgress& show_progress) {
    explorer::Share share{0, is_divided(settings_) ? team_->size() : 1};
    if (!team_) share.recruit = [this](core::Effort effort) { recruit(effort); };
    const auto poll = [&] {
      if (!team_) return;
      listen();
      was_called_off_ = setback_.has_value();
      if (was_called_off_) throw core::CalledOff();
    };
    Result result = explorer::check(program_, settings_, polling(show_progress, poll), share);
    if (!team_) return result;
    digests_.insert(share.digest);
    const Clock::time_point own_end = Clock::now();
    const auto has_all = [&] {
      listen();
      if (setback_ || core::exit_code(result.verdict) != 0 || !is_divided(settings_) ||
          core::Budget::interrupted() || reports_.size() + 1 == team_->size()) {
        call_off();
      }
      return reports_.size() + 1 == team_->size();
    };
    if (wait_until(has_all)) {
      team_->finish();
    } else if (!setback_) {
      setback_ = lost("interrupted, or a worker was lost");
    }
    result.stats.seconds += std::chrono::duration<double>(Clock::now() - own_end).count();
    return merged(std::move(result));
  }

 private:
  void recruit(core::Effort effort) {
    core::Settings settings = settings_;
    settings.limits.sharers *= settings.workers();
    if (effort != core::Effort::max()) settings.limits.effort = effort;
    team_ = explorer::local_team(settings.workers());
    if (team_->rank() == 0) return;
    // The stack of this process still holds the leader's check, which must not go on.
    try {
      serve(*team_, program_, settings);
    } catch (...) {  // NOLINT(bugprone-empty-catch): the leader finds this worker lost
    }
    std::_Exit(0);
  }

  static Result lost(const std::string& message) {
    Result result;
    result.verdict = Verdict::incomplete;
    result.message = message;
    return result;
  }

  void call_off() {
    if (std::exchange(has_called_off_, true)) return;
    for (unsigned member = 1; member < team_->size(); ++member) team_->send(member, "stop");
  }

  void listen() {
    while (const std::optional<Team::Message> message = team_->receive()) {
      const std::string& bytes = message->bytes;
      const bool is_lost = bytes.empty();
      const Result& report = reports_.emplace_back(
          is_lost ? lost("worker " + std::to_string(message->from) + " was lost")
                  : reports::read_json_result(bytes.substr(bytes.find('\n'))));
      if (!is_lost) digests_.insert(std::stoull(bytes));
      const bool is_only_stopped =
          report.verdict == Verdict::incomplete && !is_lost && !is_divided(settings_);
      if (core::exit_code(report.verdict) == 0 || is_only_stopped) continue;
      if (!setback_ || (is_bug(report.verdict) && !is_bug(setback_->verdict))) setback_ = report;
    }
  }

  Result merged(Result result) {
    for (const Result& report : reports_) {
      result.stats.executions += report.stats.executions;
      result.stats.transitions += report.stats.transitions;
      result.stats.add_runs(report.stats);
      if (result.coverage && report.coverage) result.coverage->merge(*report.coverage);
      result.outcomes.insert(report.outcomes.begin(), report.outcomes.end());
      // One that only hunts for bugs adds nothing to a proof.
      if (is_divided(settings_)) result.assumptions.merge(report.assumptions);
    }
    if (!reports_.empty()) explorer::recount_runs(result);
    digests_.erase(0);
    if (!setback_ && result.verdict == Verdict::ok && digests_.size() > 1)
      setback_ = lost("the workers saw different programs");
    const bool has_own_cause = result.verdict == Verdict::error ||
                               (result.verdict == Verdict::incomplete && !was_called_off_);
    if (!setback_ || is_bug(result.verdict) || (has_own_cause && !setback_->trace)) return result;
    if (!setback_->trace) {
      result.verdict = setback_->verdict;
      result.message = setback_->message;
      return result;
    }
    Result bug = explorer::replay(program_, *setback_);
    if (bug.verdict != setback_->verdict)
      throw core::Error("a worker's bug did not repeat here; do they all check the same code?");
    bug.replay.reset();
    bug.settings = settings_;
    bug.passes = result.passes;
    bug.stats = result.stats;
    bug.strategy = setback_->strategy;
    bug.strategy_options = result.strategy_options;
    return bug;
  }

  /// For `auto` on one machine, there is none until whole runs have their turn.
  std::unique_ptr<Team> team_;
  bool was_called_off_ = false;
  const core::Program& program_;
  const core::Settings& settings_;
  std::vector<Result> reports_;
  std::set<std::uint64_t> digests_;
  /// The report of a member that did not finish its share cleanly.
  std::optional<Result> setback_;
  bool has_called_off_ = false;
};

/// How many processes on this machine should share the search from its start.
unsigned local_team_size(const core::Settings& settings) {
  // Divided, dpor is no longer optimal, and can be the slower for it. And a count of runs that ends
  // a systematic search would end it at a different place.
  const bool is_systematic = traits_of(settings.strategy).is_systematic;
  if (!is_divided(settings) || (settings.strategy == Strategy::dpor && !settings.jobs) ||
      (is_systematic && settings.runs))
    return 1;
  return settings.workers();
}

}  // namespace

std::optional<Result> check_as_team(std::unique_ptr<Team> team, const core::Program& program,
                                    core::Settings settings,
                                    const explorer::ShowProgress& show_progress) {
  if (const unsigned size = local_team_size(settings); !team && size > 1) {
    settings.limits.sharers *= size;
    team = explorer::local_team(size);
  }
  if (!team && (settings.strategy != Strategy::automatic || settings.workers() == 1))
    return explorer::check(program, settings, show_progress);
  if (settings.strategy == Strategy::states) {
    explorer::Ranks ranks(*team);
    explorer::Share share{.ranks = &ranks};
    Result result = explorer::check(program, settings, show_progress, share);
    ranks.part();
    return team->rank() == 0 ? std::optional{std::move(result)} : std::nullopt;
  }
  if (!team || team->rank() == 0)
    return Leader(std::move(team), program, settings).lead(show_progress);
  serve(*team, program, settings);
  return std::nullopt;
}

}  // namespace rouse::cli
