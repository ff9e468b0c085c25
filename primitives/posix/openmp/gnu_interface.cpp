// What g++ compiles OpenMP's directives to. It works out static schedules in the program itself.

#include <cstring>
#include <utility>

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {
namespace {

namespace gnu_flag {
constexpr unsigned is_final = 1U << 1U;
constexpr unsigned has_dependences = 1U << 3U;
constexpr unsigned goes_up = 1U << 8U;
constexpr unsigned has_grain = 1U << 9U;
constexpr unsigned may_be_deferred = 1U << 10U;
constexpr unsigned has_no_group = 1U << 11U;
constexpr unsigned has_reductions = 1U << 12U;
constexpr unsigned is_detached = 1U << 13U;
}  // namespace gnu_flag

constexpr std::size_t most_dimensions = 16;

// Loops

/// It is also the signed form, whose values have the same bits.
bool next_values(Count* begin, Count* end) {
  const std::optional<Chunk> chunk = next_chunk();
  if (!chunk) return false;
  const Loop& loop = own_member().loop.loop;
  put(begin, loop.value_at(chunk->begin));
  put(end, loop.value_at(chunk->end));
  return true;
}

Loop loop_of(long first, long end, long increment, Schedule schedule, long chunk) {
  return {static_cast<Count>(first), static_cast<Count>(increment),
          count_iterations(first, end, increment, increment > 0), schedule,
          static_cast<Count>(std::max(chunk, 0L))};
}

Loop loop_of(bool goes_up, Count first, Count end, Count increment, Schedule schedule,
             Count chunk) {
  return {first, increment, count_iterations(first, end, increment, goes_up), schedule, chunk};
}

Schedule schedule_numbered(long number) {
  constexpr long kind_bits = 7;
  const long kind = number & kind_bits;
  return kind == 0 || kind == static_cast<long>(Schedule::automatic) ? Schedule::runtime
                                                                     : static_cast<Schedule>(kind);
}

/// `memory` gives the size of a buffer for the team, and takes its address.
bool start_loop(Loop loop, bool is_ordered, Count* begin, Count* end,
                const void* reductions = nullptr, void** memory = nullptr) {
  if (reductions != nullptr) refuse_feature("task reductions on a worksharing construct");
  loop.is_ordered = is_ordered;
  begin_loop(loop);
  if (memory != nullptr) put(memory, buffer_of_loop(core::address_of(*memory)));
  return begin == nullptr || next_values(begin, end);
}

bool start_doacross(unsigned depth, const Count* counts, Schedule schedule, Count chunk,
                    Count* begin, Count* end) {
  if (depth > most_dimensions) refuse_feature("ordered nests of more than 16 loops");
  const std::span dimensions{make<Doacross::Dimension>(depth), depth};
  for (unsigned i = 0; i < depth; ++i) dimensions[i] = {0, 1, counts[i]};
  begin_doacross(dimensions);
  return start_loop({0, 1, counts[0], schedule, chunk}, false, begin, end);
}

void await_values(std::int64_t first, ...) {  // NOLINT(cert-dcl50-cpp)
  std::array<std::int64_t, most_dimensions> values{first};
  va_list others;
  va_start(others, first);
  for (std::size_t i = 1; i < own_member().doacross.dimensions.size(); ++i)
    values[i] = va_arg(others, std::int64_t);
  va_end(others);
  await_iteration(values.data());
}

template <bool waits>
bool leave_loop() {
  end_loop();
  end_doacross();
  if (waits) pass_barrier();
  return false;
}

/// A region whose threads begin inside a loop.
void run_loop_region(Body body, void* data, unsigned threads, const Loop& loop) {
  struct Combined {
    Body body;
    void* data;
    Loop loop;
  } combined{body, data, loop};
  run_region(
      threads,
      [](void* shared) {
        const Combined& own = *static_cast<Combined*>(shared);
        begin_loop(own.loop);
        own.body(own.data);
      },
      &combined);
}

template <Schedule schedule, bool is_ordered>
void bind_starts(Bindings& bindings, const std::string& name) {
  const std::string start = "GOMP_loop_" + name + "_start";
  const std::string unsigned_start = "GOMP_loop_ull_" + name + "_start";
  if constexpr (schedule == Schedule::runtime) {
    bindings.add(
        start, +[](long first, long end, long increment, Count* from, Count* to) {
          return start_loop(loop_of(first, end, increment, schedule, 0), is_ordered, from, to);
        });
    bindings.add(
        unsigned_start,
        +[](bool up, Count first, Count end, Count increment, Count* from, Count* to) {
          return start_loop(loop_of(up, first, end, increment, schedule, 0), is_ordered, from, to);
        });
  } else {
    bindings.add(
        start, +[](long first, long end, long increment, long chunk, Count* from, Count* to) {
          return start_loop(loop_of(first, end, increment, schedule, chunk), is_ordered, from, to);
        });
    bindings.add(
        unsigned_start,
        +[](bool up, Count first, Count end, Count increment, Count chunk, Count* from, Count* to) {
          return start_loop(loop_of(up, first, end, increment, schedule, chunk), is_ordered, from,
                            to);
        });
  }
  bindings.add({"GOMP_loop_" + name + "_next", "GOMP_loop_ull_" + name + "_next"}, next_values);
}

template <Schedule schedule>
void bind_schedule(Bindings& bindings, const std::string& name) {
  for (std::string form : {"", "nonmonotonic_", "maybe_nonmonotonic_"}) {
    form += name;
    bind_starts<schedule, false>(bindings, form);
    // Under `runtime` the flags stand in the place of the chunk, which is then not used.
    bindings.add(
        "GOMP_parallel_loop_" + form, +[](Body body, void* data, unsigned threads, long first,
                                          long end, long increment, long chunk) {
          run_loop_region(body, data, threads, loop_of(first, end, increment, schedule, chunk));
        });
  }
  bind_starts<schedule, true>(bindings, "ordered_" + name);
  const std::string signed_nest = "GOMP_loop_doacross_" + name + "_start";
  const std::string unsigned_nest = "GOMP_loop_ull_doacross_" + name + "_start";
  if constexpr (schedule == Schedule::runtime) {
    bindings.add(
        {signed_nest, unsigned_nest},
        +[](unsigned depth, const Count* counts, Count* from, Count* to) {
          return start_doacross(depth, counts, schedule, 0, from, to);
        });
  } else {
    bindings.add(
        {signed_nest, unsigned_nest},
        +[](unsigned depth, const Count* counts, Count chunk, Count* from, Count* to) {
          return start_doacross(depth, counts, schedule, chunk, from, to);
        });
  }
}

template <bool is_ordered>
void bind_general_starts(Bindings& bindings, const std::string& form) {
  bindings.add(
      "GOMP_loop_" + form, +[](long first, long end, long increment, long kind, long chunk,
                               Count* from, Count* to, const void* reductions, void** memory) {
        return start_loop(loop_of(first, end, increment, schedule_numbered(kind), chunk),
                          is_ordered, from, to, reductions, memory);
      });
  bindings.add(
      "GOMP_loop_ull_" + form,
      +[](bool up, Count first, Count end, Count increment, long kind, Count chunk, Count* from,
          Count* to, const void* reductions, void** memory) {
        return start_loop(loop_of(up, first, end, increment, schedule_numbered(kind), chunk),
                          is_ordered, from, to, reductions, memory);
      });
}

/// Sections are numbered from 1.
Count next_section() {
  const Loop& loop = own_member().loop.loop;
  if (own_member().team->size == 1) return ++own_member().loop.chunks_taken % (loop.iterations + 1);
  return next_chunk().value_or(Chunk{}).end;
}

void bind_worksharing(Bindings& bindings) {
  bind_schedule<Schedule::fixed>(bindings, "static");
  bind_schedule<Schedule::dynamic>(bindings, "dynamic");
  bind_schedule<Schedule::guided>(bindings, "guided");
  bind_schedule<Schedule::runtime>(bindings, "runtime");
  bind_general_starts<false>(bindings, "start");
  bind_general_starts<true>(bindings, "ordered_start");
  bindings.add(
      {"GOMP_loop_end", "GOMP_loop_end_cancel", "GOMP_sections_end", "GOMP_sections_end_cancel"},
      leave_loop<true>);
  bindings.add({"GOMP_loop_end_nowait", "GOMP_sections_end_nowait"}, leave_loop<false>);
  bindings.add("GOMP_ordered_start", begin_ordered);
  bindings.add("GOMP_ordered_end", end_ordered);
  bindings.add({"GOMP_doacross_post", "GOMP_doacross_ull_post"}, post_iteration);
  bindings.add({"GOMP_doacross_wait", "GOMP_doacross_ull_wait"}, await_values);

  bindings.add(
      "GOMP_sections_start", +[](unsigned count) {
        return begin_loop({0, 1, count}), next_section();
      });
  bindings.add(
      "GOMP_sections2_start", +[](unsigned count, const void* reductions, void** memory) {
        start_loop({0, 1, count}, false, nullptr, nullptr, reductions, memory);
        return next_section();
      });
  bindings.add("GOMP_sections_next", next_section);
  bindings.add(
      "GOMP_parallel_sections", +[](Body body, void* data, unsigned threads, unsigned count) {
        run_loop_region(body, data, threads, {0, 1, count});
      });
  bindings.add("GOMP_single_start", wins_single);
  bindings.add(
      "GOMP_single_copy_start",
      +[] { return wins_single() ? nullptr : (pass_barrier(), own_member().team->copied); });
  bindings.add(
      "GOMP_single_copy_end", +[](void* data) {
        own_member().team->copied = data;
        pass_barrier();
      });
}

// Tasks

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

void do_nothing(void* /*data*/) {}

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
                  {may_be_deferred, (flags & gnu_flag::is_final) != 0},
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

void bind_tasks(Bindings& bindings) {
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

// Target regions, which run on the host and share its memory

/// It is followed by the addresses of the variables, and then the copies of the private ones.
struct TargetRegion {
  Body body;
  /// Whether the region is a `teams` construct, and its clauses or 0.
  bool has_teams;
  unsigned teams;
  unsigned thread_limit;

  void** addresses() { return reinterpret_cast<void**>(this + 1); }
};

/// Each argument is a word with a number in its second byte, and its value above that or in the
/// next word. A region with no `teams` says that it has one team.
void read_arguments(const Word* arguments, TargetRegion& region) {
  constexpr Word value_follows = 1 << 7;
  for (; arguments != nullptr && *arguments != 0; ++arguments) {
    const Word head = *arguments;
    const Word value = (head & value_follows) != 0 ? *++arguments : head >> 16;
    const Word number = head >> 8 & 0xff;
    if (number == 1) region.has_teams = value != 1;
    if (number == 1 || number == 2)
      (number == 1 ? region.teams : region.thread_limit) =
          static_cast<unsigned>(std::max<Word>(value, 0));
  }
}

void spawn_target(int /*device*/, Body body, std::size_t count, void** addresses,
                  const std::size_t* sizes, const std::uint16_t* kinds, unsigned flags,
                  const Address* list, const Word* arguments) {
  const auto is_private = [&](std::size_t i) { return (kinds[i] & 0xffU) == 12; };
  const auto alignment_of = [&](std::size_t i) { return std::size_t{1} << (kinds[i] >> 8U); };
  std::size_t size = sizeof(TargetRegion) + count * sizeof(void*);
  for (std::size_t i = 0; i < count; ++i) size += is_private(i) ? sizes[i] + alignment_of(i) : 0;
  auto* region = new (allocate(size)) TargetRegion{body, false, 0, 0};
  read_arguments(arguments, *region);
  Address free = core::address_of(region->addresses() + count);
  for (std::size_t i = 0; i < count; ++i) {
    region->addresses()[i] = addresses[i];
    if (!is_private(i)) continue;
    free = (free + alignment_of(i) - 1) & ~(alignment_of(i) - 1);
    region->addresses()[i] = std::memcpy(core::pointer_to(free), addresses[i], sizes[i]);
    free += sizes[i];
  }
  const Body run = [](void* data) {
    TargetRegion& own = *static_cast<TargetRegion*>(data);
    if (!own.has_teams) return run_apart(own.body, own.addresses());
    run_league(own.teams, own.thread_limit, own.body, own.addresses());
  };
  spawn_with_list(run, region, {(flags & 1U) != 0}, list);
}

/// Every team runs the whole of the target region, so each goes through its body once.
bool enter_teams(unsigned /*least*/, unsigned /*most*/, unsigned thread_limit, bool is_first) {
  if (is_first && thread_limit != 0)
    own_member().running->controls.thread_limit =
        static_cast<int>(std::min<unsigned>(thread_limit, INT_MAX));
  return is_first;
}

void bind_targets(Bindings& bindings) {
  bindings.add("GOMP_target_ext", spawn_target);
  bindings.add("GOMP_teams4", enter_teams);
  bindings.add(
      "GOMP_teams",
      +[](unsigned teams, unsigned limit) { enter_teams(teams, teams, limit, true); });
  bindings.add(
      "GOMP_teams_reg", +[](Body body, void* data, unsigned teams, unsigned limit) {
        run_league(teams, limit, body, data);
      });
  // There is no data to move, but a move is a task that may have dependences.
  bindings.add({"GOMP_target_data_ext", "GOMP_target_end_data"}, do_nothing);
  bindings.add(
      {"GOMP_target_update_ext", "GOMP_target_enter_exit_data"},
      +[](int, std::size_t, void**, std::size_t*, std::uint16_t*, unsigned flags,
          const Address* list) {
        if (list != nullptr) spawn_with_list(do_nothing, nullptr, {(flags & 1U) != 0}, list);
      });
}

}  // namespace

void bind_gnu_interface(Bindings& bindings) {
  bindings.add(
      "GOMP_parallel",
      +[](Body body, void* data, unsigned threads) { run_region(threads, body, data); });
  bindings.add(
      {"GOMP_barrier", "GOMP_barrier_cancel"}, +[] { return pass_barrier(), false; });
  bindings.add(
      {"GOMP_cancel", "GOMP_cancellation_point"}, +[] { return false; });
  bindings.add(
      "GOMP_critical_start", +[] { enter_critical(&process_data().openmp_locks[0]); });
  bindings.add(
      "GOMP_critical_end", +[] { leave_critical(&process_data().openmp_locks[0]); });
  bindings.add("GOMP_critical_name_start", enter_critical);
  bindings.add("GOMP_critical_name_end", leave_critical);
  bindings.add(
      "GOMP_atomic_start", +[] {
        ask(Op::declare, &process_data().openmp_locks[1], 0, abi::Kind::mutex,
            "the lock of atomic updates");
        ask(Op::lock, &process_data().openmp_locks[1]);
      });
  bindings.add(
      "GOMP_atomic_end", +[] { ask(Op::unlock, &process_data().openmp_locks[1]); });
  bind_worksharing(bindings);
  bind_tasks(bindings);
  bind_targets(bindings);
}

}  // namespace rouse::posix::omp
