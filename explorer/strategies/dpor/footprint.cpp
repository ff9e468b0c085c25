#include "explorer/strategies/dpor/footprint.hpp"

namespace rouse::explorer::dpor {

using core::Call;
using core::Op;
using core::Phase;
using core::ThreadId;

void Footprint::add(Resource resource, Use use) {
  for (Touch& touch : touches) {
    if (touch.resource != resource) continue;
    if (touch.use == Use::read && use != Use::read) touch.use = Use::write;
    return;
  }
  touches.push_back({resource, use});
}

Recorder::Recorder(core::Kernel& kernel) : kernel_(kernel) {
  kernel_.add_observer(this);
  kernel_.split_at_joins(true);
}

Recorder::~Recorder() {
  kernel_.remove_observer(this);
  kernel_.split_at_joins(false);
}

void Recorder::begin(core::Move move, Event& event) {
  event = {move, {}};
  event_ = &event;
  const core::Thread& thread = kernel_.state().threads[move.thread];
  if (move.kind != core::MoveKind::run) {
    const Call& call = kernel_.call_of(move.thread);
    event.is_simple = false;
    event.may_block = true;
    for (const core::ObjectId object : {call.target, call.lock})
      event.footprint.add(of_object(object), Use::write);
    event.footprint.add(spurious_budget, Use::write);
  } else if (thread.phase == Phase::contending) {
    event.may_block = true;
    event.footprint.add(of_object(thread.queue), Use::acquire);
  }
  if (kernel_.findings().uses_time) note_alarms();
}

void Recorder::end() {
  if (kernel_.findings().uses_time) note_alarms();
  if (kernel_.objects().has_overlaps()) event_->footprint.is_global = true;
  if (event_->footprint.is_global) event_->is_simple = false;
  event_ = nullptr;
}

/// Whether a timeout is open, and what it costs, depends on whether any thread at all can run.
void Recorder::note_alarms() {
  for (const core::Thread& thread : kernel_.state().threads) {
    if (thread.alarm != core::no_alarm) event_->footprint.is_global = true;
  }
}

Footprint Recorder::pending(ThreadId id) {
  const core::Thread& thread = kernel_.state().threads[id];
  Footprint footprint;
  if (thread.phase == Phase::contending) footprint.add(of_object(thread.queue), Use::acquire);
  if (thread.phase == Phase::poised) {
    const Call& call = kernel_.call_of(id);
    if (call.op == Op::await) footprint.add(of_object(call.target), Use::write);
    footprint.is_global = call.op == Op::stop || call.op == Op::await_asleep;
  }
  return footprint;
}

void Recorder::on_request(ThreadId thread, const Call& call) {
  Footprint& footprint = event_->footprint;
  switch (call.op) {
    case Op::access:
      footprint.add(of_object(call.target),
                    call.has(abi::flag::read_only) ? Use::read : Use::write);
      event_->might_write = call.has(abi::flag::may_commit);
      break;
    case Op::commit:
      // Books that a primitive keeps on the side make it a step of more than one object.
      if (!event_->might_write) event_->is_simple = false;
      footprint.add(of_object(call.target), Use::write);
      break;
    case Op::settled:
      footprint.add(of_object(call.target), Use::read);
      break;
    case Op::unlock:
      footprint.add(of_object(call.lock), Use::enable);
      break;
    case Op::finish:
      footprint.add(of_thread(thread), Use::enable);
      break;
    case Op::join:
      event_->may_block = true;
      footprint.add(thread_ids, Use::write);
      for (std::size_t id = 0; id < kernel_.state().threads.size(); ++id) {
        const core::Thread& member = kernel_.state().threads[id];
        if (member.phase != Phase::unused && member.group == call.object)
          footprint.add(of_thread(id), Use::enable);
      }
      [[fallthrough]];
    case Op::spawn:
      footprint.add(thread_ids, Use::write);
      if (thread != 0) event_->is_simple = false;
      break;
    default:
      on_unusual_request(thread, call);
  }
}

void Recorder::on_unusual_request(ThreadId thread, const Call& call) {
  Footprint& footprint = event_->footprint;
  switch (call.op) {
    case Op::lock:
      if (kernel_.reenters(thread, call)) return;
      [[fallthrough]];
    case Op::try_lock:
    case Op::signal:
    case Op::broadcast:
    case Op::waiters:
    case Op::await:
    case Op::release:
      footprint.add(of_object(call.target), Use::write);
      break;
    case Op::wait:
      footprint.add(of_object(call.target), Use::write);
      if (call.lock != core::no_object) footprint.add(of_object(call.lock), Use::write);
      break;
    case Op::retire:
      if (static_cast<abi::Kind>(call.value) > abi::Kind::object) return;
      footprint.add(of_object(call.target), Use::write);
      break;
    case Op::may_fail:
      if (kernel_.settings().spurious_budget() == 0) return;
      footprint.add(spurious_budget, Use::write);
      break;
    case Op::choose:
      event_->is_simple = false;
      return;
    case Op::end:
    case Op::stop:
    case Op::detach:
    case Op::interrupt:
    case Op::interrupted:
    case Op::await_asleep:
      footprint.is_global = footprint.is_global || !kernel_.is_alone(thread);
      break;
    default:
      return;
  }
  event_->may_block = true;
  if (!kernel_.is_alone(thread)) event_->is_simple = false;
}

void Recorder::on_spawn(ThreadId /*parent*/, ThreadId child, const Call& /*call*/) {
  event_->enabled.push_back(child);
}

void Recorder::on_wake(ThreadId woken) {
  event_->enabled.push_back(woken);
  if (const core::ObjectId lock = kernel_.call_of(woken).lock; lock != core::no_object) {
    event_->footprint.add(of_object(lock), Use::write);
  }
}

void Recorder::on_handover(ThreadId /*from*/, ThreadId to, core::ObjectId lock) {
  event_->enabled.push_back(to);
  event_->footprint.add(of_object(lock), Use::write);
}

}  // namespace rouse::explorer::dpor
