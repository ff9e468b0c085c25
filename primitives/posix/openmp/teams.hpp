#pragma once

#include "primitives/posix/openmp/loops.hpp"
#include "primitives/posix/openmp/tasks.hpp"

namespace rouse::posix::omp {

/// A thread's place in one team.
struct Member {
  struct Team* team;
  /// What the thread was in the enclosing region.
  Member* outer;
  unsigned number;
  /// It blocks on this word, until a `wake` for what it awaits.
  std::uint32_t is_asleep;
  Address awaited;
  Task implicit;
  Task* running;
  Task* dealt;
  /// How many of the team's live work shares it has entered.
  unsigned shares_entered;
  unsigned singles;
  LoopShare loop;
  Doacross doacross;
  /// What clang has announced for the next region.
  int next_threads;
  int next_teams;
  int next_thread_limit;
};

struct Team {
  unsigned size;
  /// The other threads that have yet to leave the region.
  std::uint32_t present;
  unsigned level;
  unsigned active_level;
  /// Its place in a league of teams. A league is run as a team too, whose members each begin one.
  unsigned place;
  unsigned places;
  /// The member that has met the enclosing `parallel`, or null.
  const Member* ancestor;
  Body body;
  void* data;
  Member* members;

  unsigned arrived;
  unsigned parity;
  /// The channels of barriers, which take turns, since a thread may be slow to leave one.
  std::array<char, 2> arrivals;
  TaskQueue ready;
  unsigned unfinished_tasks;
  unsigned last_dealt;
  WorkShare* shares;
  /// What `copyprivate` hands round.
  void* copied;
  /// For a team of one: whether it has made a task, and whether it has then chosen to defer them.
  bool has_chosen;
  bool has_chosen_to_defer;

  [[nodiscard]] bool defers_tasks() const { return size > 1 || has_chosen_to_defer; }
};

Member& own_member();

/// Begins an operation on the team. Any other thread may run first.
void step(Team& team, std::string_view name = {});
/// The same within the present step, for an operation whose order makes no difference to others.
void touch(Team& team);
/// Blocks until a `wake` with the same value, and then begins a new operation.
void sleep(Member& own, Address awaited, std::string_view name);
void wake(Member& member, Address awaited = 0);
void wake_all(Team& team, Address awaited = 0);

/// The size of a team that asks for none.
int usual_team_size();
/// Starts the other threads of a parallel region. The caller runs its own part, and then ends it.
void begin_region(unsigned asked_size, Body body, void* data);
void end_region();
void run_region(unsigned asked_size, Body body, void* data);
void run_league(unsigned asked_teams, unsigned thread_limit, Body body, void* data);
/// Runs the body as the initial task of a new contention group, as in a target region.
void run_apart(Body body, void* data);
void pass_barrier();

}  // namespace rouse::posix::omp
