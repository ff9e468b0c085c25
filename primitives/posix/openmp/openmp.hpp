#pragma once

// A model of an OpenMP runtime, behind the interfaces that g++ and clang compile to. It follows the
// OpenMP 5.0 specification, for the host alone.
//
// A real runtime's own locks would order accesses that OpenMP leaves unordered, and so hide races.
// Here each operation on a team is one step that orders nothing, and the orders that OpenMP
// promises are added one by one with `release` and `acquire`.
//
// Under --wide-teams, work is "dealt": chunks, sections and tasks go to the threads in turn, so
// that few share a thread and one run shows the races between them.

#include <new>

#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix::omp {

using Body = void (*)(void*);

/// With the numbers of omp_sched_t.
enum class Schedule : std::uint8_t { fixed = 1, dynamic, guided, automatic, runtime };

/// The internal control variables, of which each task has a copy.
struct Controls {
  /// 0 until the program or its environment has said.
  int threads = 0;
  int thread_limit = INT_MAX;
  int most_active_levels = 1;
  int chunk = 1;
  Schedule schedule = Schedule::dynamic;
  bool is_dynamic = false;
};

inline bool deals_work() { return core::circumstances.wide_teams != 0; }

/// An order between threads that goes through an address of the model's own. A release that
/// lets another thread go on must follow a step's start, with none of the program's code between.
inline void release(const void* channel) { ask(Op::release, channel, 0, abi::flag::continued); }
inline void acquire(const void* channel) { ask(Op::settled, channel); }

/// The model's records start as zeros, and neither their making nor their end is a step or an
/// access.
template <class Record>
Record* make(std::size_t count = 1) {
  const Unwatched own_business;
  return static_cast<Record*>(allocate(count * sizeof(Record)));
}
inline void discard(void* record) {
  const Unwatched own_business;
  deallocate(record);
}

[[noreturn]] inline void refuse_feature(std::string_view feature) {
  fail(Verdict::error, "{thread} uses OpenMP's {text}, which rouse does not model", nullptr,
       feature);
}

/// Critical sections and locks exclude only the threads of one team of a league.
void enter_critical(const void* name);
void leave_critical(const void* name);

void bind_routines(Bindings& bindings);
void bind_gnu_interface(Bindings& bindings);
void bind_llvm_interface(Bindings& bindings);

}  // namespace rouse::posix::omp
