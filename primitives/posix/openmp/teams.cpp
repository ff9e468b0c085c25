// Parallel regions, leagues and barriers. Each thread that begins regions has a pool of workers,
// which keep their numbers from one region to the next, and so their threadprivate data.

#include "primitives/posix/openmp/teams.hpp"

#include <utility>

#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix::omp {

struct Worker {
  std::uint32_t has_job;
  /// Null if it is to end.
  Member* job;
  Worker* next;
  pthread_t thread;
  bool is_busy;
};

struct ThreadState {
  Member* member;
  Worker* pool;
  /// The team of one in which a thread is outside all regions, once it needs that.
  Team* initial;
};

namespace {

constexpr unsigned most_teams = 256;

ThreadState& thread_state() {
  ThreadState*& state = thread_data().openmp;
  return *(state != nullptr ? state : state = make<ThreadState>());
}

int number_in_variable(const char* name, int otherwise) {
  const char* text = environment_variable(name);
  const long number = text != nullptr ? std::strtol(text, nullptr, 10) : 0;
  return number > 0 && number <= INT_MAX ? static_cast<int>(number) : otherwise;
}

Controls controls_of_environment() {
  const Unwatched as_if_at_start;
  Controls controls;
  controls.threads = number_in_variable("OMP_NUM_THREADS", 0);
  controls.thread_limit = number_in_variable("OMP_THREAD_LIMIT", INT_MAX);
  const char* nested = environment_variable("OMP_NESTED");
  controls.most_active_levels = number_in_variable(
      "OMP_MAX_ACTIVE_LEVELS", nested != nullptr && strcasecmp(nested, "true") == 0 ? 255 : 1);
  if (const char* text = environment_variable("OMP_SCHEDULE")) {
    const char* comma = std::strchr(text, ',');
    controls.schedule = strcasestr(text, "static") != nullptr   ? Schedule::fixed
                        : strcasestr(text, "guided") != nullptr ? Schedule::guided
                                                                : Schedule::dynamic;
    controls.chunk = comma != nullptr ? static_cast<int>(std::strtol(comma + 1, nullptr, 10)) : 0;
  }
  return controls;
}

Team& make_team(unsigned size, const Controls& controls) {
  Team& team = *make<Team>();
  team.size = size;
  team.present = size - 1;
  team.places = 1;
  team.members = make<Member>(size);
  for (unsigned number = 0; number < size; ++number) {
    Member& member = team.members[number];
    member.team = &team;
    member.number = number;
    member.running = &member.implicit;
    member.implicit.member = &member;
    member.implicit.controls = controls;
  }
  return team;
}

void discard_team(Team& team) {
  for (Member& member : std::span{team.members, team.size}) forget_dependences(member.implicit);
  discard(team.members);
  discard(&team);
}

void enter(Member& member) { member.outer = std::exchange(thread_state().member, &member); }

void* openmp_thread(Worker* worker) {
  for (;;) {
    ask(Op::await, &worker->has_job, abi::guard(1, 1), abi::flag::at_ease,
        "begin a parallel region");
    worker->has_job = 0;
    Member* own = std::exchange(worker->job, nullptr);
    if (own == nullptr) return nullptr;
    enter(*own);
    own->team->body(own->team->data);
    pass_barrier();
    thread_state().member = own->outer;
    release(&own->team->present);
    --own->team->present;
  }
}

void give_job(Worker& worker, Member* job) {
  ask(Op::release, &worker.has_job);
  worker.job = job;
  worker.has_job = 1;
}

/// Workers are taken and given back in the order of a stack, as regions nest.
void start_workers(Team& team) {
  Worker** link = &thread_state().pool;
  while (*link != nullptr && (*link)->is_busy) link = &(*link)->next;
  for (unsigned number = 1; number < team.size; ++number, link = &(*link)->next) {
    if (*link == nullptr) {
      *link = make<Worker>();
      (*link)->thread = start_thread(reinterpret_cast<void*>(openmp_thread), *link);
    }
    (*link)->is_busy = true;
    give_job(**link, &team.members[number]);
  }
}

void take_back_workers(unsigned count) {
  unsigned busy = 0;
  for (const Worker* worker = thread_state().pool; worker != nullptr; worker = worker->next)
    busy += worker->is_busy ? 1 : 0;
  Worker* worker = thread_state().pool;
  for (unsigned place = 0; place < busy; ++place, worker = worker->next)
    worker->is_busy = place < busy - count;
}

void begin(Team& team, Body body, void* data) {
  team.body = body;
  team.data = data;
  enter(team.members[0]);
  start_workers(team);
}

unsigned usual_size() {
  if (deals_work()) return core::circumstances.wide_teams;
  assume(core::Assumption::openmp_teams, abi::flag::continued);
  return count_processors();
}

struct League {
  Body body;
  void* data;
};

void run_in_place(unsigned place, unsigned places, Body body, void* data) {
  Team& team = make_team(1, own_member().running->controls);
  team.place = place;
  team.places = places;
  begin(team, body, data);
  body(data);
  end_region();
}

}  // namespace

Member& own_member() {
  ThreadState& state = thread_state();
  if (state.member == nullptr) {
    state.initial = &make_team(1, controls_of_environment());
    state.member = state.initial->members;
  }
  return *state.member;
}

void step(Team& team, std::string_view name) {
  if (team.size > 1) ask(Op::access, &team, 0, orders_nothing, name);
}

void touch(Team& team) {
  if (team.size > 1) ask(Op::access, &team, 0, orders_nothing | abi::flag::continued);
}

void sleep(Member& own, Address awaited, std::string_view name) {
  own.awaited = awaited;
  own.is_asleep = 1;
  ask(Op::await, &own.is_asleep, abi::guard(1, 0), 0, name);
  own.awaited = 0;
  touch(*own.team);
}

void wake(Member& member, Address awaited) {
  if (member.is_asleep == 0 || member.awaited != awaited) return;
  ask(Op::access, &member.is_asleep, 0, orders_nothing | abi::flag::continued);
  member.is_asleep = 0;
}

void wake_all(Team& team, Address awaited) {
  for (Member& member : std::span{team.members, team.size}) wake(member, awaited);
}

int usual_team_size() {
  const Member& own = own_member();
  if (own.running->controls.threads != 0) return own.running->controls.threads;
  // All the teams of a league, or of a nest, must stay within rouse's limit on threads.
  const unsigned rivals = own.team->active_level > 0 ? INT_MAX : own.team->places;
  return static_cast<int>(deals_work() ? std::max(usual_size() / rivals, 2U) : usual_size());
}

void begin_region(unsigned asked_size, Body body, void* data) {
  const Member& outer = own_member();
  const Controls& controls = outer.running->controls;
  const unsigned size = static_cast<int>(outer.team->active_level) >= controls.most_active_levels
                            ? 1
                            : std::min<unsigned>(asked_size != 0 ? asked_size : usual_team_size(),
                                                 controls.thread_limit);
  if (size > core::max_threads) refuse_feature("teams of more threads than rouse's limit");
  // Work that is handed out as it comes could go to any thread of a team of any size.
  if (size > 1) assume(core::Assumption::openmp_work, abi::flag::continued);
  Team& team = make_team(size, controls);
  team.level = outer.team->level + 1;
  team.active_level = outer.team->active_level + (size > 1 ? 1 : 0);
  team.place = outer.team->place;
  team.places = outer.team->places;
  team.ancestor = &outer;
  begin(team, body, data);
}

void end_region() {
  Member& own = own_member();
  Team& team = *own.team;
  pass_barrier();
  if (team.size > 1)
    ask(Op::await, &team.present, abi::guard(~0U, 0), 0, "end the parallel region");
  take_back_workers(team.size - 1);
  thread_state().member = own.outer;
  discard_team(team);
}

void run_region(unsigned asked_size, Body body, void* data) {
  begin_region(asked_size, body, data);
  body(data);
  end_region();
}

void run_league(unsigned asked_teams, unsigned thread_limit, Body body, void* data) {
  Controls controls = own_member().running->controls;
  if (thread_limit != 0)
    controls.thread_limit = static_cast<int>(std::min<unsigned>(thread_limit, INT_MAX));
  assume(core::Assumption::openmp_work, abi::flag::continued);
  League league{body, data};
  const Body run_one = [](void* shared) {
    const Member& own = own_member();
    const auto [body, data] = *static_cast<League*>(shared);
    run_in_place(own.number, own.team->size, body, data);
  };
  begin(make_team(std::min(asked_teams != 0 ? asked_teams : usual_size(), most_teams), controls),
        run_one, &league);
  run_one(&league);
  end_region();
}

void run_apart(Body body, void* data) { run_in_place(0, 1, body, data); }

void pass_barrier() {
  Member& own = own_member();
  Team& team = *own.team;
  if (!team.defers_tasks()) return;
  step(team, "arrive at the barrier");
  const unsigned parity = team.parity;
  release(&team.arrivals[parity]);
  ++team.arrived;
  while (team.parity == parity) {
    if (team.arrived < team.size || team.unfinished_tasks > 0) {
      run_task_or_sleep(own, nullptr, "leave the barrier");
      continue;
    }
    team.arrived = 0;
    team.parity ^= 1U;
    wake_all(team);
  }
  acquire(&team.arrivals[parity]);
  own.singles = 0;
  forget_dependences(own.implicit);
}

}  // namespace rouse::posix::omp

namespace rouse::posix {

void end_openmp_threads() {
  omp::ThreadState* state = std::exchange(thread_data().openmp, nullptr);
  if (state->member != nullptr && state->member->team != state->initial)
    fail(Verdict::misuse, "{thread} ends inside an OpenMP region");
  while (omp::Worker* worker = state->pool) {
    state->pool = worker->next;
    omp::give_job(*worker, nullptr);
    ask(Op::join, thread_named_by(worker->thread));
    omp::discard(worker);
  }
  if (state->initial != nullptr) omp::discard_team(*state->initial);
  omp::discard(state);
}

void bind_openmp(Bindings& bindings) {
  omp::bind_routines(bindings);
  omp::bind_gnu_interface(bindings);
  omp::bind_llvm_interface(bindings);
}

}  // namespace rouse::posix
