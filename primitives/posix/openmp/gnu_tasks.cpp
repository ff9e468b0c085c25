// g++'s tasks, task loops and task reductions.

#include <cstring>
#include <utility>

#include "primitives/posix/openmp/gnu_interface.hpp"

namespace rouse::posix::omp {
namespace {

namespace gnu_flag {
constexpr unsigned is_final = 1U << 1U;
constexpr unsigned may_be_merged = 1U << 2U;
constexpr unsigned has_dependences = 1U << 3U;
constexpr unsigned goes_up = 1U << 8U;
constexpr unsigned has_grain = 1U << 9U;
constexpr unsigned may_be_deferred = 1U << 10U;
constexpr unsigned has_no_group = 1U << 11U;
constexpr unsigned has_reductions = 1U << 12U;
constexpr unsigned is_detached = 1U << 13U;
}  // namespace gnu_flag

using Copier = void (*)(void* to, void* from);

void* copy_of(void* data, Copier copy, long size, long alignment) {
  void* own = allocate(size, std::max(alignment, 1L));
  if (copy != nullptr) {
    copy(own, data);
  } else if (size > 0) {
    std::memcpy(own, data, size);
  }
  return own;
}

void spawn_one(Body body, void* data, Copier copy, long size, long alignment, bool may_be_deferred,
               unsigned flags, const Address* list) {
  if ((flags & gnu_flag::is_detached) != 0) refuse_feature("detached tasks");
  spawn_with_list(body, copy_of(data, copy, size, alignment),
                  {may_be_deferred,
                   (flags & gnu_flag::is_final) != 0,
                   {},
                   (flags & gnu_flag::may_be_merged) != 0},
                  (flags & gnu_flag::has_dependences) != 0 ? list : nullptr);
}

/// The variables of one task reduction. The compiler initialises and combines the copies.
struct Reductions {
  Address count;
  Address bytes_for_each_thread;
  /// It comes as their alignment.
  Address copies;
  Address allocator;
  Reductions* next;
  Address unused;
  Address end_of_copies;

  struct Variable {
    Address original;
    Address offset;
    Address unused;
  };
  [[nodiscard]] std::span<const Variable> variables() const {
    return {reinterpret_cast<const Variable*>(this + 1), count};
  }
};

void register_reductions(Reductions* first) {
  own_member().running->group->reductions = first;
  for (Reductions* own = first; own != nullptr; own = own->next) {
    const Address size = own->bytes_for_each_thread * own_member().team->size;
    own->copies = core::address_of(allocate(size, own->copies));
    own->end_of_copies = own->copies + size;
  }
}

/// For an original or any thread's copy, gives this thread's copy and the original.
std::pair<Address, Address> copy_and_original(Address given) {
  const Member& member = own_member();
  for (const TaskGroup* group = member.running->group; group != nullptr; group = group->outer) {
    for (auto* own = static_cast<const Reductions*>(group->reductions); own != nullptr;
         own = own->next) {
      for (const Reductions::Variable& variable : own->variables()) {
        if (given == variable.original ||
            (given >= own->copies && given < own->end_of_copies &&
             (given - own->copies) % own->bytes_for_each_thread == variable.offset))
          return {own->copies + member.number * own->bytes_for_each_thread + variable.offset,
                  variable.original};
      }
    }
  }
  fail(Verdict::misuse, "{thread} names a variable in in_reduction that no task group reduces");
}

template <class Number>
void spawn_loop(Body body, void* data, Copier copy, long size, long alignment, unsigned flags,
                Count amount, int /*priority*/, Number first, Number end, Count increment) {
  const Loop loop{static_cast<Count>(first), increment,
                  count_iterations(first, end, increment, (flags & gnu_flag::goes_up) != 0)};
  const bool has_grain = (flags & gnu_flag::has_grain) != 0;
  const Count tasks =
      tasks_for_loop(loop.iterations, has_grain ? amount : 0, has_grain ? 0 : amount);
  const bool has_group = (flags & gnu_flag::has_no_group) == 0;
  if (has_group) begin_task_group();
  // The data begins with the bounds of the task's part, and then the reductions.
  if ((flags & gnu_flag::has_reductions) != 0)
    register_reductions(static_cast<Reductions**>(data)[2]);
  for (Count task = 0; task < tasks; ++task) {
    auto* bounds = static_cast<Count*>(copy_of(data, copy, size, alignment));
    const Chunk part = block_of(loop.iterations, task, tasks);
    bounds[0] = loop.value_at(part.begin);
    bounds[1] = loop.value_at(part.end);
    spawn_task(body, bounds,
               {(flags & gnu_flag::may_be_deferred) != 0, (flags & gnu_flag::is_final) != 0});
  }
  if (has_group) end_task_group();
}

}  // namespace

/// The list has counts and then addresses: those written, those used exclusively, and those read.
/// In the short form, which does not begin with 0, none is used exclusively.
void spawn_with_list(Body body, void* data, TaskOptions options, const Address* list) {
  if (list == nullptr) return spawn_task(body, data, options);
  const bool is_short = list[0] != 0;
  const Address count = list[is_short ? 0 : 1];
  const Address written = list[is_short ? 1 : 2];
  const Address exclusive = is_short || count == 0 ? 0 : list[3];
  if (!is_short && count != 0 && written + exclusive + list[4] != count)
    refuse_feature("depend objects");
  auto* dependences = make<Dependence>(count);
  for (Address i = 0; i < count; ++i) {
    dependences[i] = {core::pointer_to(list[(is_short ? 2 : 5) + i]), i < written ? Use::out
                                                                      : i < written + exclusive
                                                                          ? Use::exclusive
                                                                          : Use::in};
  }
  options.dependences = {dependences, count};
  spawn_task(body, data, options);
  discard(dependences);
}

void bind_gnu_tasks(Bindings& bindings) {
  bindings.add("GOMP_task", spawn_one);
  bindings.add("GOMP_taskwait", wait_for_children);
  bindings.add(
      "GOMP_taskwait_depend",
      +[](const Address* list) { spawn_with_list(do_nothing, nullptr, {false}, list); });
  bindings.add(
      "GOMP_taskyield", +[] { ask(Op::yield); });
  bindings.add("GOMP_taskgroup_start", begin_task_group);
  bindings.add("GOMP_taskgroup_end", end_task_group);
  bindings.add("GOMP_taskloop", spawn_loop<long>);
  bindings.add("GOMP_taskloop_ull", spawn_loop<Count>);
  bindings.add("GOMP_taskgroup_reduction_register", register_reductions);
  bindings.add(
      "GOMP_taskgroup_reduction_unregister", +[](const Reductions* own) {
        for (; own != nullptr; own = own->next) deallocate(core::pointer_to(own->copies));
      });
  bindings.add(
      "GOMP_task_reduction_remap", +[](std::size_t count, std::size_t originals, Address* places) {
        for (std::size_t i = 0; i < count; ++i) {
          const auto [copy, original] = copy_and_original(places[i]);
          places[i] = copy;
          if (i < originals) places[count + i] = original;
        }
      });
}

}  // namespace rouse::posix::omp
