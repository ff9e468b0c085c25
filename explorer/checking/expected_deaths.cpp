// A child's failed assertion or crash is the program's bug, unless the parent is a test of just
// that. Only the parent's behaviour tells, so the run is made again with the child ending in three
// ways. A death is expected if the program passes when the child really dies, and fails when the
// child succeeds. It must also fail when the child is killed, or a supervisor that tolerates any
// death would hide its workers' bugs. A framework's death tests take any signal, and are exempt.

#include "explorer/checking/expected_deaths.hpp"

#include "core/machine/script.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {
namespace {

using End = core::DeathTrial::End;

struct TrialResult {
  std::string key;
  bool has_passed;
  bool has_failed;
};

class DeathTrialRun {
 public:
  DeathTrialRun(core::Machine& machine, End end) : machine_(machine) {
    machine.death_trial() = {end};
    machine.use_locksets(false);
    machine.keep_time(true);
    machine.show_values(true);
  }
  DeathTrialRun(const DeathTrialRun&) = delete;
  DeathTrialRun& operator=(const DeathTrialRun&) = delete;
  ~DeathTrialRun() {
    machine_.death_trial() = {};
    machine_.use_locksets(true);
    machine_.keep_time(false);
    machine_.show_values(false);
  }

  TrialResult make(const Counterexample& bug) {
    machine_.reset(!machine_.needs_snapshots());
    const core::PackedTurns turns = bug.all_turns();
    core::PackedTurns::Reader reader(turns);
    for (const core::Turn* turn = nullptr; machine_.is_running() && (turn = reader.next());) {
      core::Script script(*turn, bug.has_pauses);
      machine_.take(turn->move, script);
    }
    const bool is_stuck = !machine_.death_trial().key.empty() && !run_to_end();
    return {machine_.death_trial().key, !machine_.is_running() && !machine_.failure(),
            is_stuck || machine_.failure()};
  }

 private:
  /// Returns false at a deadlock.
  bool run_to_end() {
    constexpr std::size_t most_steps = 1'000'000;
    std::vector<core::Move> moves;
    ChoiceEnumerator first_choices;
    int last = 0;
    for (std::size_t step = 0; step < most_steps && machine_.is_running(); ++step) {
      machine_.list_moves(moves, false);
      if (machine_.is_deadlock(moves) || moves.empty()) return false;
      const core::Move move = machine_.next_in_turn(moves, last).value_or(moves.front());
      last = move.thread;
      first_choices.clear();
      machine_.take(move, first_choices);
    }
    return true;
  }

  core::Machine& machine_;
};

}  // namespace

void look_for_death_test(core::Machine& machine, const Counterexample& bug) {
  if (!machine.forks() || (bug.verdict != Verdict::assertion && bug.verdict != Verdict::crash))
    return;
  const auto trial = [&](End end) { return DeathTrialRun(machine, end).make(bug); };
  const TrialResult real = trial(End::as_really);
  if (!real.key.empty() && real.has_passed && trial(End::successful).has_failed &&
      (machine.settings().is_test_case || trial(End::killed).has_failed))
    machine.expect_death(real.key);
}

}  // namespace rouse::explorer
