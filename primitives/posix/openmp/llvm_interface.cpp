// clang's parallel regions, and what synchronises their threads.

#include "primitives/posix/openmp/llvm_interface.hpp"

#include <utility>

namespace rouse::posix::omp {
namespace {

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

}  // namespace

void bind_llvm_interface(Bindings& bindings) {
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
  bind_llvm_loops(bindings);
  bind_llvm_tasks(bindings);
}

}  // namespace rouse::posix::omp
