#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

/// Finds data races in one run, from its start, with vector clocks. It honours memory orders and
/// fences, so it also sees a race in which the accesses are far apart and only a relaxed atomic
/// stands between them. Clocks grow without end, so a search that stores states cannot use it.
class HappensBefore : private Observer {
 public:
  explicit HappensBefore(Kernel& kernel);

 private:
  struct Clock {
    std::vector<std::uint32_t> times;

    [[nodiscard]] std::uint32_t of(ThreadId id) const { return id < times.size() ? times[id] : 0; }
    void merge(const Clock& other);
  };
  struct ThreadClocks {
    Clock now;
    /// What its relaxed reads would acquire, and what its relaxed writes do release, by a fence.
    Clock unacquired;
    Clock fenced;
    /// Its own time before its latest release, which is when an atomic operation took place.
    std::uint32_t operation_time = 0;
  };
  struct Record {
    ByteMask bytes;
    AccessKind kind;
    ThreadId thread;
    std::uint32_t time;
    std::size_t run;
  };

  void on_request(ThreadId thread, const Call& call) override;
  void on_answer(ThreadId thread, const Call& call, Word answer) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_handover(ThreadId from, ThreadId to, ObjectId lock) override;

  Clock& clock_of(ObjectId object);
  void tick(ThreadId thread);
  void release(ThreadId thread, Clock& into);
  void atomic(ThreadId thread, const Call& call);
  void gather_group(ThreadId thread, ThreadId group);
  void check(ThreadId thread, AccessKind kind, Address line, ByteMask bytes);

  std::vector<ThreadClocks> threads_;
  std::vector<Clock> objects_;
  std::map<Address, std::vector<Record>> lines_;
  std::size_t runs_ = 0;
};

}  // namespace rouse::core
