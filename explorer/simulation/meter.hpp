#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/narration/names.hpp"
#include "core/simulation.hpp"

namespace rouse::explorer {

/// Follows one run from its start, and adds who waited for what, and how long, to a Simulation.
class Meter : private core::Observer {
 public:
  Meter(core::Kernel& kernel, core::Names& names, core::Simulation& simulation);
  Meter(const Meter&) = delete;
  Meter& operator=(const Meter&) = delete;
  ~Meter() override;

  void begin_step(core::Move move);
  /// Counts the waits that are still going on.
  void end_run();

 private:
  using ThreadId = core::ThreadId;

  struct Wait {
    /// An index into Simulation::objects.
    std::size_t object;
    /// The steps of other threads, and the time, when it began.
    std::uint64_t steps;
    core::Word time;
  };

  enum Kind : std::uint8_t { hope, sleep, entry, kinds };

  struct Subject {
    /// An index into Simulation::threads.
    std::size_t tally = 0;
    /// The lock or semaphore that it came to last, and its place in the order of arrival.
    core::ObjectId gate = core::no_object;
    std::uint64_t ticket = 0;
    std::uint64_t own_steps = 0;
    std::uint64_t rounds_begun = 0;
    std::uint64_t waits_passed = 0;
    /// From the outermost to the innermost. Only the outermost counts as the thread's own wait.
    std::array<std::optional<Wait>, kinds> waits{};
    /// The condition that it has woken from, until it shows whether it will sleep there again.
    core::ObjectId woken_from = core::no_object;
  };

  void on_request(ThreadId thread, const core::Call& call) override;
  void on_answer(ThreadId thread, const core::Call& call, core::Word answer) override;
  void on_resumed(ThreadId thread, core::Id accesses) override;
  void on_spawn(ThreadId parent, ThreadId child, const core::Call& call) override;
  void on_wake(ThreadId woken) override;
  void on_time_passed(core::Word nanoseconds) override;

  void admit(ThreadId thread);
  void retire(ThreadId thread);
  void judge_wakeup(ThreadId thread, const core::Call& next);
  void begin_wait(ThreadId thread, Kind kind, const std::string& name, const char* what);
  void overtake(ThreadId thread, core::ObjectId gate);
  void pass(ThreadId thread, Kind kind);
  void end_wait(ThreadId thread, Kind kind);
  /// The tallies in which a thread's wait of that kind counts.
  std::vector<core::Tally*> tallies_of(ThreadId thread, Kind kind);

  core::Kernel& kernel_;
  core::Names& names_;
  core::Simulation& simulation_;
  std::map<ThreadId, Subject> subjects_;
  ThreadId running_ = 0;
  std::uint64_t steps_ = 0;
  std::uint64_t tickets_ = 0;
  core::Word time_ = 0;
};

}  // namespace rouse::explorer
