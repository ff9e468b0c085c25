// How threads and the program start and end, well or badly.

#include "primitives/posix/lifecycle.hpp"

#include <new>
#include <utility>

#include "primitives/posix/heap.hpp"

namespace rouse::posix {
namespace {

int push(Cleanup*& list, void (*function)(void*), void* argument) {
  list = new (allocate(sizeof(Cleanup))) Cleanup{function, argument, list};
  return 0;
}

void run_all(Cleanup*& list) {
  while (list != nullptr) {
    const Cleanup cleanup = *list;
    deallocate(std::exchange(list, cleanup.next));
    cleanup.function(cleanup.argument);
  }
}

int at_program_exit(void (*function)(void*), void* argument) {
  return push(process_data().cleanups, function, argument);
}

int at_thread_exit(void (*function)(void*), void* argument) {
  return push(thread_data().cleanups, function, argument);
}

[[noreturn]] void exit_at_once(int status) {
  constexpr int status_bits = 0xff;
  ask(Op::end, status & status_bits);
  __builtin_trap();
}

[[noreturn]] void exit_program(int status) {
  run_all(thread_data().cleanups);
  run_all(process_data().cleanups);
  exit_at_once(status);
}

void assertion_failed(const char* expression) {
  fail(Verdict::assertion, "{thread} fails assert({text})", nullptr, expression);
}

}  // namespace

void run_main_thread(const Launch* launch) {
  for (const Address destructor : launch->destructors) {
    at_program_exit(core::pointer_to<void(void*)>(destructor), nullptr);
  }
  for (const Address constructor : launch->constructors) core::pointer_to<void()>(constructor)();
  core::pointer_to<void(void*)>(launch->body)(launch->argument);
  exit_program(0);
}

Word run_thread(abi::ThreadFunction function, void* argument, Word index) {
  const Word result = function(argument, index);
  run_all(thread_data().cleanups);
  return result;
}

void bind_lifecycle(Bindings& bindings) {
  bindings.add("__cxa_atexit", at_program_exit);
  bindings.add({"__cxa_thread_atexit_impl", "__cxa_thread_atexit"}, at_thread_exit);
  // The real one would look for handlers in the C library's list, which holds none of ours.
  bindings.add(
      "__cxa_finalize", +[] {});
  bindings.add("exit", exit_program);
  bindings.add({"_exit", "_Exit", "quick_exit"}, exit_at_once);
  bindings.add(
      "abort", +[] { fail(Verdict::crash, "{thread} calls abort"); });
  bindings.add("__assert_fail", assertion_failed);
  bindings.add(
      "__stack_chk_fail", +[] { fail(Verdict::crash, "{thread} overruns a buffer on its stack"); });
}

}  // namespace rouse::posix
