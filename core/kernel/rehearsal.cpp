#include "core/kernel/rehearsal.hpp"

#include "core/kernel/kernel.hpp"

namespace rouse::core {

Rehearsal::Rehearsal(Kernel& kernel, ThreadId id)
    : kernel_(kernel),
      id_(id),
      slot_(layout::slot_of_thread(id)),
      memory_(kernel.state().memory),
      request_(kernel.state().threads[id].request) {}

Rehearsal::Rehearsal(Kernel& kernel, ThreadId id, const Entry& entry)
    : kernel_(kernel),
      id_(id),
      slot_(layout::probe_slot),
      memory_(kernel.state().memory),
      request_(kernel.process().start(memory_, slot_, entry, kernel.state().threads[id].process)) {}

bool Rehearsal::advance() {
  const Answer answer = answer_to(kernel_.objects().call(request_));
  if (answer) advance_with(*answer);
  return static_cast<bool>(answer);
}

void Rehearsal::advance_with(Word answer) {
  request_ = kernel_.process().resume(memory_, slot_, answer);
}

Answer Rehearsal::answer_to(const Call& call) {
  const Word timed_out = abi::word(abi::Outcome::timed_out);
  switch (call.op) {
    case Op::lock:
    case Op::try_lock:
      return take(call);
    case Op::unlock:
      --levels_of(call.lock);
      return 0;
    case Op::holds:
      return levels_of(call.lock);
    case Op::wait:
      if (call.lock != no_object) levels_of(call.lock) = 1;
      return call.has(abi::flag::timed) ? timed_out : 0;
    case Op::await:
      if (kernel_.rules<Accesses>().guard_holds(call, memory_)) return 0;
      return call.has(abi::flag::timed) ? Answer{timed_out} : std::nullopt;
    case Op::sleep:
      return timed_out;
    case Op::nap:
      return kernel_.rules<Clock>().end_of_nap(call);
    case Op::now:
      return kernel_.rules<Clock>().peek();
    case Op::self:
      return id_;
    case Op::lies_in: {
      const std::string name = kernel_.process().read_text(memory_, call.text, call.length);
      return kernel_.symbols().lies_in(call.object, name) ? 1 : 0;
    }
    case Op::finish:
    case Op::end:
    case Op::fail:
    case Op::trapped:
    case Op::look_outside:
    case Op::open_library:
    case Op::find_symbol:
    case Op::need_import:
    case Op::open_program:
    case Op::halt:
    case Op::exec:
      return std::nullopt;
    default:
      return call.names_threads() ? std::nullopt : Answer{0};
  }
}

Answer Rehearsal::take(const Call& call) {
  const Hold* hold = kernel_.rules<Locks>().hold_on(call.lock);
  int& levels = levels_of(call.lock);
  if ((hold == nullptr || hold->owner == id_) && (levels == 0 || call.has(abi::flag::reentrant))) {
    ++levels;
    return 0;
  }
  if (call.op == Op::try_lock) return abi::word(abi::Outcome::busy);
  return call.has(abi::flag::timed) ? Answer{abi::word(abi::Outcome::timed_out)} : std::nullopt;
}

int& Rehearsal::levels_of(ObjectId lock) {
  const Hold* hold = kernel_.rules<Locks>().hold_on(lock);
  const int held = hold != nullptr && hold->owner == id_ ? hold->levels + 1 : 0;
  return levels_.try_emplace(lock, held).first->second;
}

}  // namespace rouse::core
