#include "explorer/checking/check.hpp"

#include "core/machine/instruments/sites.hpp"
#include "core/machine/instruments/watches.hpp"
#include "explorer/checking/pass_runner.hpp"
#include "explorer/checking/planner.hpp"
#include "explorer/checking/run_verdicts.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {
namespace {

using core::Machine;
using core::Result;

void run_plainly(Machine& machine, std::size_t most_steps) {
  std::vector<core::Move> moves;
  ChoiceEnumerator first_choices;
  for (std::size_t step = 0; step < most_steps; ++step) {
    machine.list_moves(moves, false);
    if (moves.empty()) break;
    first_choices.clear();
    machine.take(moves.front(), first_choices);
  }
}

}  // namespace

Result check(const core::Program& program, const core::Settings& settings,
             const ShowProgress& show_progress) {
  Share whole;
  return check(program, settings, show_progress, whole);
}

Result check(const core::Program& program, const core::Settings& settings,
             const ShowProgress& show_progress, Share& share) {
  const Request request{settings, has_main(program)};
  PassRunner runner(program, settings, show_progress, share);
  std::vector<core::Pass> passes;
  while (const std::optional<core::Plan> plan = next_pass(request, passes))
    passes.push_back(runner.run(*plan));

  Answer answer = answer_of(passes);
  PassRunner::Report report = runner.report_of(answer.pass);
  share = report.share;
  passes[answer.pass].stands = true;
  report.result.assumptions = std::move(answer.assumptions);
  report.result.passes = std::move(passes);
  if (settings.accepts_runs) accept_runs(report.result);
  return report.result;
}

Result audit_unoptimised(const core::Program& program, core::Settings settings,
                         core::Effort allowance) {
  settings.jobs = 1;
  settings.limits.has_larger_frames = true;
  PassRunner runner(program, settings, {}, {});
  std::vector<core::Pass> passes;
  while (passes.empty() || passes.back().ending == core::Ending::refuted)
    passes.push_back(runner.run({core::Purpose::unoptimised_audit, settings.model(), allowance}));
  if (const std::optional<core::Model> model = passes.back().untold_bug)
    passes.push_back(runner.run({core::Purpose::story, *model}));

  Result result = runner.report_of(passes.size() - 1).result;
  passes.back().stands = true;
  result.passes = std::move(passes);
  result.assumptions.keep_only_gaps();
  return result;
}

std::vector<core::Parameter> parameters_of(const core::Program& program,
                                           const core::Settings& settings) {
  const auto run = [](Machine& machine, Result& /*result*/) { run_plainly(machine, 100); };
  return with_machine(program, settings, run).parameters;
}

std::string output_of(const core::Program& program) {
  std::string output;
  const core::Settings plain;
  with_machine(program, plain, [&](Machine& machine, Result& /*result*/) {
    output.clear();
    const auto watch = core::attach_output(machine, output);
    machine.reset(true);
    run_plainly(machine, plain.limits.depth);
    if (machine.is_running()) output.clear();
  });
  return output;
}

void warm_up(const core::Program& program) {
  core::Settings brief;
  brief.limits.effort = std::chrono::milliseconds{50};
  with_machine(program, brief, [](Machine& machine, Result& /*result*/) {
    run_plainly(machine, 200);
    core::attach_sites(machine)->coverage();
  });
}

}  // namespace rouse::explorer
