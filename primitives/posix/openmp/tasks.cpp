// Explicit tasks. All are tied, and none is merged.

#include "primitives/posix/openmp/tasks.hpp"

#include <utility>

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {

/// An address in the dependences of one task's children.
struct Storage {
  const void* address;
  Storage* next;
  /// By use, the channel of the tasks that have finished.
  std::array<char, 3> finished;
  /// Whether a task with an exclusive use is running.
  bool is_held;
};

struct Claim {
  Storage* storage;
  Use use;
};

namespace {

/// A record may have the address of an earlier one, whose order it must not inherit.
void renew(const void* channel) { ask(Op::retire, channel, 1, abi::Kind::object); }

bool must_follow(const Task& later, const Task& earlier) {
  return std::ranges::any_of(later.claims, [&](const Claim& own) {
    return std::ranges::any_of(earlier.claims, [&](const Claim& other) {
      return own.storage == other.storage && (own.use != other.use || own.use == Use::out);
    });
  });
}

void add_claims(Task& task, std::span<const Dependence> dependences) {
  task.claims = {make<Claim>(dependences.size()), dependences.size()};
  for (std::size_t i = 0; i < dependences.size(); ++i) {
    Storage** link = &task.parent->storages;
    while (*link != nullptr && (*link)->address != dependences[i].address) link = &(*link)->next;
    if (*link == nullptr) {
      *link = make<Storage>();
      (*link)->address = dependences[i].address;
      for (const char& channel : (*link)->finished) renew(&channel);
    }
    task.claims[i] = {*link, dependences[i].use};
  }
  Task** link = &task.parent->first_dependent;
  for (; *link != nullptr; link = &(*link)->next_dependent)
    task.blockers += must_follow(task, **link) ? 1 : 0;
  *link = &task;
}

bool is_exclusive(const Claim& claim) { return claim.use == Use::exclusive; }

bool may_begin(const Task& task) {
  return task.blockers == 0 && std::ranges::none_of(task.claims, [](const Claim& claim) {
           return is_exclusive(claim) && claim.storage->is_held;
         });
}

/// Runtimes differ in whether a team of one defers tasks. None does so outside all regions.
void choose_whether_to_defer(Team& team) {
  if (team.size > 1 || std::exchange(team.has_chosen, true)) return;
  assume(core::Assumption::openmp_tasks, abi::flag::continued);
  team.has_chosen_to_defer = team.body != nullptr && ask(Op::choose, 2) != 0;
}

Task& make_task(Member& own, Body body, void* data, const TaskOptions& options) {
  Task& parent = *own.running;
  Team& team = *own.team;
  choose_whether_to_defer(team);
  if (options.may_be_merged) assume(core::Assumption::openmp_tasks, abi::flag::continued);
  Task& task = *make<Task>();
  task.parent = &parent;
  task.body = body;
  task.data = data;
  task.controls = parent.controls;
  task.group = parent.group;
  task.is_final = options.is_final || parent.is_final;
  task.is_deferred = options.may_be_deferred && !parent.is_final && team.defers_tasks();
  step(team, "make a task");
  ++parent.unfinished_children;
  ++parent.kept_children;
  ++team.unfinished_tasks;
  if (task.group != nullptr) ++task.group->unfinished;
  if (!team.defers_tasks()) return task;
  renew(&task.unfinished_children);
  if (!options.dependences.empty()) add_claims(task, options.dependences);
  if (task.is_deferred) release(&task);
  return task;
}

/// Gives the task to the next thread that has none, if there is one.
bool deal(Member& own, Task& task) {
  Team& team = *own.team;
  for (unsigned tries = 0; tries < team.size && std::ranges::none_of(task.claims, is_exclusive);
       ++tries) {
    Member& other = team.members[team.last_dealt = (team.last_dealt + 1) % team.size];
    if (&other == &own || other.dealt != nullptr || other.running != &other.implicit) continue;
    other.dealt = &task;
    wake(other);
    return true;
  }
  return false;
}

void make_ready(Member& own, Task& task) {
  if (!task.is_deferred) return wake(*task.parent->member);
  if (deals_work() && deal(own, task)) return;
  TaskQueue& queue = own.team->ready;
  task.earlier_ready = std::exchange(queue.newest, &task);
  (task.earlier_ready != nullptr ? task.earlier_ready->later_ready : queue.oldest) = &task;
  wake_all(*own.team);
}

bool descends_from(const Task* task, const Task* ancestor) {
  while (ancestor != nullptr && task != nullptr && task != ancestor) task = task->parent;
  return task != nullptr;
}

/// Runtimes take the oldest task or the newest, so both are tried.
Task* take_task(Member& own, const Task* waiting) {
  constexpr int most_skipped = 16;
  if (own.dealt != nullptr) return std::exchange(own.dealt, nullptr);
  TaskQueue& queue = own.team->ready;
  const auto fits = [&](const Task* task) {
    return may_begin(*task) && descends_from(task, waiting);
  };
  Task* task = queue.newest;
  while (task != nullptr && !fits(task)) task = task->earlier_ready;
  if (task == nullptr) return nullptr;
  Task* oldest = queue.oldest;
  for (int skipped = 0; !fits(oldest); ++skipped)
    oldest = skipped < most_skipped ? oldest->later_ready : task;
  if (oldest != task && ask(Op::choose, 2) == 0) task = oldest;
  (task->earlier_ready != nullptr ? task->earlier_ready->later_ready : queue.oldest) =
      task->later_ready;
  (task->later_ready != nullptr ? task->later_ready->earlier_ready : queue.newest) =
      task->earlier_ready;
  task->earlier_ready = task->later_ready = nullptr;
  return task;
}

void start(Member& own, Task& task) {
  task.member = &own;
  own.running = &task;
  if (task.is_deferred) acquire(&task);
  for (const Claim& claim : task.claims) {
    claim.storage->is_held |= is_exclusive(claim);
    for (const Use earlier : {Use::in, Use::out, Use::exclusive}) {
      if (earlier != Use::in || claim.use != Use::in)
        acquire(&claim.storage->finished[static_cast<int>(earlier)]);
    }
  }
}

void unblock_siblings(Member& own, Task& task) {
  for (const Claim& claim : task.claims) {
    release(&claim.storage->finished[static_cast<int>(claim.use)]);
    if (!is_exclusive(claim)) continue;
    claim.storage->is_held = false;
    wake_all(*own.team);
  }
  Task** link = &task.parent->first_dependent;
  while (*link != &task) link = &(*link)->next_dependent;
  *link = task.next_dependent;
  for (Task* later = *link; later != nullptr; later = later->next_dependent) {
    if (must_follow(*later, task) && --later->blockers == 0) make_ready(own, *later);
  }
  discard(std::exchange(task.claims, {}).data());
}

void finish(Member& own, Task& task) {
  Team& team = *own.team;
  deallocate(task.data);
  step(team, "end a task");
  const bool has_claims = !task.claims.empty();
  if (has_claims) unblock_siblings(own, task);
  if (team.size > 1) {
    release(&task.parent->unfinished_children);
    release(&team.arrivals[team.parity]);
    if (task.group != nullptr) release(task.group);
  }
  --team.unfinished_tasks;
  if (--task.parent->unfinished_children == 0) wake(*task.parent->member);
  if (task.group != nullptr && --task.group->unfinished == 0) wake(*task.group->waiter);
  task.has_finished = true;
  for (Task* done = &task; done->has_finished && done->kept_children == 0;) {
    Task* parent = done->parent;
    forget_dependences(*done);
    discard(std::exchange(done, parent));
    --parent->kept_children;
  }
  // Another thread may be the first to take a task that has become ready.
  if (has_claims) step(team);
}

void wait_and_start(Member& own, Task& task) {
  while (!may_begin(task))
    run_task_or_sleep(own, task.parent, "get past the tasks that it depends on");
  start(own, task);
}

}  // namespace

void spawn_task(Body body, void* data, const TaskOptions& options) {
  Member& own = own_member();
  Task& task = make_task(own, body, data, options);
  if (task.is_deferred) return task.blockers == 0 ? make_ready(own, task) : void();
  wait_and_start(own, task);
  body(data);
  end_task();
}

void begin_task(void* data, const TaskOptions& options) {
  Member& own = own_member();
  wait_and_start(own,
                 make_task(own, nullptr, data, {false, options.is_final, options.dependences}));
}

void end_task() {
  Member& own = own_member();
  finish(own, *std::exchange(own.running, own.running->parent));
}

void run_task_or_sleep(Member& own, const Task* waiting, std::string_view name) {
  Task* task = take_task(own, waiting);
  if (task == nullptr) return sleep(own, 0, name);
  Task* suspended = own.running;
  start(own, *task);
  task->body(task->data);
  own.running = suspended;
  finish(own, *task);
}

void wait_for_children() {
  Member& own = own_member();
  Task& task = *own.running;
  if (!own.team->defers_tasks()) return;
  step(*own.team, "come to a taskwait");
  while (task.unfinished_children > 0)
    run_task_or_sleep(own, &task, "get past the tasks that it awaits");
  acquire(&task.unfinished_children);
}

void begin_task_group() {
  Member& own = own_member();
  auto* group = make<TaskGroup>();
  renew(group);
  group->waiter = &own;
  group->outer = std::exchange(own.running->group, group);
}

void* end_task_group() {
  Member& own = own_member();
  Task& task = *own.running;
  TaskGroup* group = task.group;
  step(*own.team, "come to the end of a task group");
  while (group->unfinished > 0) run_task_or_sleep(own, &task, "get past the tasks that it awaits");
  acquire(group);
  task.group = group->outer;
  void* reductions = group->reductions;
  discard(group);
  return reductions;
}

void forget_dependences(Task& task) {
  while (Storage* storage = task.storages) {
    task.storages = storage->next;
    discard(storage);
  }
}

std::uint64_t tasks_for_loop(std::uint64_t iterations, std::uint64_t grain, std::uint64_t asked) {
  const std::uint64_t tasks = grain != 0   ? std::max<std::uint64_t>(iterations / grain, 1)
                              : asked != 0 ? asked
                                           : own_member().team->size;
  return std::min(tasks, iterations);
}

}  // namespace rouse::posix::omp
