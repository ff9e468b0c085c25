#include "core/machine/instruments/watches.hpp"

#include "core/kernel/happens_before.hpp"
#include "core/machine/internals.hpp"
#include "core/platform/debugger.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {
namespace {

class RaceClocks final : public Clocks {
 public:
  explicit RaceClocks(Machine& machine)
      : machine_(machine), clocks_(Internals::kernel_of(machine)) {}

  std::shared_ptr<const ClockState> save() override {
    count_copy(clocks_.state());
    return std::make_shared<ClockState>(clocks_.state());
  }

  void restore(const ClockState& state) override {
    count_copy(state);
    clocks_.restore(state);
  }

 private:
  void count_copy(const ClockState& state) {
    constexpr std::size_t bytes_per_unit_of_work = 4096;
    // Those of a copy are sorted again at their next use.
    constexpr std::size_t records_per_unit_of_work = 16;
    machine_.count_work(1 + state.history_.extent() / bytes_per_unit_of_work +
                        state.history_.crowded_records() / records_per_unit_of_work);
  }

  Machine& machine_;
  HappensBefore clocks_;
};

class ObserverMute final : public Instrument {
 public:
  explicit ObserverMute(Kernel& kernel) : kernel_(kernel), saved_(kernel.observers()) {
    kernel.observers().resize(kernel.weak_memory() != nullptr ? 1 : 0);
  }
  ~ObserverMute() override { kernel_.observers() = saved_; }

 private:
  Kernel& kernel_;
  std::vector<Observer*> saved_;
};

class DebuggerTrap final : public Instrument, private Observer {
 public:
  explicit DebuggerTrap(Kernel& kernel) : Observer(kernel) {}

 private:
  void on_resume(ThreadId thread, Word /*input*/) override {
    if (std::exchange(has_tripped_, true)) return;
    Address next = 0;
    for (const Frame& frame : kernel_.backtrace_of(thread)) {
      if (next == 0 && !kernel_.symbols().user_location({frame}).file.empty())
        next = frame.code + 1;
    }
    // The debugger sets its breakpoints in the original code, so fibers must stop running
    // translated copies.
    translator::follow(nullptr);
    debugger::trap(next, kernel_.symbols().is_users(next) ? 0 : 1);
  }

  bool has_tripped_ = false;
};

class OutputWatch final : public Instrument, private Observer {
 public:
  OutputWatch(Kernel& kernel, std::string& output) : Observer(kernel), output_(output) {}

 private:
  void on_request(ThreadId /*thread*/, const Call& call) override {
    if (call.op == Op::print) output_ += kernel_.text_of(call);
  }

  std::string& output_;
};

}  // namespace

std::unique_ptr<Clocks> attach_clocks(Machine& machine) {
  return std::make_unique<RaceClocks>(machine);
}

std::unique_ptr<Instrument> mute_observers(Machine& machine) {
  return std::make_unique<ObserverMute>(Internals::kernel_of(machine));
}

std::unique_ptr<Instrument> attach_debugger_trap(Machine& machine) {
  return std::make_unique<DebuggerTrap>(Internals::kernel_of(machine));
}

std::unique_ptr<Instrument> attach_output(Machine& machine, std::string& output) {
  return std::make_unique<OutputWatch>(Internals::kernel_of(machine), output);
}

}  // namespace rouse::core
