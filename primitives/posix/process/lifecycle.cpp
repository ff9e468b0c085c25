// How threads and the program start and end, well or badly.

#include "primitives/posix/process/lifecycle.hpp"

#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <cfenv>
#include <new>
#include <utility>

#include "core/guest/circumstances.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/scratch_registers.hpp"
#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

int push(Cleanup*& list, void (*function)(void*), void* argument) {
  list = new (allocate(sizeof(Cleanup))) Cleanup{function, argument, list};
  return 0;
}

/// The size of the static variable at this address, or 0 if none starts there.
std::size_t size_of_static(const void* object) {
  const std::span<const core::Range> statics = process_data().launch->statics;
  const auto found =
      std::ranges::lower_bound(statics, core::address_of(object), {}, &core::Range::begin);
  return found != statics.end() && found->begin == core::address_of(object) ? found->size() : 0;
}

void run_all(Cleanup*& list) {
  while (list != nullptr) {
    const Cleanup cleanup = *list;
    deallocate(std::exchange(list, cleanup.next));
    cleanup.function(cleanup.argument);
    // A destructor need not write to its object, so nothing else would show a later use.
    if (checks(Check::variable_lifetimes))
      note_write(cleanup.argument, size_of_static(cleanup.argument));
  }
}

int at_program_exit(void (*function)(void*), void* argument) {
  return push(process_data().cleanups, function, argument);
}

int at_thread_exit(void (*function)(void*), void* argument) {
  return push(thread_data().cleanups, function, argument);
}

/// Whether any static object awaits its destructor, apart from the one-byte object that <iostream>
/// declares.
bool has_static_objects() {
  for (const Cleanup* cleanup = process_data().cleanups; cleanup != nullptr;
       cleanup = cleanup->next) {
    if (size_of_static(cleanup->argument) > 1) return true;
  }
  return false;
}

template <bool skips_handlers>
[[noreturn]] void exit_at_once(int status) {
  constexpr int status_bits = 0xff;
  if (core::running_process == 0) os::end_clients(), os::end_output(status & status_bits);
  if (os::abilities.forks) os::exit_among_processes(status & status_bits, skips_handlers);
  ask(Op::end, status & status_bits, skips_handlers ? 1 : 0);
  __builtin_trap();
}

}  // namespace

void exit_program(int status) {
  if (core::circumstances.is_narrated && process_data().launch->main != 0 && has_static_objects())
    ask(Op::exiting);
  run_all(thread_data().cleanups);
  run_all(process_data().cleanups);
  if (os::abilities.has_system) os::flush_at_exit();
  exit_at_once<false>(status);
}

namespace {

void name_program(const char* path) {
  process_data().name = process_data().short_name = path;
  for (const char* letter = path; *letter != '\0'; ++letter) {
    if (*letter == '/') process_data().short_name = letter + 1;
  }
}

/// The arguments are copied into owned memory, since a program may change them.
char** copy_of(const std::vector<std::string>& command) {
  auto** words = static_cast<char**>(allocate((command.size() + 1) * sizeof(char*)));
  for (std::size_t i = 0; i < command.size(); ++i) {
    words[i] = static_cast<char*>(allocate(command[i].size() + 1));
    command[i].copy(words[i], std::string::npos);
  }
  return words;
}

int call_main(Address main) {
  const Launch& launch = *process_data().launch;
  process_data().options.index = process_data().options.reports_errors = 1;
  char** words =
      process_data().arguments != nullptr ? process_data().arguments : copy_of(launch.command);
  std::size_t count = 0;
  while (words[count] != nullptr) ++count;
  if (count > 0) name_program(words[0]);
  if (core::circumstances.checks_leaks) {
    auto** blocks = static_cast<void**>(allocate((count + 1) * sizeof(void*)));
    *std::copy_n(words, count, blocks) = static_cast<void*>(words);
    process_data().argument_blocks = blocks;
  }
  if (process_data().arguments == nullptr) os::start_reader(), os::start_clients();
  update_copies();
  return core::pointer_to<int(int, char**, char**)>(main)(static_cast<int>(count), words,
                                                          process_data().variables);
}

/// Not inlined, or the index would stay in a register and tell alike threads apart.
[[gnu::noinline]] Word run_heir(abi::ThreadFunction function, void* argument, Word index) {
  thread_data().inherited = process_data().inheritances[-index];
  std::fesetround(thread_data().inherited.rounding);
  return function(argument, 0);
}

/// The C++ runtime knows nothing of the copies of its streams in a program that has been executed.
void copy_standard_streams(const Launch& launch) {
  char unused = 0;
  core::pointer_to<void(void*)>(launch.prepare_streams)(&unused);
  for (const auto& [copy, original] : launch.stream_copies)
    core::processor::move_bytes(core::pointer_to(copy.begin), core::pointer_to(original),
                                copy.size());
}

void break_precondition(std::string_view condition) {
  fail(Verdict::assertion, "{thread} breaks a precondition of {library}: {text}", nullptr,
       condition);
}

/// A word that is read-only is no part of any state. It gets the same answer in every run.
void bind_indirect(const IndirectUse& use) {
  const Address function = resolved(use.resolver);
  Address& word = *core::pointer_to<Address>(use.word);
  if (!use.file->image.relro.contains(use.word)) {
    word = function;
  } else if (word == use.resolver) {
    core::overwrite(use.file->image, {use.word, use.word + sizeof function}, &function);
  } else if (word != function) {
    fail(Verdict::error,
         "{thread} resolves an indirect function in a way that differs from run to run, which "
         "rouse cannot follow");
  }
}

void assertion_failed(const char* expression, const char* file, unsigned line,
                      const char* function) {
  // A death test may look for these words.
  if (core::running_process != 0)
    print_text(stderr, "%s: %s:%u: %s: Assertion `%s' failed.\n", process_data().short_name, file,
               line, function, expression);
  fail(Verdict::assertion, "{thread} fails assert({text})", nullptr, expression);
}

}  // namespace

Address resolved(Address function) {
  if (!std::ranges::binary_search(process_data().launch->resolvers, function)) return function;
  return core::pointer_to<Address(Address, const void*)>(function)(getauxval(AT_HWCAP), nullptr);
}

void start_file(const core::LoadedFile& file) {
  static std::array<char*, 1> no_arguments{};
  for (const core::LoadedFile* needed : file.with_needs) {
    auto& started = process_data().started_files;
    if (needed->index >= started.size())
      fail(Verdict::error, "{thread} passes rouse's limit of 1,024 shared libraries");
    if (std::exchange(started[needed->index], true) ||
        (needed->is_openmp_runtime && !process_data().launch->runs_real_openmp))
      continue;
    for (const IndirectUse& use : process_data().launch->indirect_uses) {
      if (use.file == needed) bind_indirect(use);
    }
    for (const Address destructor : needed->destructors)
      at_program_exit(core::pointer_to<void(void*)>(destructor), nullptr);
    for (const Address constructor : needed->constructors)
      core::pointer_to<void(int, char**, char**)>(constructor)(0, no_arguments.data(), environ);
  }
}

void update_copies() {
  for (const auto& [copy, model] : process_data().launch->copies)
    core::processor::move_bytes(core::pointer_to(copy.begin), core::pointer_to(model), copy.size());
}

void update_from_copies() {
  for (const auto& [copy, model] : process_data().launch->copies) {
    if (core::layout::runtime_data.contains(model))
      core::processor::move_bytes(core::pointer_to(model), core::pointer_to(copy.begin),
                                  copy.size());
  }
}

void run_main_thread(const Launch* launch) {
  process_data().launch = launch;
  if (process_data().arguments == nullptr) process_data().variables = environ;
  process_data().zone_names = {"GMT", "GMT"};
  if (!launch->command.empty()) name_program(launch->command.front().c_str());
  update_copies();
  if (launch->prepare_streams != 0) copy_standard_streams(*launch);
  if (process_data().arguments == nullptr) os::start_observer();
  if (launch->file != nullptr) start_file(*launch->file);
  if (launch->pauses_after_constructors) ask(Op::started);
  if (launch->starts_at_entry) core::pointer_to<void()>(launch->main)();
  if (launch->body == 0) exit_program(call_main(launch->main));
  core::pointer_to<void(void*)>(launch->body)(launch->argument);
  exit_program(0);
}

void end_thread(Word result) {
  run_all(thread_data().cleanups);
  destroy_key_values();
  if (thread_data().openmp != nullptr) end_openmp_threads();
  if (thread_data().robust_mutexes != nullptr) abandon_robust_mutexes(thread_data());
  if (os::follows_this_thread() && !os::note_end_of_thread()) exit_program(0);
  // glibc uses a supplied stack to the last.
  if (const core::Range stack = thread_data().supplied_stack; stack.size() > 0)
    note_write(core::pointer_to(stack.end - 1), 1);
  ask(Op::finish, result, 0, abi::flag::last_goes_on);
  exit_program(0);
}

void run_thread(abi::ThreadFunction function, void* argument, Word index) {
  end_thread(index < 0 ? run_heir(function, argument, index) : function(argument, index));
}

void bind_lifecycle(Bindings& bindings) {
  bindings.add("__cxa_atexit", at_program_exit);
  bindings.add({"__cxa_thread_atexit_impl", "__cxa_thread_atexit"}, at_thread_exit);
  // The real one would look for handlers in the C library's list, which holds none of ours.
  bindings.add(
      "__cxa_finalize", +[] {});
  bindings.add(
      {"__register_atfork", "pthread_atfork"},
      +[](void (*prepare)(), void (*in_parent)(), void (*in_child)()) {
        if (!os::abilities.forks) return 0;
        ForkHandlers*& latest = process_data().fork_handlers;
        latest = new (allocate(sizeof *latest)) ForkHandlers{prepare, in_parent, in_child, latest};
        return 0;
      });
  bindings.add(
      "__libc_start_main", +[](Address main) { exit_program(call_main(main)); });
  bindings.add("exit", exit_program);
  bindings.add({"_exit", "_Exit", "quick_exit"}, exit_at_once<true>);
  bindings.add(
      "abort", +[] { fail(Verdict::crash, "{thread} {aborts}"); });
  bindings.add("__assert_fail",
               core::scratch_registers::entry_for(reinterpret_cast<void*>(assertion_failed)));
  bindings.add(
      "_ZSt21__glibcxx_assert_failPKciS0_S0_",
      +[](const char*, int, const char*, const char* condition) {
        break_precondition(condition != nullptr ? condition : "");
      });
  bindings.add(
      "rouse_broken_precondition", +[](const char* message) {
        // It reads "FILE:LINE: assertion TEST failed: REASON".
        std::string_view reason = message;
        constexpr std::string_view mark = " failed: ";
        if (const std::size_t at = reason.find(mark); at != std::string_view::npos)
          reason.remove_prefix(at + mark.size());
        break_precondition(reason.substr(0, reason.find('\n')));
      });
  bindings.add(
      "__stack_chk_fail", +[] { fail(Verdict::crash, "{thread} overruns a buffer on its stack"); });
}

}  // namespace rouse::posix
