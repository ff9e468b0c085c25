// System V's semaphores, as in semop(2) and semctl(2). Of several waiters, any that can go on may.

#include <sys/sem.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "primitives/system/ipc/keys.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/timers.hpp"

namespace rouse::posix::os {
namespace {

constexpr KeyedObject::Kind set_kind = KeyedObject::Kind::semaphores;
constexpr size_t most_in_a_set = 1024;
constexpr int greatest_value = 32767;

struct SetMember {
  std::uint16_t value;
  /// What raises it releases through `value`, and what lowers it through this, for a wait for 0.
  std::uint16_t lowered;
};

/// What SEM_UNDO adds to a semaphore when a process ends.
struct Adjustment {
  int set;
  int amount;
  std::uint16_t number;
  ProcessId process;
};

using Operations = Table<sembuf, 500>;

struct SemaphoreSets {
  Table<Adjustment, 1024> adjustments;
  std::array<bool, most_keyed_objects> has_been_used;
  std::array<std::array<SetMember, most_in_a_set>, most_keyed_objects> members;
  /// What each thread is trying to do.
  std::array<Operations, core::max_threads> operations;
};

SemaphoreSets& sets() { return part<SemaphoreSets>(Part::semaphores); }
std::span<SetMember> members_of(const KeyedObject& set) {
  return std::span{sets().members[set.place()]}.first(set.size);
}
Operations& operations_of(const Task& task) {
  return sets().operations[&task - state().tasks.data()];
}

void forget(Operations& operations) {
  while (operations.size > 0) operations.erase(operations.end() - 1);
}

/// The first operation that cannot be done after those before it, or null.
const sembuf* first_obstacle(const KeyedObject& set, Operations& operations, int& value) {
  for (const sembuf& operation : operations) {
    value = members_of(set)[operation.sem_num].value;
    for (const sembuf* earlier = operations.begin(); earlier != &operation; ++earlier)
      value += earlier->sem_num == operation.sem_num ? earlier->sem_op : 0;
    value += operation.sem_op;
    if (value < 0 || value > greatest_value || (operation.sem_op == 0 && value != 0))
      return &operation;
  }
  return nullptr;
}

/// The operation for which the task has to wait, or null.
const sembuf* awaited_operation(const Task& task) {
  const KeyedObject* set = keyed_object(set_kind, static_cast<int>(task.argument));
  int value = 0;
  const sembuf* obstacle =
      set != nullptr ? first_obstacle(*set, operations_of(task), value) : nullptr;
  return obstacle == nullptr || value > greatest_value || (obstacle->sem_flg & IPC_NOWAIT) != 0
             ? nullptr
             : obstacle;
}

bool needs_no_wait(const Task& task) { return awaited_operation(task) == nullptr; }

void set_member(SetMember& member, int value) {
  release(value > member.value ? &member.value : &member.lowered);
  member.value = value;
}

void note_adjustment(int set, const sembuf& operation) {
  auto& all = sets().adjustments;
  Adjustment* own = all.find([&](const Adjustment& each) {
    return each.set == set && each.number == operation.sem_num &&
           each.process == core::running_process;
  });
  if (own == nullptr)
    own = &all.add({set, 0, operation.sem_num, core::running_process}, "1,024 changes to undo");
  if ((own->amount -= operation.sem_op) == 0) all.erase(own);
}

Result apply_operations(int id, Operations& operations) {
  const KeyedObject* set = keyed_object(set_kind, id);
  if (set == nullptr) return notice_removal(id);
  if (int value = 0; first_obstacle(*set, operations, value) != nullptr)
    return value > greatest_value ? -ERANGE : -EAGAIN;
  for (const sembuf& operation : operations) {
    SetMember& member = members_of(*set)[operation.sem_num];
    if (operation.sem_op <= 0) acquire(&member.value);
    if (operation.sem_op == 0) acquire(&member.lowered);
    if (operation.sem_op != 0) set_member(member, member.value + operation.sem_op);
    if (operation.sem_op != 0 && (operation.sem_flg & SEM_UNDO) != 0)
      note_adjustment(id, operation);
  }
  sets().has_been_used[set->place()] = true;
  return 0;
}

Result operate(SystemCall& call, int id, const sembuf* given, size_t count, const timespec* limit) {
  Operations& operations = operations_of(own_task());
  if (count > operations.items.size()) return -E2BIG;
  const KeyedObject* set = keyed_object(set_kind, id);
  if (set == nullptr || count == 0 || (limit != nullptr && !is_valid(get(limit)))) return -EINVAL;
  note_read(given, count * sizeof *given);
  for (const sembuf& operation : std::span{given, count}) {
    expect_written(operation.sem_num, in_system_call);
    if (operation.sem_num >= set->size) return -EFBIG;
    mention_formatted("semaphore %d of set %d (%+d)", operation.sem_num, id, operation.sem_op);
  }
  // A thread that was halted in this call may have left its own.
  forget(operations);
  for (const sembuf& operation : std::span{given, count}) operations.add(operation, "");
  if (limit != nullptr) call.limit(nanoseconds_in(*limit));
  const Result waited = call.wait_until(needs_no_wait, id);
  const Result result = waited == 0             ? apply_operations(id, operations)
                        : waited == interrupted ? -EINTR
                                                : -EAGAIN;
  forget(operations);
  return result;
}

Result get_set(SystemCall& /*call*/, key_t key, int count, int flags) {
  if (count < 0) return -EINVAL;
  if (static_cast<size_t>(count) > most_in_a_set) pass_limit("1,024 semaphores in a set");
  KeyedObject* set = nullptr;
  if (const Result error = find_or_make(set_kind, key, flags, set)) return error;
  if (set->size != 0) return static_cast<size_t>(count) > set->size ? -EINVAL : set->id();
  if (count == 0) return set->remove(), -EINVAL;
  set->size = count;
  return set->id();
}

Result count_waiters(int id, int number, bool await_zero) {
  Result count = 0;
  for_each_waiter([&](ThreadId thread) {
    const Task& task = state().tasks[thread];
    const sembuf* awaited =
        task.condition == needs_no_wait && task.argument == id ? awaited_operation(task) : nullptr;
    count +=
        awaited != nullptr && awaited->sem_num == number && (awaited->sem_op == 0) == await_zero
            ? 1
            : 0;
  });
  return count;
}

void overwrite_member(const KeyedObject& set, size_t number, int value) {
  set_member(members_of(set)[number], value);
  sets().adjustments.erase_if(
      [&](const Adjustment& each) { return each.set == set.id() && each.number == number; });
}

Result control_member(const KeyedObject& set, int number, int command, int value) {
  if (static_cast<size_t>(number) >= set.size) return -EINVAL;
  SetMember& member = members_of(set)[number];
  if (command == GETVAL) return acquire(&member.value), acquire(&member.lowered), member.value;
  if (command != SETVAL) return count_waiters(set.id(), number, command == GETZCNT);
  expect_written(value, in_system_call);
  if (value < 0 || value > greatest_value) return -ERANGE;
  return overwrite_member(set, number, value), 0;
}

Result control_set(SystemCall& /*call*/, int id, int number, int command, Address argument) {
  mention_formatted("set %d", id);
  KeyedObject* set = keyed_object(set_kind, id);
  if (set == nullptr) return -EINVAL;
  auto* values = core::pointer_to<std::uint16_t>(argument);
  auto* status = core::pointer_to<semid_ds>(argument);
  switch (command) {
    case GETVAL:
    case SETVAL:
    case GETNCNT:
    case GETZCNT:
      return control_member(*set, number, command, static_cast<int>(argument));
    case GETALL:
      for (size_t i = 0; i < set->size; ++i)
        put(&values[i],
            static_cast<std::uint16_t>(control_member(*set, static_cast<int>(i), GETVAL, 0)));
      return 0;
    case SETALL:
      note_read(values, set->size * sizeof *values);
      if (*std::max_element(values, values + set->size) > greatest_value) return -ERANGE;
      for (size_t i = 0; i < set->size; ++i) overwrite_member(*set, i, values[i]);
      return 0;
    case IPC_STAT:
      put(status, {});
      set->describe(status->sem_perm);
      status->sem_nsems = set->size;
      // Programs wait for this to know that the maker has initialised the set.
      status->sem_otime = sets().has_been_used[set->place()] ? 1 : 0;
      return 0;
    case IPC_SET:
      return set->mode = get(status).sem_perm.mode & ACCESSPERMS, 0;
    case IPC_RMID:
      for (size_t i = 0; i < set->size; ++i) overwrite_member(*set, i, 0);
      sets().has_been_used[set->place()] = false;
      return set->remove(), 0;
    default:
      refuse("calls semctl with a command");
  }
}

}  // namespace

void undo_semaphore_changes() {
  auto& all = sets().adjustments;
  while (Adjustment* own = all.find(
             [](const Adjustment& each) { return each.process == core::running_process; })) {
    SetMember& member = members_of(*keyed_object(set_kind, own->set))[own->number];
    set_member(member, std::clamp(member.value + own->amount, 0, greatest_value));
    all.erase(own);
  }
}

void bind_semaphore_sets(Calls& calls) {
  calls.add<get_set>("semget", SYS_semget);
  calls.add<operate>("semop", SYS_semtimedop);
  calls.wrap("semtimedop", Entry<operate>::call);
  calls.wrap(
      "semop", SYS_semop, +[](int id, const sembuf* operations, size_t count) {
        return Entry<operate>::call(id, operations, count, nullptr);
      });
  calls.add<control_set>("semctl", SYS_semctl);
  calls.wrap(
      "semctl", SYS_semctl, +[](int id, int number, int command, Address argument) {
        // What is left in the register of an argument that was not given would tell states apart.
        const bool has_argument =
            command != IPC_RMID && command != GETVAL && command != GETNCNT && command != GETZCNT;
        return Entry<control_set>::call(id, number, command,
                                        command == SETVAL ? argument & UINT32_MAX
                                        : has_argument    ? argument
                                                          : 0);
      });
}

}  // namespace rouse::posix::os
