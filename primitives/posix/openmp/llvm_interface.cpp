// What clang compiles OpenMP's directives to. Nearly every function begins with a place in the
// source and the runtime's own number for the thread, and the model needs neither. The last value
// of a loop belongs to it.

#include <cstring>
#include <utility>

#include "primitives/posix/openmp/teams.hpp"

namespace rouse::posix::omp {
namespace {

struct Place {
  std::int32_t reserved;
  std::uint32_t flags;
};
using Where = const Place*;
using Who = std::int32_t;

// Regions

/// An outlined region, which takes two numbers of the thread and then a word for each variable.
struct Outlined {
  static constexpr std::size_t most_words = 96;

  Address function;
  std::array<Word, most_words> words;

  template <std::size_t... index>
  void call(std::index_sequence<index...> /*all*/) const {
    Who unused = 0;
    auto number = static_cast<Who>(own_member().number);
    core::pointer_to<void(Who*, Who*, decltype(Word{index})...)>(function)(&unused, &number,
                                                                           words[index]...);
  }
  static void run(void* own) {
    static_cast<Outlined*>(own)->call(std::make_index_sequence<most_words>{});
  }
};

template <bool is_league>
void fork_outlined(Where /*where*/, std::int32_t count, Address function,
                   ...) {  // NOLINT(cert-dcl50-cpp)
  if (static_cast<std::size_t>(count) > Outlined::most_words)
    refuse_feature("regions that share more than 96 variables");
  Outlined outlined{function, {}};
  va_list words;
  va_start(words, function);
  for (std::int32_t i = 0; i < count; ++i) outlined.words[i] = va_arg(words, Word);
  va_end(words);
  Member& own = own_member();
  if (!is_league) return run_region(std::exchange(own.next_threads, 0), Outlined::run, &outlined);
  run_league(std::exchange(own.next_teams, 0), std::exchange(own.next_thread_limit, 0),
             Outlined::run, &outlined);
}

/// The answer 2 has the program add its part with atomic updates, and 1 with plain ones.
int begin_reduction(Where where, Who /*who*/, int /*count*/, std::size_t /*size*/, void* /*data*/,
                    void* /*combine*/, const void* lock) {
  constexpr unsigned has_atomic_form = 0x10;
  if ((where->flags & has_atomic_form) != 0) return 2;
  ask(Op::lock, lock);
  return 1;
}

template <bool waits>
void end_reduction(Where /*where*/, Who /*who*/, const void* lock) {
  if (ask(Op::holds, lock) != 0) ask(Op::unlock, lock);
  if (waits) pass_barrier();
}

void copy_private(Where /*where*/, Who /*who*/, std::size_t /*size*/, void* data,
                  void (*copy)(void* to, void* from), int is_source) {
  Team& team = *own_member().team;
  if (is_source != 0) team.copied = data;
  pass_barrier();
  if (is_source == 0) copy(data, team.copied);
  pass_barrier();
}

void bind_regions(Bindings& bindings) {
  bindings.add(
      "__kmpc_global_thread_num", +[] { return 0; });
  bindings.add("__kmpc_fork_call", fork_outlined<false>);
  bindings.add("__kmpc_fork_teams", fork_outlined<true>);
  bindings.add(
      "__kmpc_push_num_threads",
      +[](Where, Who, int count) { own_member().next_threads = std::max(count, 1); });
  bindings.add(
      "__kmpc_push_num_teams", +[](Where, Who, int teams, int limit) {
        own_member().next_teams = teams;
        own_member().next_thread_limit = limit;
      });
  bindings.add(
      "__kmpc_serialized_parallel", +[] {
        own_member().next_threads = 0;
        begin_region(1, nullptr, nullptr);
      });
  bindings.add("__kmpc_end_serialized_parallel", end_region);
  bindings.add(
      {"__kmpc_barrier", "__kmpc_cancel_barrier"}, +[] { return pass_barrier(), 0; });
  bindings.add(
      {"__kmpc_cancel", "__kmpc_cancellationpoint"}, +[] { return 0; });
  bindings.add(
      "__kmpc_flush", +[] { ask(Op::fence, 0, 0, abi::flag::of_order(__ATOMIC_SEQ_CST)); });
  bindings.add(
      "__kmpc_master", +[]() -> int { return own_member().number == 0; });
  bindings.add(
      "__kmpc_masked",
      +[](Where, Who, unsigned filter) -> int { return own_member().number == filter; });
  bindings.add(
      "__kmpc_single", +[]() -> int { return wins_single(); });
  // The ends of these regions imply nothing, and threads are bound to no places.
  bindings.add(
      {"__kmpc_end_master", "__kmpc_end_masked", "__kmpc_end_single", "__kmpc_push_proc_bind",
       "__kmpc_for_static_fini"},
      +[] {});
  bindings.add(
      {"__kmpc_critical", "__kmpc_critical_with_hint"},
      +[](Where, Who, const void* name) { enter_critical(name); });
  bindings.add(
      "__kmpc_end_critical", +[](Where, Who, const void* name) { leave_critical(name); });
  bindings.add({"__kmpc_reduce", "__kmpc_reduce_nowait"}, begin_reduction);
  bindings.add("__kmpc_end_reduce", end_reduction<true>);
  bindings.add("__kmpc_end_reduce_nowait", end_reduction<false>);
  bindings.add("__kmpc_copyprivate", copy_private);
}

// Loops

namespace kind {
constexpr int chunked = 33;
constexpr int dynamic = 35;
constexpr int guided = 36;
constexpr int runtime = 37;
constexpr int automatic = 38;
constexpr int chunked_for_simd = 45;
constexpr int guided_for_simd = 46;
constexpr int runtime_for_simd = 47;
/// It is added to each of those in a loop with an `ordered` clause.
constexpr int ordered = 32;
constexpr int distributed_chunks = 91;
constexpr int distributed = 92;
/// The bits above are modifiers.
constexpr int bits = 0xff;
}  // namespace kind

template <class Number>
Loop loop_through(Number first, Number last, Word increment) {
  const bool is_empty = increment > 0 ? last < first : first < last;
  const Count distance = static_cast<Count>(last) - static_cast<Count>(first);
  return {static_cast<Count>(first), static_cast<Count>(increment),
          is_empty ? 0 : (increment > 0 ? distance / increment : -distance / -increment) + 1};
}

/// The program adds the stride to both bounds for each further chunk.
template <class Number, class Step = std::make_signed_t<Number>>
void begin_static(Where /*where*/, Who /*who*/, int schedule, std::int32_t* has_last, Number* first,
                  Number* last, Step* stride, Step increment, Step chunk_size) {
  const Loop loop = loop_through(*first, *last, increment);
  const Member& own = own_member();
  schedule &= kind::bits;
  const bool is_distributed = schedule == kind::distributed || schedule == kind::distributed_chunks;
  const Count part = is_distributed ? own.team->place : own.number;
  const Count parts = is_distributed ? own.team->places : own.team->size;
  Chunk chunk = block_of(loop.iterations, part, parts);
  Count period = loop.iterations;
  bool is_last = chunk.begin < chunk.end && chunk.end == loop.iterations;
  if (schedule == kind::chunked || schedule == kind::chunked_for_simd ||
      schedule == kind::distributed_chunks) {
    const Count size = std::clamp<Count>(chunk_size, 1, std::max<Count>(loop.iterations, 1));
    chunk = {part * size, (part + 1) * size};
    period = parts * size;
    is_last = loop.iterations > 0 && (loop.iterations - 1) / size % parts == part;
  }
  put<std::int32_t>(has_last, is_last ? 1 : 0);
  put(stride, static_cast<Step>(period * increment));
  if (loop.iterations == 0) return;
  put(first, static_cast<Number>(loop.value_at(chunk.begin)));
  put(last, static_cast<Number>(loop.value_at(chunk.end - 1)));
}

template <class Number, class Step = std::make_signed_t<Number>>
void begin_dispatch(Where /*where*/, Who /*who*/, int schedule, Number first, Number last,
                    Step increment, Step chunk) {
  Loop loop = loop_through(first, last, increment);
  schedule &= kind::bits;
  loop.is_ordered = schedule >= kind::chunked + kind::ordered;
  if (loop.is_ordered) schedule -= kind::ordered;
  loop.schedule = schedule == kind::dynamic || schedule == kind::automatic ? Schedule::dynamic
                  : schedule == kind::guided || schedule == kind::guided_for_simd ? Schedule::guided
                  : schedule == kind::runtime || schedule == kind::runtime_for_simd
                      ? Schedule::runtime
                      : Schedule::fixed;
  loop.chunk =
      loop.schedule != Schedule::fixed || schedule == kind::chunked ? std::max<Step>(chunk, 1) : 0;
  begin_loop(loop);
}

template <class Number, class Step = std::make_signed_t<Number>>
int dispatch(Where /*where*/, Who /*who*/, std::int32_t* has_last, Number* first, Number* last,
             Step* stride) {
  const std::optional<Chunk> chunk = next_chunk();
  if (!chunk) return end_loop(), 0;
  const Loop& loop = own_member().loop.loop;
  put<std::int32_t>(has_last, chunk->end == loop.iterations ? 1 : 0);
  put(first, static_cast<Number>(loop.value_at(chunk->begin)));
  put(last, static_cast<Number>(loop.value_at(chunk->end - 1)));
  put(stride, static_cast<Step>(loop.increment));
  return 1;
}

template <class Number>
void bind_loops_over(Bindings& bindings, const std::string& suffix) {
  bindings.add("__kmpc_for_static_init_" + suffix, begin_static<Number>);
  bindings.add("__kmpc_dispatch_init_" + suffix, begin_dispatch<Number>);
  bindings.add("__kmpc_dispatch_next_" + suffix, dispatch<Number>);
  // The next `dispatch` passes the turn on.
  bindings.add(
      "__kmpc_dispatch_fini_" + suffix, +[] {});
}

void begin_nest(Where /*where*/, Who /*who*/, unsigned depth, const std::array<Word, 3>* bounds) {
  const std::span dimensions{make<Doacross::Dimension>(depth), depth};
  for (unsigned i = 0; i < depth; ++i) {
    const auto [first, last, increment] = bounds[i];
    dimensions[i] = {first, increment, loop_through(first, last, increment).iterations};
  }
  begin_doacross(dimensions);
}

void bind_loops(Bindings& bindings) {
  bind_loops_over<std::int32_t>(bindings, "4");
  bind_loops_over<std::uint32_t>(bindings, "4u");
  bind_loops_over<std::int64_t>(bindings, "8");
  bind_loops_over<std::uint64_t>(bindings, "8u");
  bindings.add("__kmpc_dispatch_deinit", end_loop);
  bindings.add("__kmpc_ordered", begin_ordered);
  bindings.add("__kmpc_end_ordered", end_ordered);
  bindings.add("__kmpc_doacross_init", begin_nest);
  bindings.add(
      "__kmpc_doacross_post", +[](Where, Who, const Word* values) { post_iteration(values); });
  bindings.add(
      "__kmpc_doacross_wait", +[](Where, Who, const Word* values) { await_iteration(values); });
  bindings.add("__kmpc_doacross_fini", end_doacross);
}

// Tasks

/// The part of a task that the program knows. Its private variables follow.
struct Thunk {
  using Entry = int (*)(Who, Thunk*);

  void* shared;
  Entry entry;
  std::int32_t part;
  Entry destructor;
};

/// A task's block holds this, its thunk, and the addresses of its shared variables.
struct alignas(64) Envelope {
  static constexpr unsigned is_final = 1U << 1U;
  static constexpr unsigned has_destructor = 1U << 3U;
  static constexpr unsigned is_detached = 1U << 6U;

  std::size_t size;
  unsigned flags;
  /// An untied task is cut into parts, each of which submits the next.
  bool has_begun;
  bool has_next_part;

  static Envelope* of(Thunk* thunk) { return reinterpret_cast<Envelope*>(thunk) - 1; }
  Thunk* thunk() { return reinterpret_cast<Thunk*>(this + 1); }
  [[nodiscard]] TaskOptions options() const { return {true, (flags & is_final) != 0}; }

  void run_other_parts() {
    while (std::exchange(has_next_part, false)) thunk()->entry(0, thunk());
    if ((flags & has_destructor) != 0) thunk()->destructor(0, thunk());
  }
  static void run(void* block) {
    auto* own = static_cast<Envelope*>(block);
    own->has_begun = own->has_next_part = true;
    own->run_other_parts();
  }
};

Thunk* make_thunk(Where /*where*/, Who /*who*/, unsigned flags, std::size_t own_size,
                  std::size_t shared_size, Thunk::Entry entry) {
  if ((flags & Envelope::is_detached) != 0) refuse_feature("detached tasks");
  const std::size_t offset =
      sizeof(Envelope) + (own_size + sizeof(Word) - 1) / sizeof(Word) * sizeof(Word);
  auto* block = static_cast<char*>(allocate(offset + shared_size, alignof(Envelope)));
  Thunk* thunk = (new (block) Envelope{offset + shared_size, flags, false, false})->thunk();
  thunk->shared = shared_size > 0 ? block + offset : nullptr;
  thunk->entry = entry;
  return thunk;
}

struct Named {
  const void* address;
  std::size_t size;
  std::uint8_t flags;
};

void spawn_with(Body body, void* data, TaskOptions options, std::span<const Named> named) {
  constexpr unsigned in = 1;
  constexpr unsigned exclusive = 4;
  auto* dependences = make<Dependence>(named.size());
  for (std::size_t i = 0; i < named.size(); ++i) {
    const unsigned flags = named[i].flags;
    if (flags > exclusive) refuse_feature("inoutset and omp_all_memory");
    dependences[i] = {named[i].address, flags == in          ? Use::in
                                        : flags == exclusive ? Use::exclusive
                                                             : Use::out};
  }
  options.dependences = {dependences, named.size()};
  spawn_task(body, data, options);
  discard(dependences);
}

int submit(Where /*where*/, Who /*who*/, Thunk* thunk) {
  Envelope* envelope = Envelope::of(thunk);
  envelope->has_next_part = envelope->has_begun;
  if (!envelope->has_begun) spawn_task(Envelope::run, envelope, envelope->options());
  return 0;
}

/// Each task is a copy of the pattern, with its own bounds at the same place.
void spawn_copies(Where /*where*/, Who /*who*/, Thunk* pattern, int may_be_deferred,
                  const Word* first, const Word* last, Word increment, int has_no_group, int clause,
                  Count amount, void (*duplicate)(Thunk* to, Thunk* from, int is_last)) {
  const Loop loop = loop_through(*first, *last, increment);
  const Count tasks =
      tasks_for_loop(loop.iterations, clause == 1 ? amount : 0, clause == 2 ? amount : 0);
  Envelope* original = Envelope::of(pattern);
  if (has_no_group == 0) begin_task_group();
  for (Count task = 0; task < tasks; ++task) {
    auto* copy = static_cast<Envelope*>(
        std::memcpy(allocate(original->size, alignof(Envelope)), original, original->size));
    const auto in_copy = [&](const void* place) {
      return core::pointer_to<Count>(core::address_of(copy) + core::address_of(place) -
                                     core::address_of(original));
    };
    const Chunk part = block_of(loop.iterations, task, tasks);
    *in_copy(first) = loop.value_at(part.begin);
    *in_copy(last) = loop.value_at(part.end - 1);
    if (pattern->shared != nullptr) copy->thunk()->shared = in_copy(pattern->shared);
    if (duplicate != nullptr) duplicate(copy->thunk(), pattern, task + 1 == tasks ? 1 : 0);
    spawn_task(Envelope::run, copy, {may_be_deferred != 0, copy->options().is_final});
  }
  original->run_other_parts();
  deallocate(original);
  if (has_no_group == 0) end_task_group();
}

/// A variable of a task reduction. The runtime makes, initialises and combines the copies.
struct Reduced {
  void* shared;
  void* original;
  std::size_t size;
  void (*initialise)(void* copy, void* original);
  void (*destroy)(void* copy);
  void (*combine)(void* into, void* copy);
  std::uint32_t flags;
};

struct ReducedCopies {
  Reduced variable;
  char* copies;
  ReducedCopies* next;

  [[nodiscard]] char* of_thread(unsigned number) const { return copies + number * variable.size; }
};

void* begin_task_reduction(Who /*who*/, int count, const Reduced* variables) {
  const Member& own = own_member();
  void*& list = own.running->group->reductions;
  for (const Reduced& variable : std::span{variables, variables + count}) {
    auto* made = make<ReducedCopies>();
    *made = {variable, make<char>(variable.size * own.team->size),
             static_cast<ReducedCopies*>(list)};
    list = made;
    for (unsigned number = 0; variable.initialise != nullptr && number < own.team->size; ++number)
      variable.initialise(made->of_thread(number),
                          variable.original != nullptr ? variable.original : variable.shared);
  }
  return own.running->group;
}

void* own_copy(Who /*who*/, const void* /*group*/, const char* given) {
  const Member& own = own_member();
  for (const TaskGroup* group = own.running->group; group != nullptr; group = group->outer) {
    for (auto* known = static_cast<ReducedCopies*>(group->reductions); known != nullptr;
         known = known->next) {
      if (given == known->variable.shared ||
          (given >= known->copies && given < known->of_thread(own.team->size)))
        return known->of_thread(own.number);
    }
  }
  fail(Verdict::misuse, "{thread} names a variable in in_reduction that no task group reduces");
}

void end_group_and_reduce() {
  for (auto* known = static_cast<ReducedCopies*>(end_task_group()); known != nullptr;) {
    for (unsigned number = 0; number < own_member().team->size; ++number) {
      known->variable.combine(known->variable.shared, known->of_thread(number));
      if (known->variable.destroy != nullptr) known->variable.destroy(known->of_thread(number));
    }
    deallocate(known->copies);
    discard(std::exchange(known, known->next));
  }
}

void bind_thunks(Bindings& bindings) {
  bindings.add({"__kmpc_omp_task_alloc", "__kmpc_omp_target_task_alloc"}, make_thunk);
  bindings.add("__kmpc_omp_task", submit);
  bindings.add(
      "__kmpc_omp_task_with_deps",
      +[](Where, Who, Thunk* thunk, unsigned count, const Named* named) {
        return spawn_with(Envelope::run, Envelope::of(thunk), Envelope::of(thunk)->options(),
                          {named, count}),
               0;
      });
  bindings.add(
      {"__kmpc_omp_wait_deps", "__kmpc_omp_taskwait_deps_51"},
      +[](Where, Who, unsigned count, const Named* named) {
        spawn_with([](void*) {}, nullptr, {false}, {named, count});
      });
  bindings.add(
      "__kmpc_omp_task_begin_if0", +[](Where, Who, Thunk* thunk) {
        Envelope::of(thunk)->has_begun = true;
        begin_task(Envelope::of(thunk), Envelope::of(thunk)->options());
      });
  bindings.add(
      "__kmpc_omp_task_complete_if0", +[](Where, Who, Thunk* thunk) {
        Envelope::of(thunk)->run_other_parts();
        end_task();
      });
  bindings.add(
      "__kmpc_omp_taskwait", +[] { return wait_for_children(), 0; });
  bindings.add(
      "__kmpc_omp_taskyield", +[] { return ask(Op::yield); });
  bindings.add("__kmpc_taskgroup", begin_task_group);
  bindings.add("__kmpc_end_taskgroup", end_group_and_reduce);
  bindings.add("__kmpc_taskloop", spawn_copies);
  bindings.add("__kmpc_taskred_init", begin_task_reduction);
  bindings.add("__kmpc_task_reduction_get_th_data", own_copy);
}

}  // namespace

void bind_llvm_interface(Bindings& bindings) {
  bind_regions(bindings);
  bind_loops(bindings);
  bind_thunks(bindings);
}

}  // namespace rouse::posix::omp
