// The functions of <omp.h>, and critical sections.

#include <utility>

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {
namespace {

constexpr int supported_levels = 255;

int (*read_clock)(clockid_t, timespec*) = nullptr;

Controls& own_controls() { return own_member().running->controls; }
const Team& own_team() { return *own_member().team; }

/// Each team of a league but the first has a lock of its own for the same address.
Address lock_in_own_team(const void* lock) {
  return core::address_of(lock) | Address{own_team().place} << 48U;
}

/// The first word of an omp_lock_t or an omp_nest_lock_t.
enum class LockState : std::uint32_t { initialised = 0x6f6d706c, destroyed };

void set_state(LockState* lock, LockState state) {
  note_write(lock, sizeof *lock);
  if (ask(Op::retire, lock, state == LockState::initialised, abi::Kind::mutex) != 0)
    misuse("{thread} initialises or destroys {object} while it is locked", lock);
  *lock = state;
}

Address usable(const LockState* lock) {
  note_use(lock);
  if (*lock == LockState::destroyed) {
    misuse("{thread} uses {object} after its destruction", lock);
  } else if (*lock != LockState::initialised) {
    misuse("{thread} uses {object}, which was never initialised", lock);
  }
  return lock_in_own_team(lock);
}

void bind_locks(Bindings& bindings) {
  using Lock = LockState*;
  bindings.add(
      {"omp_init_lock", "omp_init_nest_lock", "omp_init_lock_with_hint",
       "omp_init_nest_lock_with_hint"},
      +[](Lock lock) { set_state(lock, LockState::initialised); });
  bindings.add(
      {"omp_destroy_lock", "omp_destroy_nest_lock"},
      +[](Lock lock) { set_state(lock, LockState::destroyed); });
  bindings.add(
      "omp_set_lock", +[](Lock lock) { ask(Op::lock, usable(lock)); });
  bindings.add(
      "omp_set_nest_lock",
      +[](Lock lock) { ask(Op::lock, usable(lock), 0, abi::flag::reentrant); });
  bindings.add(
      {"omp_unset_lock", "omp_unset_nest_lock"}, +[](Lock lock) { ask(Op::unlock, usable(lock)); });
  bindings.add(
      "omp_test_lock", +[](Lock lock) -> int { return ask(Op::try_lock, usable(lock)) == 0; });
  bindings.add(
      "omp_test_nest_lock", +[](Lock lock) {
        const Address own = usable(lock);
        return ask(Op::try_lock, own, 0, abi::flag::reentrant) == 0 ? ask(Op::holds, own) : 0;
      });
}

/// Null if the regions around the thread have no such level.
const Member* member_at(int level) {
  const Member* member = &own_member();
  while (member != nullptr && static_cast<int>(member->team->level) > level)
    member = member->team->ancestor;
  return member != nullptr && static_cast<int>(member->team->level) == level ? member : nullptr;
}

void bind_questions(Bindings& bindings) {
  bindings.add(
      "omp_get_thread_num", +[] { return own_member().number; });
  bindings.add(
      "omp_get_num_threads", +[] { return own_team().size; });
  bindings.add("omp_get_max_threads", usual_team_size);
  bindings.add("omp_get_num_procs", count_processors);
  bindings.add(
      "omp_in_parallel", +[]() -> int { return own_team().active_level > 0; });
  bindings.add(
      "omp_get_level", +[] { return own_team().level; });
  bindings.add(
      "omp_get_active_level", +[] { return own_team().active_level; });
  bindings.add(
      "omp_get_ancestor_thread_num", +[](int level) {
        const Member* member = member_at(level);
        return member != nullptr ? static_cast<int>(member->number) : -1;
      });
  bindings.add(
      "omp_get_team_size", +[](int level) {
        const Member* member = member_at(level);
        return member != nullptr ? static_cast<int>(member->team->size) : -1;
      });
  bindings.add(
      "omp_in_final", +[]() -> int { return own_member().running->is_final; });
  bindings.add(
      "omp_get_team_num", +[] { return own_team().place; });
  bindings.add(
      "omp_get_num_teams", +[] { return own_team().places; });
  bindings.add(
      "omp_get_wtime", +[] {
        timespec now{};
        read_clock(CLOCK_MONOTONIC, &now);
        return static_cast<double>(now.tv_sec) + static_cast<double>(now.tv_nsec) / billion;
      });
  bindings.add(
      "omp_get_wtick", +[] { return 1.0 / billion; });
  // The host is the only device. It has no places, no priorities of tasks and no cancellation.
  bindings.add(
      {"omp_get_num_devices", "omp_get_default_device", "omp_get_initial_device",
       "omp_get_device_num", "omp_get_num_places", "omp_get_proc_bind",
       "omp_get_partition_num_places", "omp_get_max_task_priority", "omp_get_cancellation"},
      +[] { return 0; });
  bindings.add(
      "omp_get_place_num", +[] { return -1; });
  bindings.add(
      "omp_is_initial_device", +[] { return 1; });
}

void bind_controls(Bindings& bindings) {
  constexpr unsigned monotonic = 1U << 31U;
  bindings.add(
      "omp_set_num_threads", +[](int count) { own_controls().threads = std::max(count, 1); });
  bindings.add(
      "omp_get_thread_limit", +[] { return own_controls().thread_limit; });
  bindings.add(
      "omp_set_dynamic", +[](int is_on) { own_controls().is_dynamic = is_on != 0; });
  bindings.add(
      "omp_get_dynamic", +[]() -> int { return own_controls().is_dynamic; });
  bindings.add(
      "omp_set_nested",
      +[](int is_on) { own_controls().most_active_levels = is_on != 0 ? supported_levels : 1; });
  bindings.add(
      "omp_get_nested", +[]() -> int { return own_controls().most_active_levels > 1; });
  bindings.add(
      "omp_set_max_active_levels", +[](int levels) {
        if (levels >= 0) own_controls().most_active_levels = std::min(levels, supported_levels);
      });
  bindings.add(
      "omp_get_max_active_levels", +[] { return own_controls().most_active_levels; });
  bindings.add(
      "omp_get_supported_active_levels", +[] { return supported_levels; });
  bindings.add(
      "omp_set_schedule", +[](unsigned kind, int chunk) {
        kind &= ~monotonic;
        if (kind == 0 || kind > static_cast<unsigned>(Schedule::automatic)) return;
        own_controls().schedule = static_cast<Schedule>(kind);
        own_controls().chunk = std::max(chunk, own_controls().schedule == Schedule::fixed ? 0 : 1);
      });
  bindings.add(
      "omp_get_schedule", +[](int* kind, int* chunk) {
        put(kind, static_cast<int>(own_controls().schedule));
        put(chunk, own_controls().chunk);
      });
}

}  // namespace

void enter_critical(const void* name) {
  const Address lock = lock_in_own_team(name);
  ask(Op::declare, lock, 0, abi::Kind::mutex, "the critical section");
  ask(Op::lock, lock);
}

void leave_critical(const void* name) { ask(Op::unlock, lock_in_own_team(name)); }

void bind_routines(Bindings& bindings) {
  read_clock = core::pointer_to<int(clockid_t, timespec*)>(bindings.find("clock_gettime"));
  bind_locks(bindings);
  bind_questions(bindings);
  bind_controls(bindings);
}

}  // namespace rouse::posix::omp
