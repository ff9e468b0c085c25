// clang's tasks, task loops and task reductions.

#include <cstring>
#include <utility>

#include "primitives/posix/openmp/llvm_interface.hpp"

namespace rouse::posix::omp {
namespace {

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

}  // namespace

void bind_llvm_tasks(Bindings& bindings) {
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

}  // namespace rouse::posix::omp
