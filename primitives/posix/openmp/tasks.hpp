#pragma once

#include "primitives/posix/openmp/openmp.hpp"

namespace rouse::posix::omp {

struct Member;

enum class Use : std::uint8_t { in, out, exclusive };

struct Dependence {
  const void* address;
  Use use;
};

struct TaskGroup {
  TaskGroup* outer;
  Member* waiter;
  unsigned unfinished;
  /// The task reductions that are registered with it, in the form of the compiler's interface.
  void* reductions;
};

struct Task {
  Task* parent;
  /// The thread that runs it, once it has begun.
  Member* member;
  Body body;
  /// A block of the heap, which is freed when the task ends.
  void* data;
  Controls controls;
  /// The innermost group in which it runs.
  TaskGroup* group;
  /// Its children that have not finished, and those whose records are still in use.
  unsigned unfinished_children;
  unsigned kept_children;
  /// The earlier siblings that must finish first.
  unsigned blockers;
  bool is_final;
  bool is_deferred;
  bool has_finished;

  std::span<struct Claim> claims;
  /// What its children have named in dependences, and those of them that have not finished.
  struct Storage* storages;
  Task* first_dependent;
  Task* next_dependent;
  Task* earlier_ready;
  Task* later_ready;
};

struct TaskQueue {
  Task* oldest;
  Task* newest;
};

struct TaskOptions {
  bool may_be_deferred = true;
  bool is_final = false;
  std::span<const Dependence> dependences{};
  bool may_be_merged = false;
};

/// Makes a child of the running task, which takes over the data.
void spawn_task(Body body, void* data, const TaskOptions& options);
/// The two halves of a task that is not deferred, for a caller that runs its body itself.
void begin_task(void* data, const TaskOptions& options);
void end_task();

void wait_for_children();
void begin_task_group();
/// Waits for the innermost group's tasks. Returns its reductions.
void* end_task_group();

/// A task scheduling point at which the thread has nothing else to do. It may run a descendant of
/// `waiting`, or any task if that is null.
void run_task_or_sleep(Member& own, const Task* waiting, std::string_view name);
/// None of the task's children may be unfinished.
void forget_dependences(Task& task);

/// Into how many tasks a taskloop is cut. At most one of the two clauses is not 0.
std::uint64_t tasks_for_loop(std::uint64_t iterations, std::uint64_t grain, std::uint64_t asked);

}  // namespace rouse::posix::omp
