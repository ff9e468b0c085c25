#pragma once

// Instruments that answer no questions. Each does its work for as long as it is attached.

#include "core/machine/machine.hpp"

namespace rouse::core {

struct ClockState;

/// Fails the run at its first data race, by vector clocks.
class Clocks : public Instrument {
 public:
  /// These go with a checkpoint of the machine.
  virtual std::shared_ptr<const ClockState> save() = 0;
  virtual void restore(const ClockState& state) = 0;
};

/// Attach it in the initial state.
std::unique_ptr<Clocks> attach_clocks(Machine& machine);

/// Hides moves from the other instruments, for a caller that will take those moves back.
std::unique_ptr<Instrument> mute_observers(Machine& machine);

/// Traps into the debugger as a thread next resumes. The trap's two values are the address of the
/// thread's next instruction in the user's code (0 if the thread is new), and whether that lies in
/// an inlined library function.
std::unique_ptr<Instrument> attach_debugger_trap(Machine& machine);

/// Appends all that the program prints.
std::unique_ptr<Instrument> attach_output(Machine& machine, std::string& output);

}  // namespace rouse::core
