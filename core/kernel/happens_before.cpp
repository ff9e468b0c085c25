#include "core/kernel/happens_before.hpp"

#include <algorithm>
#include <bit>

namespace rouse::core {

namespace flag = abi::flag;

namespace {

/// A clock has a time for each lane. So that a program which detaches a thread for each request
/// stays fast, a new thread takes the lane of one that finished so many threads ago, and is then
/// taken to come after it.
constexpr std::size_t most_spare_lanes = 512;
constexpr std::size_t most_step_clocks = 1024;

}  // namespace

void ClockState::Clock::merge(const Clock& other) {
  if (times.size() < other.times.size()) times.resize(other.times.size());
  LogicalTime* own = times.data();
  for (const LogicalTime time : other.times) {
    *own = std::max(*own, time);
    ++own;
  }
}

HappensBefore::HappensBefore(Kernel& kernel) : Observer(kernel) { tick(0); }

ClockState::ObjectClocks& HappensBefore::clocks_of(ObjectId object) {
  if (object >= objects_.size()) objects_.resize(object + 1);
  return objects_[object];
}

void HappensBefore::tick(ThreadId thread) {
  ThreadClocks& own = threads_[thread];
  if (own.now.times.size() <= own.lane) own.now.times.resize(own.lane + 1);
  ++own.now.times[own.lane];
}

void HappensBefore::release(ThreadId thread, Clock& into) {
  into.merge(threads_[thread].now);
  tick(thread);
}

void HappensBefore::on_request(ThreadId thread, const Call& call) {
  const auto other = static_cast<ThreadId>(call.object);
  ThreadClocks& own = threads_[thread];
  if (call.is_systems()) return;
  switch (call.op) {
    case Op::unlock:
    case Op::wait:
      if (call.lock != no_object) release(thread, clock_of(call.lock));
      break;
    case Op::release:
      release(thread,
              call.has(flag::shared) ? clocks_of(call.target).readers : clock_of(call.target));
      break;
    case Op::retire:
      // A later object at the same address must not inherit this one's clocks.
      if (static_cast<abi::Kind>(call.value) <= abi::Kind::object) clocks_of(call.target) = {};
      break;
    case Op::finish:
      finished_.merge(own.now);
      break;
    case Op::access:
    case Op::commit:
      atomic(thread, call);
      break;
    case Op::fence:
      if (call.has(flag::everywhere)) fence_everywhere(thread);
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
  if (call.op == Op::finish) now.merge(finished_);
  if (call.op == Op::settled || (call.op == Op::await && answer == 0)) {
    now.merge(clock_of(call.target));
    if (!call.has(flag::shared)) now.merge(clocks_of(call.target).readers);
  }
  if (call.lock == no_object && call.op != Op::signal && call.op != Op::broadcast) return;
  for (const Hold& hold : kernel_.state().holds) {
    if (hold.owner == thread) now.merge(clock_of(hold.lock));
  }
}

/// For a load, the clock of the store that it reads. For a write, a copy of that clock, which
/// becomes the clock of the new store.
ClockState::Clock& HappensBefore::clock_of_store(const Call& call) {
  constexpr std::size_t most_kept = 512;
  ObjectClocks& clocks = clocks_of(call.target);
  const WeakMemory* weak = kernel_.weak_memory();
  if (weak == nullptr || !weak->awaits_report()) return clocks.all;
  std::vector<Clock>& older = clocks.older;
  if (older.size() > most_kept) older.erase(older.begin(), older.begin() + most_kept / 2);
  if (older.size() < weak->age())
    older.insert(older.begin(), weak->age() - older.size(), clocks.all);
  const auto met = older.end() - weak->age();
  if (call.has(flag::read_only)) return met == older.end() ? clocks.all : *met;
  if (met != older.end()) return *older.insert(met + 1, Clock(*met));
  older.push_back(clocks.all);
  return clocks.all;
}

void HappensBefore::on_stores_merged(ObjectId atomic, std::uint32_t age) {
  std::vector<Clock>& older = clocks_of(atomic).older;
  if (age <= older.size()) older.erase(older.end() - age);
}

void HappensBefore::atomic(ThreadId thread, const Call& call) {
  ThreadClocks& own = threads_[thread];
  Clock& object = clock_of_store(call);
  own.operation_time = own.now.of(own.lane);
  if (call.op == Op::commit && call.has(flag::no_acquire) && own.before_comparison)
    own.now = *own.before_comparison;
  own.before_comparison.reset();
  if (call.has(flag::succeeds_weakly) && !call.has(flag::no_acquire))
    own.before_comparison = own.now;
  const bool is_strong =
      call.has(flag::weak_order) && kernel_.rules<Accesses>().is_taken_as_strong(thread);
  if (call.has(flag::write_only)) {
    // A store ends the release sequence, while an update continues it.
    object.times.clear();
  } else {
    (call.has(flag::no_acquire) && !is_strong ? own.unacquired : own.now).merge(object);
  }
  if (call.has(flag::read_only)) return;
  if (call.has(flag::no_release) && !is_strong) {
    object.merge(own.fenced);
  } else {
    release(thread, object);
  }
}

void HappensBefore::fence_everywhere(ThreadId thread) {
  const Clock before = threads_[thread].now;
  for (std::size_t other = 0; other < kernel_.state().threads.size(); ++other) {
    if (other == thread || !kernel_.state().threads[other].is_live()) continue;
    release(other, threads_[thread].now);
    threads_[other].now.merge(before);
  }
}

void HappensBefore::gather_group(ThreadId thread, ThreadId group) {
  const std::vector<Thread>& members = kernel_.state().threads;
  for (std::size_t id = 0; id < members.size(); ++id) {
    if (members[id].phase != Phase::unused && members[id].group == group && id != thread) {
      threads_[thread].now.merge(threads_[id].now);
      if (members[id].is_live()) tick(id);
    }
  }
}

/// A new thread has the lane of the last one with its id, if all of that happens before it.
std::pair<Lane, LogicalTime> HappensBefore::lane_for(ThreadId parent, ThreadId child) {
  if (child < threads_.size()) {
    const ThreadClocks& old = threads_[child];
    const std::pair last{old.lane, old.now.of(old.lane)};
    if (threads_[parent].now.of(last.first) >= last.second) return last;
    spare_lanes_.push_back(last);
  }
  if (spare_lanes_.size() <= most_spare_lanes) return {lanes_++, 0};
  kernel_.observations().assumptions.note(Assumption::finished_threads);
  const auto oldest = spare_lanes_.front();
  spare_lanes_.pop_front();
  return oldest;
}

void HappensBefore::on_spawn(ThreadId parent, ThreadId child, const Call& call) {
  const auto [lane, time] = lane_for(parent, child);
  if (child >= threads_.size()) threads_.resize(child + 1);
  popped_frames_.resize(threads_.size());
  popped_frames_[child].clear();
  threads_[child] = {lane};
  threads_[child].now.times.resize(lane + 1);
  threads_[child].now.times[lane] = time;
  release(parent, threads_[child].now);
  tick(child);
  const Placement placement = kernel_.state().memory.placement_of(child);
  history_.erase(call.is_fork() ? address_space(placement.process) : placement.stack());
}

void HappensBefore::on_handover(ThreadId from, ThreadId to, ObjectId lock) {
  release(from, clock_of(lock));
  threads_[to].now.merge(clock_of(lock));
}

[[gnu::flatten]] void HappensBefore::on_resumed(ThreadId thread, Id accesses) {
  // A thread that is alone cannot race: it comes after every thread that was joined, and before
  // every thread that it will spawn.
  if (accesses == 0 || kernel_.state().slices.threads.has_only(thread)) return;
  const std::span<const Access> list = kernel_.process().accesses(accesses);
  // Machine code does not show whether a load of an atomic acquires, nor does the list say which
  // access came first. To avoid a false race, every such load acquires before any access is
  // checked.
  for (const Access& access : list) {
    if (access.kind != AccessKind::word_read) continue;
    kernel_.objects().for_each_atomic({access.begin, access.end()}, [&](ObjectId atomic) {
      threads_[thread].now.merge(clock_of(atomic));
    });
  }
  const bool may_share = kernel_.process().words().is_in_play();
  if (may_share) follow_shared_words(thread, list);
  // A block may be freed, and its address allocated again, before it is used.
  const auto uses = std::ranges::find_if(
      list, [](const Access& access) { return access.kind != AccessKind::free; });
  const std::span<const Access> blocks =
      kernel_.process().accesses_and_allocations(accesses).subspan(list.size());
  for (const Access& block : blocks) {
    if (block.kind == AccessKind::transient) begin_life(thread, block);
  }
  for (auto free = list.begin(); free != uses; ++free) check(thread, *free);
  for (const Access& block : blocks) {
    if (block.kind == AccessKind::allocate) begin_life(thread, block);
  }
  for (auto use = uses; use != list.end(); ++use) check(thread, *use);
  if (!may_share) return;
  const std::size_t place = steps_ % most_step_clocks;
  if (step_clocks_.size() <= place) step_clocks_.resize(place + 1);
  StepClock& end = step_clocks_[place];
  if (std::exchange(end.step, steps_) != steps_) end.clock.times.clear();
  release(thread, end.clock);
}

/// Looks for words that are shared on purpose (see SharedWords) and proposes them. Until their
/// accesses are steps, the order within a step is unknown, so a reader is taken to come after the
/// whole step that wrote the word.
[[gnu::noinline]] void HappensBefore::follow_shared_words(ThreadId thread,
                                                          std::span<const Access> accesses) {
  SharedWords& words = kernel_.process().words();
  std::vector<Stamp> writers;
  const auto meet = [&](const Access& access, Address line, ByteMask bytes,
                        AccessHistory::Records& records) {
    records.visit(bytes, [&](const AccessHistory::Record& record) {
      if (!is_unordered(record.stamp, thread)) return false;
      for (ByteMask both = bytes & record.bytes; both != 0; both &= both - 1) {
        const Access earlier{line + std::countr_zero(both), 1, record.stamp.kind};
        if (!earlier.conflicts_with(access) || !words.may_share(earlier, access)) continue;
        words.propose(earlier, access);
        if (earlier.writes()) writers.push_back(record.stamp);
      }
      return false;
    });
  };
  for (const Access& access : accesses) {
    if (!words.may_share(access)) continue;
    history_.for_each_known(access, [&](Address at, ByteMask bytes, AccessHistory::Line& line) {
      meet(access, at, bytes, line.writes);
      if (!access.is_atomic()) meet(access, at, bytes, line.atomics);
      if (access.writes()) meet(access, at, bytes, line.reads);
    });
  }
  for (const Stamp& writer : writers) follow(thread, writer);
}

/// If the writer's step is too long ago, its thread's present clock stands for it. That can hide a
/// race in this run, and the next has the word's accesses as steps.
void HappensBefore::follow(ThreadId thread, const Stamp& writer) {
  const std::size_t place = writer.step % most_step_clocks;
  if (place < step_clocks_.size() && step_clocks_[place].step == writer.step)
    return threads_[thread].now.merge(step_clocks_[place].clock);
  threads_[thread].now.merge(finished_);
  if (writer.thread != thread) release(writer.thread, threads_[thread].now);
}

inline void HappensBefore::check(ThreadId thread, const Access& access) {
  if (access.kind == AccessKind::last_read) return;
  const ThreadClocks& own = threads_[thread];
  const Stamp stamp{access.is_atomic() ? own.operation_time : own.now.times[own.lane], steps_,
                    own.lane, thread, access.kind};
  if (access.ends_a_life()) return check_end_of_life(thread, access, stamp);
  if (const std::size_t owner =
          layout::in_stack(access.begin) ? layout::slot_at(access.begin) - 1 : thread;
      owner != thread && owner < popped_frames_.size()) {
    for (const PoppedFrames& left : popped_frames_[owner]) {
      if (left.frames.overlaps(access) && is_unordered(left.stamp, thread))
        kernel_.rules<Accesses>().report_race(
            thread, {left.stamp.thread, left.frames, access, left.stamp.step});
    }
  }
  for_each_line(access, [&](Address at, ByteMask bytes) {
    check_line(history_.line_at(at), at, bytes, stamp);
  });
}

void HappensBefore::begin_life(ThreadId thread, const Access& block) {
  const ThreadClocks& own = threads_[thread];
  for_each_line(block, [&](Address at, ByteMask bytes) {
    AccessHistory::Line& line = history_.line_at(at);
    for (AccessHistory::Records* records : {&line.writes, &line.reads, &line.atomics})
      records->visit(bytes, [](const AccessHistory::Record& /*record*/) { return true; });
    line.writes.add(bytes, {own.now.times[own.lane], steps_, own.lane, thread, block.kind});
  });
}

inline void HappensBefore::check_end_of_life(ThreadId thread, const Access& access,
                                             const Stamp& stamp) {
  history_.for_each_known(access, [&](Address at, ByteMask bytes, AccessHistory::Line& line) {
    for (AccessHistory::Records* records : {&line.writes, &line.reads, &line.atomics}) {
      records->visit(bytes, [&](const AccessHistory::Record& record) {
        if (is_unordered(record.stamp, thread)) report_if_racing(record, at, bytes, stamp);
        return true;
      });
    }
  });
  if (access.kind == AccessKind::free) return;
  std::vector<PoppedFrames>& popped = popped_frames_[thread];
  for (std::size_t i = popped.size(); i-- > 0;) {
    if (access.begin > popped[i].frames.begin || popped[i].frames.end() > access.end()) continue;
    popped[i] = popped.back();
    popped.pop_back();
  }
  popped.push_back({access, stamp});
}

/// An access stands for those of its kind that happen before it, since whatever races with one of
/// them races with it too. A plain write stands for all.
inline void HappensBefore::check_line(AccessHistory::Line& line, Address at, ByteMask bytes,
                                      const Stamp& stamp) {
  const Clock& now = threads_[stamp.thread].now;
  const auto meet = [&](const AccessHistory::Record& record) {
    const bool is_ordered = record.stamp.time <= now.of(record.stamp.lane);
    if (!is_ordered) report_if_racing(record, at, bytes, stamp);
    return stamp.kind == AccessKind::write || (is_ordered && record.stamp.kind == stamp.kind);
  };
  const auto stands_for = [&](const AccessHistory::Record& record) {
    return record.stamp.kind == stamp.kind && record.stamp.time <= now.of(record.stamp.lane);
  };
  const Access access{at, 1, stamp.kind};
  line.writes.visit(bytes, meet);
  if (access.writes()) line.reads.visit(bytes, meet);
  if (!access.is_atomic()) line.atomics.visit(bytes, meet);
  AccessHistory::Records& own = access.is_atomic() ? line.atomics
                                : access.writes()  ? line.writes
                                                   : line.reads;
  if (&own != &line.writes) own.visit_latest(bytes, stands_for);
  own.add(bytes, stamp);
}

[[gnu::noinline]] void HappensBefore::report_if_racing(const AccessHistory::Record& record,
                                                       Address at, ByteMask bytes,
                                                       const Stamp& stamp) {
  // A run goes on past a known race, so each word of the line is looked at.
  const bool has_known = !kernel_.settings().known.races.empty();
  for (ByteMask both = record.bytes & bytes; both != 0;) {
    const int offset = std::countr_zero(both);
    both = has_known ? both & ~(ByteMask{0xff} << (offset / 8 * 8)) : 0;
    const Access earlier{at + offset, 1, record.stamp.kind};
    const Access later{at + offset, 1, stamp.kind};
    // A function may return once it has seen a relaxed store to one of its locals. Nothing orders
    // the two, but the store is plainly over.
    const bool is_over = stamp.kind == AccessKind::leave && earlier.is_atomic();
    if (earlier.conflicts_with(later) && !is_over &&
        !kernel_.process().words().may_share(earlier, later))
      kernel_.rules<Accesses>().report_race(
          stamp.thread, {record.stamp.thread, earlier, later, record.stamp.step});
  }
}

}  // namespace rouse::core
