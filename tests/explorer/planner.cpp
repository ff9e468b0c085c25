// The planner is a pure function, so these tests are a table and run no program.

#include "explorer/checking/planner.hpp"

#include <doctest/doctest.h>

#include "core/base/text.hpp"

namespace {

using rouse::Verdict;
using rouse::core::Assumption;
using rouse::core::Ending;
using rouse::core::Model;
using rouse::core::Pass;
using rouse::core::PassFacts;
using rouse::core::Plan;
using rouse::explorer::Request;
using namespace std::chrono_literals;

enum class Target { scenario, program };

/// A plan that the planner must make, and how that pass then ends.
struct Step {
  std::string plan;
  Pass outcome;
};

struct Row {
  const char* name;
  Target target;
  const char* options;
  std::vector<Step> steps;
  /// The pass whose verdict stands, from 1; and the ids of its `not_covered`.
  std::size_t answer;
  std::string gaps{};
  /// How the first runs of a program end. They are not among the steps, and `answer` does not count
  /// them.
  Pass first_runs{.plan = {}, .ending = Ending::no_bug_found, .verdict = Verdict::no_bug_found};
  bool accepts_runs = false;
};

Pass ends(Verdict verdict, PassFacts facts = {}, const std::vector<Assumption>& assumptions = {}) {
  Pass pass{{}, rouse::core::ending_with(verdict), verdict};
  pass.facts = std::move(facts);
  for (const Assumption assumption : assumptions) pass.assumptions.note(assumption);
  return pass;
}

Pass gives_way(PassFacts facts = {}) {
  return {.plan = {}, .ending = Ending::out_of_work, .facts = std::move(facts)};
}

Pass refutes(Assumption assumption) {
  return {.plan = {}, .ending = Ending::refuted, .refuted = assumption};
}

Pass meets(Verdict verdict, const Model& model) {
  Pass pass = ends(verdict);
  pass.untold_bug = model;
  return pass;
}

Pass after(rouse::core::Effort effort, Pass pass) {
  pass.effort = effort;
  return pass;
}

std::string describe(const Plan& plan) {
  const Model& model = plan.model;
  std::string text(rouse::core::purpose_names[static_cast<int>(plan.purpose)]);
  if (model.is_weak) text += " c11";
  if (model.sleeps_are_free) text += " free";
  if (model.looks_ahead()) text += model.draws == rouse::core::Draws::wide ? " wide" : " narrow";
  for (const std::int64_t number : model.rare_draws) text += " " + std::to_string(number);
  if (model.numerals == rouse::core::Numerals::real) text += " real-text";
  if (model.heap == rouse::core::Heap::fresh) text += " fresh";
  if (!model.variation.is_default()) text += " varied";
  if (plan.allowance && !plan.gives_way_only_to_growth)
    text += " for " + std::to_string(*plan.allowance / 1s) + " s";
  if (plan.deadline) text += " until " + std::to_string(*plan.deadline / 1ms) + " ms";
  return text;
}

const PassFacts sleeps{.has_untimed_sleep = true};
const PassFacts weak{.uses_weak_orders = true};
const PassFacts weak_with_sleeps{.has_untimed_sleep = true, .uses_weak_orders = true};
const PassFacts endless_draws{.has_untimed_sleep = true, .has_drawn = true, .is_endless = true};
const PassFacts text{.has_kept_numerals = true};
const PassFacts cycle{.has_found_cycle = true};
const PassFacts narrowed_cycle{
    .has_looked_ahead = true, .has_narrowed_a_draw = true, .has_found_cycle = true};
const Model varied{.variation = rouse::core::Variation::numbered(3)};
const Model varied_free{.sleeps_are_free = true, .variation = varied.variation};

std::vector<Row> table() {
  const Pass ok = ends(Verdict::ok);
  const Step first{"proof free narrow", ok};
  const Step audit{"audit", ends(Verdict::no_bug_found)};
  const Pass in_order = ends(Verdict::ok, weak, {Assumption::weak_orders});
  return {
      {"a scenario is proved as it is", Target::scenario, "", {{"proof", ok}, audit}, 1},
      {"a program is proved with abstractions",
       Target::program,
       "",
       {{"proof free narrow", ok}, audit},
       1},
      {"what the user gives is kept",
       Target::program,
       "--sleeps timed --counters run --draws wide --audit 0",
       {{"proof wide", ok}},
       1},
      {"with no early timeouts, sleeps keep their order",
       Target::program,
       "--early-timeouts 0",
       {{"proof narrow", ok}, audit},
       1},
      {"a variation has its own random numbers",
       Target::program,
       "--variation 2 --audit 0",
       {{"proof free varied", ok}},
       1},
      {"a search of runs has no abstractions and no audit",
       Target::program,
       "--strategy dpor",
       {{"proof", ok}},
       1},
      {"an error ends the check", Target::program, "", {{first.plan, ends(Verdict::error)}}, 1},

      {"refuted sleeps are timed from then on",
       Target::program,
       "",
       {{first.plan, refutes(Assumption::untimed_sleeps)}, {"proof narrow", ok}, audit},
       2},
      {"new code repeats the pass",
       Target::program,
       "",
       {{first.plan, refutes(Assumption::loaded_code)}, first, audit},
       2},
      {"new code in the audit repeats the proof too",
       Target::program,
       "",
       {first, {"audit", refutes(Assumption::loaded_code)}, first, audit},
       3},

      {"a proof with hidden text is repeated with long text",
       Target::program,
       "",
       {{first.plan, ends(Verdict::ok, text)}, {"long-text free narrow", ok}, audit},
       1},
      {"a bug with long text brings the real numbers back",
       Target::program,
       "",
       {{first.plan, ends(Verdict::ok, text)},
        {"long-text free narrow", refutes(Assumption::hidden_text)},
        {"proof free narrow real-text", ends(Verdict::assertion)}},
       3},
      {"there is no proof until that with long text has finished",
       Target::program,
       "",
       {{first.plan, ends(Verdict::ok, text)},
        {"long-text free narrow", ends(Verdict::incomplete)}},
       2},

      {"states that grow are searched with timed sleeps",
       Target::program,
       "",
       {{first.plan, gives_way(sleeps)}, {"timed-proof narrow", ok}, audit},
       2},
      {"an endless program that draws gets short runs first",
       Target::program,
       "",
       {{first.plan, gives_way(endless_draws)},
        {"short-runs free", ends(Verdict::no_bug_found)},
        {"timed-proof narrow", ends(Verdict::incomplete)}},
       3},
      {"a bug of the short runs is told, and then timed",
       Target::program,
       "",
       {{first.plan, gives_way(endless_draws)},
        {"short-runs free", meets(Verdict::assertion, varied_free)},
        {"story free varied", ends(Verdict::assertion, sleeps)},
        {"real-sleeps varied for 6 s", ends(Verdict::assertion)}},
       4},
      {"a proof under that one variation does not overrule it",
       Target::program,
       "",
       {{first.plan, gives_way(endless_draws)},
        {"short-runs free", meets(Verdict::assertion, varied_free)},
        {"story free varied", ends(Verdict::assertion, sleeps)},
        {"real-sleeps varied for 6 s", ok}},
       3},
      {"short runs that time a sleep do not count",
       Target::program,
       "",
       {{first.plan, gives_way(endless_draws)},
        {"short-runs free", refutes(Assumption::untimed_sleeps)},
        {"timed-proof narrow", ends(Verdict::deadlock)}},
       3},
      {"timed sleeps may finish where free ones did not",
       Target::program,
       "--time-limit 60",
       {{first.plan, ends(Verdict::incomplete, sleeps)},
        {"fewer-states narrow for 6 s", ok},
        audit},
       2},
      {"but not once the user's time is up",
       Target::program,
       "--time-limit 5",
       {{first.plan, ends(Verdict::incomplete, {.has_untimed_sleep = true, .is_out_of_time = true},
                          {Assumption::cut_search})}},
       1},

      {"a race needs no timing",
       Target::program,
       "",
       {{first.plan, ends(Verdict::data_race, sleeps)}},
       1},
      {"a bug is told with timed sleeps if they show it",
       Target::program,
       "",
       {{first.plan, ends(Verdict::deadlock, sleeps)},
        {"real-sleeps narrow for 6 s", ends(Verdict::deadlock)}},
       2},
      {"timed sleeps do not excuse a deadlock",
       Target::program,
       "",
       {{first.plan, ends(Verdict::deadlock, sleeps)}, {"real-sleeps narrow for 6 s", ok}},
       1},
      {"they do excuse an assertion, which is disclosed",
       Target::program,
       "",
       {{first.plan, ends(Verdict::assertion, sleeps)}, {"real-sleeps narrow for 6 s", ok}, audit},
       2,
       "long-sleeps"},
      {"a second search that a limit cuts is disclosed",
       Target::program,
       "--time-limit 5",
       {{first.plan, ends(Verdict::assertion, sleeps)},
        {"real-sleeps narrow for 6 s", ends(Verdict::incomplete, {}, {Assumption::cut_search})}},
       1,
       "cut-search"},
      {"a cycle is tried with more numbers, and a livelock with the real ones",
       Target::program,
       "",
       {{first.plan, ends(Verdict::livelock, narrowed_cycle)},
        {"wider-draws free wide for 6 s", ends(Verdict::livelock, narrowed_cycle)},
        {"real-draws free for 6 s", ok},
        audit},
       3},

      {"a thread that other numbers would free is no bug, and the next search tries those",
       Target::program,
       "",
       {{first.plan, ends(Verdict::incomplete, {.rare_draws = {76}})},
        {"rare-draws free narrow 76", ends(Verdict::incomplete, {.rare_draws = {5, 9}})},
        {"rare-draws free narrow 76 5 9", ok},
        {"audit 76 5 9", audit.outcome}},
       3},
      {"a bug without a seed must show with glibc's numbers",
       Target::program,
       "",
       {{first.plan,
         ends(Verdict::assertion, {.has_looked_ahead = true}, {Assumption::unseeded_sequence})},
        {"real-draws free for 6 s", ok},
        audit},
       2},

      {"the audit's bug replaces the proof",
       Target::program,
       "",
       {first,
        {"audit", meets(Verdict::assertion, varied)},
        {"story varied", ends(Verdict::assertion)}},
       3},
      {"an audit that is cut short is disclosed",
       Target::program,
       "",
       {first, {"audit", ends(Verdict::incomplete, {}, {Assumption::cut_audit})}},
       1,
       "cut-audit"},
      {"a use after free that reuse hides is told with a fresh heap",
       Target::scenario,
       "",
       {{"proof", meets(Verdict::use_after_free, {.heap = rouse::core::Heap::fresh})},
        {"story fresh", ends(Verdict::use_after_free)}},
       2},

      {"weak orders are searched under c11",
       Target::program,
       "",
       {{first.plan, in_order}, audit, {"proof c11 narrow for 5 s", ok}},
       3},
      {"that gets as much as the passes before it",
       Target::program,
       "",
       {{first.plan, after(9s, in_order)}, audit, {"proof c11 narrow for 9 s", gives_way()}},
       1,
       "weak-orders"},
      {"or all of the user's time",
       Target::program,
       "--time-limit 5",
       {{first.plan, in_order},
        audit,
        {"proof c11 narrow", ends(Verdict::incomplete, {}, {Assumption::cut_search})}},
       1,
       "weak-orders cut-search"},
      {"both proofs' gaps hold",
       Target::program,
       "--audit 5",
       {{first.plan, ends(Verdict::ok, weak, {Assumption::weak_orders, Assumption::cores})},
        audit,
        {"proof c11 narrow for 5 s", ends(Verdict::ok, weak, {Assumption::load_buffering})},
        {"audit c11", audit.outcome}},
       3,
       "load-buffering cores"},
      {"free sleeps can be refuted under c11 too",
       Target::program,
       "",
       {{first.plan, ends(Verdict::ok, weak_with_sleeps)},
        audit,
        {"proof c11 free narrow for 5 s", refutes(Assumption::untimed_sleeps)},
        {"proof c11 narrow for 5 s", ends(Verdict::assertion)}},
       4},
      {"a bug under sc needs no c11",
       Target::program,
       "",
       {{first.plan, ends(Verdict::assertion, weak)}},
       1},
      {"a scenario stays under sc",
       Target::scenario,
       "",
       {{"proof", in_order}, audit},
       1,
       "weak-orders"},
  };
}

Pass runs_of(std::uint64_t steps, std::size_t threads, Pass pass = ends(Verdict::no_bug_found)) {
  pass.facts = {.is_large = steps > 4000,
                .has_ended_a_run = true,
                .longest_run = steps,
                .most_threads = threads};
  pass.runs = 4;
  return after(100ms, pass);
}

std::vector<Row> rows_with_whole_runs() {
  const Pass bug = meets(Verdict::assertion, {});
  const Pass told = ends(Verdict::assertion);
  const Pass unproved = ends(Verdict::incomplete);
  const Step audit{"audit", ends(Verdict::no_bug_found)};
  const Pass spent = after(11s, gives_way());
  constexpr Target program = Target::program;
  return {
      {"a small bug gets its shortest story",
       program,
       "",
       {{"proof free narrow until 5100 ms", told}},
       1,
       "",
       runs_of(50, 3, bug)},
      {"a bug of the exact program outweighs a proof",
       program,
       "",
       {{"proof free narrow until 5100 ms", ends(Verdict::ok)}, {"story", told}},
       2,
       "",
       runs_of(50, 3, bug)},
      {"a bug that the proof does not reach is told",
       program,
       "",
       {{"proof free narrow until 5100 ms", spent}, {"story", told}},
       2,
       "",
       runs_of(50, 3, bug)},
      {"a bug is met again if the program has grown",
       program,
       "",
       {{"proof free narrow until 5100 ms", refutes(Assumption::loaded_code)},
        {"first-runs for 0 s", runs_of(200, 40, bug)},
        {"story", told}},
       3,
       "",
       runs_of(50, 3, bug)},
      {"a bug among many threads is told at once",
       program,
       "",
       {{"story", told}},
       1,
       "",
       runs_of(200, 40, bug)},
      {"a program beyond the depth limit is left to whole runs",
       program,
       "",
       {{"proof free narrow until 1100 ms", spent},
        {"whole-runs for 20 s", runs_of(200'000, 3, unproved)}},
       2,
       "",
       runs_of(200'000, 3)},
      {"a large program within it has a second proof",
       program,
       "",
       {{"proof free narrow until 1100 ms", spent},
        {"whole-runs for 1 s", runs_of(9000, 3, unproved)},
        {"proof free narrow", ends(Verdict::ok)},
        audit},
       3,
       "",
       runs_of(9000, 3)},
      {"a test gives a small program's proof half",
       program,
       "--budget 20",
       {{"proof free narrow until 10100 ms", spent},
        {"whole-runs", runs_of(50, 3, bug)},
        {"story", told}},
       3,
       "",
       runs_of(50, 3),
       true},
      {"an assertion that needs long sleeps does not fail a test",
       program,
       "--budget 20",
       {{"proof free narrow until 10100 ms", ends(Verdict::assertion, sleeps)},
        {"real-sleeps narrow for 6 s until 10100 ms", spent},
        {"whole-runs", runs_of(50, 3, unproved)}},
       3,
       "long-sleeps",
       runs_of(50, 3),
       true},
      {"a test gives a huge program's proof next to nothing",
       program,
       "--budget 20",
       {{"proof narrow until 600 ms", spent}, {"whole-runs", runs_of(200'000, 3, unproved)}},
       2,
       "",
       runs_of(200'000, 3),
       true},
  };
}

}  // namespace

TEST_CASE("the planner makes these passes, and gives these answers") {
  std::vector<Row> rows = table();
  for (const Row& row : rows_with_whole_runs()) rows.push_back(row);
  for (const Row& row : rows) {
    INFO(std::string(row.name));
    Request request{{}, row.target != Target::scenario};
    request.settings.apply(rouse::core::parse_options(row.options));
    std::vector<Pass> passes;
    request.settings.accepts_runs = row.accepts_runs;
    const bool runs_first = request.has_main && !std::string(row.options).starts_with("--strategy");
    if (runs_first) {
      const Plan plan = next_pass(request, passes).value();
      CHECK(plan.purpose == rouse::core::Purpose::first_runs);
      passes.emplace_back(row.first_runs).plan = plan;
    }
    for (const Step& step : row.steps) {
      const std::optional<Plan> plan = next_pass(request, passes);
      REQUIRE_MESSAGE(plan.has_value(), step.plan);
      CHECK(describe(*plan) == step.plan);
      passes.emplace_back(step.outcome).plan = *plan;
    }
    REQUIRE_FALSE(next_pass(request, passes).has_value());

    const rouse::explorer::Answer answer = rouse::explorer::answer_of(passes);
    CHECK(answer.pass + (runs_first ? 0 : 1) == row.answer);
    std::vector<std::string> gaps;
    for (const auto& entry : answer.assumptions) gaps.emplace_back(entry.spec().id);
    CHECK(rouse::core::join(gaps, " ") == row.gaps);
  }
}
