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
  kernel_.skip_orders(true);
}

Recorder::~Recorder() {
  kernel_.remove_observer(this);
  kernel_.skip_orders(false);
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
    event.footprint.is_global = move.kind != core::MoveKind::spurious_wakeup;
  } else if (thread.phase == Phase::contending) {
    event.may_block = true;
    event.footprint.add(of_object(thread.queue), Use::acquire);
  }
  deadlines_before_ = deadlines();
}

void Recorder::end() {
  if (deadlines() != deadlines_before_) event_->footprint.is_global = true;
  if (kernel_.objects().has_overlaps()) event_->footprint.is_global = true;
  if (event_->footprint.is_global) event_->is_simple = false;
  event_ = nullptr;
}

/// Which timeouts are open depends on all of these, so a step that changes them commutes with none.
Recorder::Deadlines Recorder::deadlines() {
  Deadlines list;
  if (!kernel_.findings().uses_time) return list;
  const std::vector<core::Thread>& threads = kernel_.state().threads;
  for (std::size_t id = 0; id < threads.size(); ++id) {
    if (threads[id].alarm != core::no_alarm)
      list.emplace_back(id, threads[id].alarm, kernel_.awaits_alarm(id));
  }
  return list;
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
      on_access(call);
      break;
    case Op::commit:
      // Books that a primitive keeps on the side make it a step of more than one object.
      if (!event_->expected) event_->is_simple = false;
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

void Recorder::on_access(const Call& call) {
  event_->footprint.add(of_object(call.target),
                        call.has(abi::flag::read_only) ? Use::read : Use::write);
  const auto size = static_cast<std::size_t>(call.other);
  const bool is_word = size > 0 && size <= sizeof(std::uint64_t);
  const auto word_at = [&](core::Address address) {
    std::uint64_t value = 0;
    kernel_.process().read(kernel_.state().memory, address,
                           std::as_writable_bytes(std::span{&value, 1}).first(is_word ? size : 0));
    return value;
  };
  event_->found = word_at(call.object);
  if (!call.has(abi::flag::may_commit)) return;
  event_->expected = word_at(call.text);
  if (!is_word) event_->is_simple = false;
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
