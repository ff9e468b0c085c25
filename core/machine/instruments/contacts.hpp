#pragma once

// Tells stubborn sets which objects a step touches, and what a blocked thread waits for.

#include <vector>

#include "core/machine/machine.hpp"
#include "core/steps/footprint.hpp"

namespace rouse::core {

struct Contacts {
  /// Only the objects that it touches, and no threads. For a system call, each word of memory is an
  /// object. It is also global if the step's place in the
  /// order matters to race detection.
  Footprint footprint;
  /// Whether it changes what any other thread can do, as the end of the program does.
  bool affects_all = false;
  bool starts_a_thread = false;
  /// Whether that thread gets the id of one that has been joined.
  bool reuses_an_id = false;
};

/// Takes the step, and adds what it touches to `contacts`. What a thread does while it is alone is
/// left out, since nothing can be reordered with it.
void take_with_contacts(Machine& machine, Move move, Chooser& chooser, Contacts& contacts);

/// The necessary enabling set of a blocked thread: another thread must touch one of these objects
/// before it can run.
struct Blockage {
  Footprint footprint;
  /// The threads that must all finish first, or the twin that must move first.
  ThreadMask joined = 0;
  /// Whether it waits in a system call. A step taken all the same only tests again what it waits
  /// for, and so has the contacts that matter.
  bool is_in_system = false;
};

Blockage blockage_of(Machine& machine, ThreadId id);

/// While it lasts, every join begins a step.
std::unique_ptr<Instrument> attach_pauses_at_joins(Machine& machine);

}  // namespace rouse::core
