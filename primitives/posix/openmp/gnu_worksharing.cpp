// g++'s loops, sections and `single`. It works out static schedules in the program itself.

#include "primitives/posix/openmp/gnu_interface.hpp"

namespace rouse::posix::omp {
namespace {

constexpr std::size_t most_dimensions = 16;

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

}  // namespace

void bind_gnu_worksharing(Bindings& bindings) {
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

}  // namespace rouse::posix::omp
