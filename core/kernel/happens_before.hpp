#pragma once

// Happens-before race detection for a single run, with vector clocks (Fidge 1988; Mattern 1989). As
// in FastTrack (Flanagan and Freund, PLDI 2009), a past access keeps only its epoch: one thread and
// one time. Release sequences and fences are treated much as by Lidbury and Donaldson (POPL 2017),
// so a race is seen even if a relaxed atomic stands between its accesses.
//
// Past accesses are kept in an AccessHistory. Freeing a block and popping a frame count as writes,
// so the same test finds uses after free.
//
// It judges only the run that it watches. Clocks grow without bound, so a search that stores states
// cannot use it, and uses Races instead.

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "core/kernel/access_history.hpp"
#include "core/kernel/kernel.hpp"

namespace rouse::core {

/// All that HappensBefore knows of the run so far. A checkpoint keeps a copy.
struct ClockState {
  struct Clock {
    boost::container::small_vector<LogicalTime, 10> times;

    [[nodiscard]] LogicalTime of(Lane lane) const { return lane < times.size() ? times[lane] : 0; }
    void merge(const Clock& other);
  };

  struct ThreadClocks {
    Lane lane = 0;
    Clock now{};
    /// The clock that an acquire fence would add, gathered from the thread's relaxed reads; and the
    /// clock at its last release fence, which its relaxed writes pass on.
    Clock unacquired{};
    Clock fenced{};
    /// The thread's time at its latest atomic operation. The access is reported later, when a
    /// release may already have advanced the clock.
    LogicalTime operation_time = 0;
    /// A compare-exchange first acquires as its failure order says. If it then succeeds with an
    /// order that does not acquire, `now` goes back to this.
    std::optional<Clock> before_comparison{};
  };
  struct ObjectClocks {
    Clock all;
    /// What the readers of an rwlock have released. Only a writer acquires it, since readers are
    /// not ordered among themselves.
    Clock readers;
    /// Under c11, the clocks of the stores before the newest, the oldest first.
    std::vector<Clock> older{};
  };
  /// A part of a stack whose frames have ended. Nearly every run of a fiber pops some, so they are
  /// kept as ranges for each stack, and not line by line.
  struct PoppedFrames {
    Access frames;
    Stamp stamp;
  };

  struct StepClock {
    std::uint64_t step = 0;
    Clock clock;
  };

  std::vector<ThreadClocks> threads_{1};
  Lane lanes_ = 1;
  /// The lanes of finished threads that no new thread has come after, each with its last time.
  std::deque<std::pair<Lane, LogicalTime>> spare_lanes_;
  /// The join of the clocks of all finished threads. The last thread acquires it before it runs the
  /// exit handlers.
  Clock finished_;
  std::vector<ObjectClocks> objects_;
  AccessHistory history_;
  std::vector<std::vector<PoppedFrames>> popped_frames_{1};
  std::uint64_t steps_ = 0;
  /// A ring of the clocks at the ends of the latest steps. It is kept only if the program has words
  /// that may be shared on purpose.
  std::vector<StepClock> step_clocks_;
};

/// Fails the run at its first data race. It must watch the run from the initial state.
class HappensBefore : private Observer, private ClockState {
 public:
  explicit HappensBefore(Kernel& kernel);

  [[nodiscard]] std::uint64_t steps() const { return steps_; }
  [[nodiscard]] const ClockState& state() const { return *this; }
  void restore(const ClockState& state) { static_cast<ClockState&>(*this) = state; }

 private:
  void on_move() override { ++steps_; }
  void on_request(ThreadId thread, const Call& call) override;
  void on_answer(ThreadId thread, const Call& call, Word answer) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_handover(ThreadId from, ThreadId to, ObjectId lock) override;
  void on_stores_merged(ObjectId atomic, std::uint32_t age) override;

  ObjectClocks& clocks_of(ObjectId object);
  Clock& clock_of(ObjectId object) { return clocks_of(object).all; }
  void tick(ThreadId thread);
  void release(ThreadId thread, Clock& into);
  void atomic(ThreadId thread, const Call& call);
  Clock& clock_of_store(const Call& call);
  void gather_group(ThreadId thread, ThreadId group);
  void fence_everywhere(ThreadId thread);
  void follow_shared_words(ThreadId thread, std::span<const Access> accesses);
  void check(ThreadId thread, const Access& access);
  void begin_life(ThreadId thread, const Access& block);
  void check_end_of_life(ThreadId thread, const Access& access, const Stamp& stamp);
  void check_line(AccessHistory::Line& line, Address at, ByteMask bytes, const Stamp& stamp);
  void report_if_racing(const AccessHistory::Record& record, Address at, ByteMask bytes,
                        const Stamp& stamp);
  void follow(ThreadId thread, const Stamp& writer);
  std::pair<Lane, LogicalTime> lane_for(ThreadId parent, ThreadId child);
  [[nodiscard]] bool is_unordered(const Stamp& stamp, ThreadId thread) const {
    return stamp.time > threads_[thread].now.of(stamp.lane);
  }
};

}  // namespace rouse::core
