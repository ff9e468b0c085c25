// Follows the stretches of a long run that are not told. Only what a later step depends on is kept:
// the names of threads and descriptors, the output, and what the program has declared.

#include "core/base/text.hpp"
#include "core/narration/narrator.hpp"

namespace rouse::core {

void Narrator::begin_gap() {
  is_in_gap_ = true;
  step_ = {};
}

void Narrator::hear_in_gap(ThreadId thread, const Call& call) {
  switch (call.op) {
    case Op::spawn:
      // It names the new thread after this line.
      step_.events = {{Operation::spawn, "", names_.location(thread)}};
      break;
    case Op::enter_eventually:
      eventually_labels_[thread].push_back(kernel_.text_of(call));
      break;
    case Op::leave_eventually:
      eventually_labels_[thread].pop_back();
      break;
    case Op::declare:
      declare(call);
      break;
    case Op::retire:
      retire(call);
      break;
    case Op::exiting:
      exiting_ = thread;
      break;
    case Op::system_note:
      system_.hear(thread, call);
      break;
    case Op::print:
      add_output(call);
      break;
    default:
      break;
  }
}

void Narrator::end_gap(const PackedTurns& turns, ThreadId last) {
  is_in_gap_ = false;
  has_started_ = true;
  failure_.note_gap();
  move_start_ = trace_.steps.size();
  step_ = {.thread = names_.thread(last),
           .events = {{.op = Operation::untold, .value = counted(turns.size(), "step")}},
           .untold = turns};
  if (kernel_.failure()) failure_.tell(*kernel_.failure(), step_);
  end_step();
  failure_.show_earlier_access();
  record_statuses();
  keep_next_step();
}

}  // namespace rouse::core
