#include "explorer/findings/finding_search.hpp"

#include <algorithm>

#include "core/base/budget.hpp"
#include "core/base/text.hpp"
#include "explorer/findings/identity.hpp"
#include "explorer/findings/race_places.hpp"

namespace rouse::explorer {
namespace {

using core::Finding;
using core::RacePlace;
using Reach = RacePlace::Reach;

constexpr std::size_t most_rounds = 200;
/// All rounds together may search for so many times the budget.
constexpr int most_budgets = 4;

/// What a search that passes over these cannot find.
std::string hidden_by(const core::KnownBugs& known, bool has_library_races) {
  std::vector<std::string> parts;
  const auto is_wide = [](const RacePlace& place) { return place.reach != Reach::byte; };
  if (!known.races.empty()) {
    parts.emplace_back(std::ranges::any_of(known.races, is_wide)
                           ? "other races on the same variables or on heap blocks like theirs"
                           : "other races on the same bytes");
  }
  if (!known.failures.empty() || !known.deadlocks.empty())
    parts.emplace_back("all that a run would do after a finding that ends it");
  if (has_library_races) parts.emplace_back("most of what a race in library code breaks");
  if (known.has_cycle) parts.emplace_back("other livelocks and starvations");
  return core::join(parts, "; ");
}

class FindingSearch {
 public:
  FindingSearch(core::Settings settings, const Triage& triage, const Rounds& rounds)
      : settings_(std::move(settings)), triage_(triage), rounds_(rounds) {}

  std::optional<Examination> run() {
    for (std::size_t round = 1;; ++round) {
      std::optional<core::Result> result = rounds_.check(settings_);
      if (!result) return std::nullopt;
      count(*result);
      // Runs that end in a known bug may be the very ones that would reach a goal.
      if (result->verdict == Verdict::unreached && !settings_.known.empty()) {
        result->verdict = Verdict::no_bug_found;
        result->message = "no other bug in the runs that no finding ends";
      }
      if (core::exit_code(result->verdict) == 0 && adds_steps_on_stacks()) continue;
      if (core::exit_code(result->verdict) == 0) explore_library_races();
      if (!is_bug(result->verdict)) return conclude(std::move(*result));
      const std::string id = finding_of(*result);
      const bool is_new = add(id, *result);
      if ((is_new && !triage_.lists_all) || !result->trace) return conclude(std::nullopt);
      if (const std::string reason = prepare_round(round, id, *result); !reason.empty()) {
        result->trace.reset();
        result->explanation.clear();
        result->location = {};
        result->diagnosis = core::ReasonKind::none;
        result->verdict = Verdict::incomplete;
        result->message = reason;
        return conclude(std::move(*result));
      }
    }
  }

 private:
  void count(const core::Result& result) {
    totals_.add_runs(result.stats);
    totals_.seconds += result.stats.seconds;
    settings_.limits.seconds_spent += result.stats.seconds;
    for (const core::Pass& pass : result.passes) {
      if (pass.plan.purpose != core::Purpose::story) searched_ += pass.effort;
    }
  }

  /// One failure shows the harm of the races in library code. Which one comes first is chance, so
  /// its id is made from a race's.
  [[nodiscard]] std::string id_of_harm() const {
    return id_of_text("broken by " + races_.first_in_library());
  }

  [[nodiscard]] std::string finding_of(const core::Result& bug) const {
    if (!bug.trace) return id_of_bug(bug);
    if (bug.trace->mark.place) return races_.finding_of(*bug.trace, id_of_bug(bug));
    return races_.has_failed_on_a_racing_line(*bug.trace) ? id_of_harm() : id_of_bug(bug);
  }

  bool adds_steps_on_stacks() {
    const std::vector<RacePlace> places = races_.take_those_on_stacks();
    settings_.known.races.insert(settings_.known.races.end(), places.begin(), places.end());
    return !places.empty();
  }

  /// Once all else is known, whatever else fails must come of those races.
  void explore_library_races() {
    if (races_.in_libraries().empty() || core::Budget::interrupted() ||
        std::ranges::count(findings_, id_of_harm(), &Finding::id) > 0)
      return;
    core::Settings settings = settings_;
    std::vector<RacePlace>& races = settings.known.races;
    races.insert(races.end(), races_.in_libraries().begin(), races_.in_libraries().end());
    for (const auto area :
         {RacePlace::Area::globals, RacePlace::Area::heap, RacePlace::Area::stacks}) {
      for (const bool ends_a_life : {false, true})
        races.push_back({.area = area, .ends_a_life = ends_a_life, .reach = Reach::area});
    }
    settings.limits.effort = budget_ ? *budget_ / 4 : core::Effort(std::chrono::seconds{5});
    const std::optional<core::Result> result = rounds_.check(settings);
    if (!result) return;
    totals_.seconds += result->stats.seconds;
    if (result->trace) add(id_of_harm(), *result);
  }

  /// Returns whether the finding fails the command.
  bool add(const std::string& id, const core::Result& bug) {
    Finding finding{id, bug};
    finding.suppressions = triage_.suppressions.matching(bug);
    finding.status = !finding.suppressions.empty()   ? Finding::Status::suppressed
                     : triage_.baseline.contains(id) ? Finding::Status::known
                                                     : Finding::Status::fresh;
    const bool is_new = finding.is_new();
    const auto is_told = [&](const Finding& other) { return other.id == id && other.is_new(); };
    if (is_new && std::ranges::none_of(findings_, is_told)) rounds_.explain(finding.result);
    add_finding(findings_, std::move(finding));
    return is_new;
  }

  /// Makes the bug a known one. Returns why there is no next round, if there is none.
  std::string prepare_round(std::size_t round, const std::string& id, const core::Result& bug) {
    core::KnownBugs& known = settings_.known;
    const core::KnownBugs before = known;
    const core::Trace& trace = *bug.trace;
    if (trace.cycle_start) {
      known.has_cycle = true;
    } else if (trace.mark.place) {
      const RacePlace place = races_.add(trace, id);
      if (std::ranges::count(known.races, place) == 0) known.races.push_back(place);
    } else {
      (bug.verdict == Verdict::deadlock ? known.deadlocks : known.failures).insert(trace.mark.key);
    }
    core::Limits& limits = settings_.limits;
    if (core::Budget::interrupted()) return "interrupted";
    if (known == before) return "the search cannot get past the finding " + id;
    if (round >= most_rounds) return "it has met " + core::counted(round, "bug") + " already";
    if (limits.seconds > 0 && limits.seconds_spent >= limits.seconds)
      return core::time_limit_reached(limits);
    if (budget_ && searched_ > most_budgets * *budget_) return "the budget is used up";
    // The last round is what a pass rests on, however long the known bugs took to find.
    if (budget_) limits.effort = std::max(*budget_ - searched_, *budget_ / 2);
    return "";
  }

  /// `last` is the result of a round that has found no bug.
  Examination conclude(std::optional<core::Result> last) {
    if (findings_.empty()) return {std::move(*last), {}};
    sort_worst_first(findings_);
    const auto worst = std::ranges::find_if(findings_, &Finding::is_new);
    Examination answer{worst != findings_.end() ? worst->result
                       : last                   ? *last
                                                : findings_.front().result,
                       {findings_}};
    core::Result& result = answer.result;
    const bool is_cut = last && core::exit_code(last->verdict) != 0;
    if (last) answer.findings.remainder = remainder_of(*last);
    if (last)
      result.assumptions.note(core::Assumption::known_bugs,
                              hidden_by(settings_.known, !races_.first_in_library().empty()));
    if (is_cut) result.assumptions.note(core::Assumption::cut_findings, first_line(last->message));
    if (worst == findings_.end() && !is_cut) {
      result.verdict = Verdict::no_bug_found;
      result.message = "no new finding" + (last ? "; " + answer.findings.remainder : "");
    }
    core::Stats& stats = result.stats;
    stats.whole_runs = stats.endless_runs = stats.cut_runs = stats.runs_to_known_bugs =
        stats.branches = 0;
    stats.add_runs(totals_);
    stats.seconds = totals_.seconds;
    return answer;
  }

  static std::string first_line(const std::string& text) { return text.substr(0, text.find('\n')); }

  static std::string remainder_of(const core::Result& last) {
    if (core::exit_code(last.verdict) != 0)
      return "the search for more ended early: " + first_line(last.message);
    if (last.verdict == Verdict::ok) return "a search of every interleaving found nothing else";
    return "going on past what is listed, there was " + last.message;
  }

  core::Settings settings_;
  const Triage& triage_;
  const Rounds& rounds_;
  const std::optional<core::Effort> budget_ = settings_.limits.effort;
  core::Effort searched_{};
  core::Stats totals_;
  std::vector<Finding> findings_;
  RacePlaces races_;
};

}  // namespace

std::optional<Examination> search_for_findings(core::Settings settings, const Triage& triage,
                                               const Rounds& rounds) {
  return FindingSearch(std::move(settings), triage, rounds).run();
}

}  // namespace rouse::explorer
