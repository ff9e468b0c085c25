#include "core/kernel/happens_before.hpp"

#include <algorithm>
#include <bit>

namespace rouse::core {

namespace flag = abi::flag;

void HappensBefore::Clock::merge(const Clock& other) {
  if (times.size() < other.times.size()) times.resize(other.times.size());
  for (std::size_t i = 0; i < other.times.size(); ++i)
    times[i] = std::max(times[i], other.times[i]);
}

HappensBefore::HappensBefore(Kernel& kernel) : Observer(kernel), threads_(1) { tick(0); }

HappensBefore::Clock& HappensBefore::clock_of(ObjectId object) {
  if (object >= objects_.size()) objects_.resize(object + 1);
  return objects_[object];
}

void HappensBefore::tick(ThreadId thread) {
  std::vector<std::uint32_t>& times = threads_[thread].now.times;
  if (times.size() <= thread) times.resize(thread + 1);
  ++times[thread];
}

void HappensBefore::release(ThreadId thread, Clock& into) {
  into.merge(threads_[thread].now);
  tick(thread);
}

void HappensBefore::on_request(ThreadId thread, const Call& call) {
  const auto other = static_cast<ThreadId>(call.object);
  ThreadClocks& own = threads_[thread];
  switch (call.op) {
    case Op::unlock:
    case Op::wait:
      if (call.lock != no_object) release(thread, clock_of(call.lock));
      break;
    case Op::release:
      release(thread, clock_of(call.target));
      break;
    case Op::access:
    case Op::commit:
      atomic(thread, call);
      break;
    case Op::fence:
      if (!call.has(flag::no_acquire)) own.now.merge(own.unacquired);
      if (!call.has(flag::no_release)) release(thread, own.fenced);
      break;
    case Op::join:
    case Op::stop:
    case Op::await_asleep:
      gather_group(thread, other);
      break;
    case Op::interrupt:
      if (other < threads_.size()) release(thread, threads_[other].now);
      break;
    default:
      break;
  }
}

void HappensBefore::on_answer(ThreadId thread, const Call& call, Word answer) {
  Clock& now = threads_[thread].now;
  if (call.op == Op::settled || (call.op == Op::await && answer == 0))
    now.merge(clock_of(call.target));
  if (call.lock == no_object && call.op != Op::signal && call.op != Op::broadcast) return;
  for (const Hold& hold : kernel_.state().holds) {
    if (hold.owner == thread) now.merge(clock_of(hold.lock));
  }
}

void HappensBefore::atomic(ThreadId thread, const Call& call) {
  ThreadClocks& own = threads_[thread];
  Clock& object = clock_of(call.target);
  own.operation_time = own.now.of(thread);
  if (call.has(flag::write_only)) {
    // A store ends the release sequence, while an update continues it.
    object.times.clear();
  } else {
    (call.has(flag::no_acquire) ? own.unacquired : own.now).merge(object);
  }
  if (call.has(flag::read_only)) return;
  if (call.has(flag::no_release)) {
    object.merge(own.fenced);
  } else {
    release(thread, object);
  }
}

void HappensBefore::gather_group(ThreadId thread, ThreadId group) {
  const std::vector<Thread>& members = kernel_.state().threads;
  for (std::size_t id = 0; id < members.size(); ++id) {
    if (members[id].phase != Phase::unused && members[id].group == group && id != thread) {
      release(id, threads_[thread].now);
    }
  }
}

void HappensBefore::on_spawn(ThreadId parent, ThreadId child, const Call& /*call*/) {
  if (threads_.size() <= child) threads_.resize(child + 1);
  // The id may have been another thread's, whose time goes on and whose stack is new.
  const std::uint32_t time = threads_[child].now.of(child);
  threads_[child] = {};
  threads_[child].now.times.resize(child + 1);
  threads_[child].now.times[child] = time + 1;
  release(parent, threads_[child].now);
  const Range stack = layout::stack(layout::slot_of_thread(child));
  lines_.erase(lines_.lower_bound(stack.begin), lines_.lower_bound(stack.end));
}

void HappensBefore::on_handover(ThreadId from, ThreadId to, ObjectId lock) {
  release(from, clock_of(lock));
  threads_[to].now.merge(clock_of(lock));
}

void HappensBefore::on_resumed(ThreadId thread, Id accesses) {
  // A thread that is alone comes after all that was, and before all that it will spawn.
  if (kernel_.state().slices.threads.present != presence_bit(thread) || thread >= 64) {
    for (const Access& access : kernel_.process().accesses(accesses)) {
      for_each_line(access,
                    [&](Address line, ByteMask bytes) { check(thread, access.kind, line, bytes); });
    }
  }
  ++runs_;
}

void HappensBefore::check(ThreadId thread, AccessKind kind, Address line, ByteMask bytes) {
  const ThreadClocks& own = threads_[thread];
  std::vector<Record>& records = lines_[line];
  for (Record& record : records) {
    if ((record.bytes & bytes) == 0) continue;
    const Address first = line + std::countr_zero(record.bytes & bytes);
    const Access earlier{first, 1, record.kind};
    const Access later{first, 1, kind};
    if (record.thread != thread && record.time > own.now.of(record.thread) &&
        earlier.conflicts_with(later)) {
      kernel_.rules<Accesses>().report_race(thread, {record.thread, earlier, later, record.run});
    }
    const bool is_superseded = kind == AccessKind::write || kind == AccessKind::free ||
                               (record.thread == thread && record.kind == kind);
    if (is_superseded) record.bytes &= ~bytes;
  }
  std::erase_if(records, [](const Record& record) { return record.bytes == 0; });
  if (kind == AccessKind::free) return;
  const bool is_atomic = Access{0, 0, kind}.is_atomic();
  records.push_back(
      {bytes, kind, thread, is_atomic ? own.operation_time : own.now.of(thread), runs_});
}

}  // namespace rouse::core
