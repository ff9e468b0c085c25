#include "explorer/debugging.hpp"

#include "explorer/rerun.hpp"
#include "explorer/verdicts.hpp"

namespace rouse::explorer {
namespace {

class Tripwire : public core::Observer {
 public:
  explicit Tripwire(core::Kernel& kernel) : kernel_(kernel) { kernel.add_observer(this); }
  ~Tripwire() override { kernel_.remove_observer(this); }

  void arm() { is_armed_ = true; }

  void on_resume(core::ThreadId thread, core::Word /*input*/) override {
    if (!std::exchange(is_armed_, false)) return;
    core::Address next = 0;
    for (const core::Frame& frame : kernel_.process().backtrace(
             kernel_.state().memory, core::layout::slot_of_thread(thread))) {
      if (next == 0 && !kernel_.symbols().user_location({frame}).file.empty())
        next = frame.code + 1;
    }
    const core::Word is_in_library = kernel_.symbols().is_users(next) ? 0 : 1;
    asm volatile("int3" : : "D"(next), "S"(is_in_library));
  }

 private:
  core::Kernel& kernel_;
  bool is_armed_ = false;
};

}  // namespace

void run_for_debugger(const core::Program& program, const core::Result& replayed,
                      std::size_t step) {
  const core::Trace& trace = *replayed.trace;
  with_machine(program, replayed.settings, [&](core::Machine& machine, core::Result& /*result*/) {
    mark_racing(machine, trace);
    machine.kernel().objects().keep_time(true);
    // With no snapshots, memory holds what the debugger expects to find there.
    machine.reset(true);
    Tripwire tripwire(machine.kernel());
    const auto take = [&](const std::optional<core::Turn>& turn) {
      if (!turn || !machine.is_running()) return;
      core::Script script(*turn, true);
      machine.take(turn->move, script);
    };
    // A step with no move of its own is part of the last one that has.
    std::size_t moves_before = step + 1;
    while (moves_before > 0 && !trace.steps[moves_before - 1].turn) --moves_before;
    if (moves_before == 0) tripwire.arm();
    take(trace.setup);
    for (std::size_t i = 0; i < trace.steps.size(); ++i) {
      if (i + 1 == moves_before) tripwire.arm();
      take(trace.steps[i].turn);
      for (const core::QuietTurn& quiet : trace.steps[i].then) take(quiet.turn);
    }
  });
}

}  // namespace rouse::explorer
