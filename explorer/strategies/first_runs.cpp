// The first runs of a program, which show its size. A small one gets only a few, since its proof
// will be quick and tells a bug by the shortest story.

#include "explorer/runs/series.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

/// Two iterations or tasks of OpenMP race if they could run on different threads. In ever wider
/// teams, ever more of them do. A program may rightly be unfit for so many threads, so only races
/// count. The machine keeps the model in which one is found.
std::optional<Counterexample> race_in_wide_teams(core::Machine& machine, Driver& driver, Leg leg,
                                                 core::Effort allowance) {
  const core::Model given = machine.model();
  RunBounds bounds(machine, false);
  for (const int size : {4, 8, 61, 256, core::widest_team}) {
    core::Model wide = given;
    wide.wide_teams = size;
    machine.set_model(wide);
    ++leg.seed;
    driver.begin(leg);
    if (bounds.finish(driver, machine.effort() + allowance) != RunEnd::bug) continue;
    if (const Counterexample bug = driver.counterexample(); bug.verdict == Verdict::data_race)
      return bug;
  }
  machine.set_model(given);
  return std::nullopt;
}

}  // namespace

FirstRuns first_runs(core::Machine& machine, Progress& progress, core::Effort allowance) {
  constexpr std::uint64_t runs_of_an_endless_program = 2;
  constexpr std::uint64_t runs_of_a_small_program = 4;
  constexpr std::uint64_t runs_of_a_large_program = 8;
  constexpr std::uint64_t runs_of_a_crowd = 200;
  Driver driver(machine, progress, Runner::Snapshots::never);
  RunBounds bounds(machine, false);
  RandomNumbers random(machine.settings().seed);
  Leg leg{.profile = std::make_shared<RunProfile>()};
  // Even a lone thread may depend on the bytes in fresh memory. If it does, the audit tells how.
  const auto ends_well_in_a_variation = [&] {
    const core::Model given = machine.model();
    core::Model varied = given;
    varied.variation = core::Variation::numbered(1);
    machine.set_model(varied);
    driver.begin(leg);
    const bool is_whole = bounds.finish(driver, allowance) == RunEnd::whole;
    machine.set_model(given);
    return is_whole && machine.observations().most_threads == 1 && driver.has_had_no_choice();
  };
  FirstRuns found;
  for (std::uint64_t done = 0, enough = 1; done < enough && machine.effort() < allowance;) {
    const core::Effort before = machine.effort();
    leg.style = style_of_run(done, *leg.profile);
    leg.seed = random.next();
    driver.begin(leg);
    const RunEnd end = bounds.finish(driver, allowance);
    if (end == RunEnd::spoiled) continue;
    if (end == RunEnd::stopped && done > 0) break;
    tally(end, driver.steps(), progress.stats);
    const bool is_small =
        end == RunEnd::endless ||
        (end != RunEnd::stopped && is_short(driver.steps(), machine.effort() - before));
    found.is_large = !is_small && (done == 0 || found.is_large);
    if (end == RunEnd::bug) {
      found.bug = driver.counterexample();
      break;
    }
    const core::Observations& seen = machine.observations();
    const core::Settings& settings = machine.settings();
    found.is_exhaustive = (settings.accepts_runs || settings.is_test_case) &&
                          !settings.audit_runs && end == RunEnd::whole && seen.most_threads == 1 &&
                          !seen.assumptions.has(core::Assumption::random_numbers) &&
                          !seen.assumptions.has(core::Assumption::cores) &&
                          driver.has_had_no_choice() && ends_well_in_a_variation();
    if (found.is_exhaustive) break;
    enough = end == RunEnd::endless                              ? runs_of_an_endless_program
             : !is_small                                         ? runs_of_a_large_program
             : machine.observations().most_threads > core::crowd ? runs_of_a_crowd
                                                                 : runs_of_a_small_program;
    RunProfile profile = driver.profile();
    profile.is_small = is_small;
    leg.profile = std::make_shared<RunProfile>(std::move(profile));
    ++done;
  }
  const core::ModelChoices& given = machine.settings().given;
  if (!found.bug && !given.cores && !given.wide_teams &&
      machine.observations().assumptions.has(core::Assumption::openmp_work))
    found.bug = race_in_wide_teams(machine, driver, leg, allowance);
  return found;
}

}  // namespace rouse::explorer
