#include "explorer/replay/debugging.hpp"

#include "core/machine/instruments/watches.hpp"
#include "explorer/checking/verdicts.hpp"

namespace rouse::explorer {

void run_for_debugger(const core::Program& program, const core::Result& replayed,
                      std::size_t step) {
  const core::Trace& trace = *replayed.trace;
  prepare_for(program, trace, replayed.settings.edition);
  with_machine(program, replayed.settings.fixed_to(replayed.model),
               [&](core::Machine& machine, core::Result& /*result*/) {
                 machine.fix_shared_words(trace.racing);
                 machine.keep_time(true);
                 // With no snapshots, memory holds what the debugger expects to find there.
                 machine.reset(true);
                 std::unique_ptr<core::Instrument> trap;
                 const auto take = [&](const std::optional<core::Turn>& turn) {
                   if (!turn || !machine.is_running()) return;
                   core::Script script(*turn, true);
                   machine.take(turn->move, script);
                 };
                 // A step with no move of its own is part of the last one that has.
                 std::size_t moves_before = step + 1;
                 while (moves_before > 0 && !trace.steps[moves_before - 1].turn) --moves_before;
                 if (moves_before == 0) trap = core::attach_debugger_trap(machine);
                 take(trace.setup);
                 for (std::size_t i = 0; i < trace.steps.size(); ++i) {
                   if (i + 1 == moves_before) trap = core::attach_debugger_trap(machine);
                   take(trace.steps[i].turn);
                   core::PackedTurns::Reader untold(trace.steps[i].untold);
                   while (const core::Turn* turn = untold.next()) take(*turn);
                   for (const core::QuietTurn& quiet : trace.steps[i].then) take(quiet.turn);
                 }
               });
}

}  // namespace rouse::explorer
