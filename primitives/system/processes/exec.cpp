// execve(2) and its relatives. The real file is loaded beside the program, as dlopen would load a
// library, and the process starts it on fresh memory. A script starts its interpreter.

#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/system/files/tree.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/signals/timers.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

constexpr int most_interpreters = 4;

/// What outlives a process's memory in an exec.
struct Handover {
  unsigned changed_limits;
  std::array<rlimit, RLIMIT_NLIMITS> limits;
  size_t argument_count;
  size_t variable_count;
  size_t size;
  /// The arguments and then the variables, each with a null after it.
  std::array<char, 512 * 1024> texts;

  void add(std::string_view text, size_t& count) {
    if (size + text.size() >= texts.size()) pass_limit("512 KiB of arguments and variables");
    size += text.copy(&texts[size], text.size()) + 1;
    ++count;
  }
  void empty() { core::processor::fill_bytes(this, 0, offsetof(Handover, texts) + size); }
};

Handover& handover() { return part_of<Handover>(core::running_process, Part::arguments); }

char** take_texts(char*& next, size_t count) {
  auto** list = static_cast<char**>(allocate((count + 1) * sizeof(char*)));
  for (size_t i = 0; i < count; ++i, next += std::strlen(next) + 1) list[i] = next;
  return list;
}

Word run_executed(const Launch* launch) {
  Handover& given = handover();
  ProcessData& data = process_data();
  auto* texts = static_cast<char*>(allocate(given.size));
  core::processor::move_bytes(texts, given.texts.data(), given.size);
  data.arguments = take_texts(texts, given.argument_count);
  data.variables = take_texts(texts, given.variable_count);
  data.changed_limits = given.changed_limits;
  data.limits = given.limits;
  given.empty();
  thread_data().inherited.blocked_signals = running_task().blocked;
  // Fresh memory may be as the first program's constructors have left it.
  if (data.launch != nullptr && data.launch->file != launch->file) {
    data.cleanups = nullptr;
    data.fork_handlers = nullptr;
  }
  run_main_thread(launch);
  return 0;
}

/// The inode, or an error.
Result find_executable(std::string_view path) {
  const Place place = look_up(AT_FDCWD, path, true);
  if (const Result error = place.unless_found()) return error;
  const Inode& found = inode(place.inode);
  return S_ISREG(found.mode) && found.allows(X_OK) ? place.inode : -EACCES;
}

using Path = std::array<char, PATH_MAX>;

/// Looks as execvp does. Returns an error, or 0 with the path in `found`.
Result find_program(std::string_view name, bool searches, Path& found) {
  if (name.size() >= found.size()) return -ENAMETOOLONG;
  name.copy(found.data(), name.size());
  if (!searches || name.empty() || name.find('/') != name.npos)
    return is_own_program(name) ? 0 : std::min<Result>(find_executable(name), 0);
  const char* variable = environment_variable("PATH");
  Result error = -ENOENT;
  for (std::string_view folders = variable != nullptr ? variable : "/bin:/usr/bin";;) {
    const std::string_view folder = folders.substr(0, folders.find(':'));
    std::snprintf(found.data(), found.size(), "%.*s%s%.*s", static_cast<int>(folder.size()),
                  folder.data(), folder.empty() ? "" : "/", static_cast<int>(name.size()),
                  name.data());
    const Result result = find_executable(found.data());
    if (result >= 0) return 0;
    if (result == -EACCES) error = result;
    if (folder.size() == folders.size()) break;
    folders.remove_prefix(folder.size() + 1);
  }
  found[name.copy(found.data(), name.size())] = '\0';
  return is_own_program(name) ? 0 : error;
}

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

/// Returns the Launch for the path, or an error. For a script, it hands over the interpreter's
/// arguments first, which end with the path.
Result choose_launch(std::string_view path, int interpreters_left) {
  if (is_own_program(path)) return abi::word(process_data().launch);
  const Result id = find_executable(path);
  if (id < 0) return id;
  const std::string_view contents = contents_of(id);
  if (contents.starts_with("\177ELF")) {
    const std::string_view real = unchanged_origin_of(id);
    if (real.empty()) refuse("executes a binary that it has written itself");
    return ask(Op::open_program, 0, 0, 0, real);
  }
  if (!contents.starts_with("#!")) return -ENOEXEC;
  if (interpreters_left == 0) return -ELOOP;
  const std::string_view line = without_blanks(contents.substr(2, contents.find('\n') - 2));
  const std::string_view interpreter = line.substr(0, line.find_first_of(" \t"));
  const Result launch = choose_launch(interpreter, interpreters_left - 1);
  Handover& next = handover();
  if (next.argument_count == 0) next.add(interpreter, next.argument_count);
  if (const std::string_view option = without_blanks(line.substr(interpreter.size()));
      !option.empty())
    next.add(option, next.argument_count);
  next.add(path, next.argument_count);
  return launch;
}

void hand_over_texts(char* const* arguments, char* const* variables) {
  Handover& next = handover();
  const bool is_script = next.argument_count > 0;
  for (size_t i = 0; arguments != nullptr && get(&arguments[i]) != nullptr; ++i) {
    if (i > 0 || !is_script) next.add(arguments[i], next.argument_count);
  }
  if (variables == process_data().variables) {
    for_each_variable([](const char* text,
                         void* /*context*/) { handover().add(text, handover().variable_count); },
                      nullptr);
  } else {
    for (size_t i = 0; variables != nullptr && get(&variables[i]) != nullptr; ++i)
      next.add(variables[i], next.variable_count);
  }
  next.changed_limits = process_data().changed_limits;
  next.limits = process_data().limits;
}

Result replace_program(SystemCall& /*call*/, const char* name, char* const* arguments,
                       char* const* variables, bool searches) {
  if (name == nullptr) return -EFAULT;
  SystemCall::mention(name);
  Path path{};
  if (const Result error = find_program(name, searches, path)) return error;
  const Result launch = choose_launch(path.data(), most_interpreters);
  if (launch < 0) return handover().empty(), launch;
  hand_over_texts(arguments, variables);
  leave_program();
  close_descriptors(true);
  remove_timers_of_process(true);
  reset_handlers();
  Process& own = own_process();
  own.has_executed = true;
  own.first_thread = core::running_thread;
  own.first_slot = core::running_slot;
  Task& task = running_task();
  const SignalSet mask = thread_data().inherited.blocked_signals;
  clear(task);
  task.is_live = true;
  task.process = core::running_process;
  task.blocked = mask;
  tell({.stage = core::SystemNote::returns, .text = "exec"});
  publish();
  ask(Op::exec, launch, run_executed);
  __builtin_trap();
}

Result test_program(SystemCall& /*call*/, const char* name, bool searches) {
  Path path{};
  return find_program(name, searches, path);
}

/// execl and its relatives. `has_variables` says that those follow the arguments.
template <bool searches, bool has_variables>
long execute_list(const char* path, char* first, ...) {  // NOLINT(cert-dcl50-cpp)
  std::array<char*, 128> arguments{first};
  va_list rest;
  va_start(rest, first);
  for (size_t i = 1; arguments[i - 1] != nullptr; ++i) {
    if (i == arguments.size()) pass_limit("127 arguments of execl");
    arguments[i] = va_arg(rest, char*);
  }
  char** variables = has_variables ? va_arg(rest, char**) : process_data().variables;
  va_end(rest);
  return execute(path, arguments.data(), variables, searches);
}

}  // namespace

bool is_own_program(std::string_view path) {
  const Launch& launch = *process_data().launch;
  return path == "/proc/self/exe" || (!launch.command.empty() && path == launch.command.front());
}

long execute(const char* path, char* const* arguments, char* const* variables, bool searches) {
  need_processes();
  need_redirections();
  return Entry<replace_program>::call(path, arguments, variables, searches);
}

int unless_executable(const char* path, bool searches) {
  return error_of<test_program>(path, searches);
}

void bind_exec(Calls& calls) {
  using Texts = char* const*;
  calls.add<replace_program>("exec", Calls::no_number);
  calls.wrap(
      "execve", SYS_execve, +[](const char* path, Texts words, Texts variables) {
        return execute(path, words, variables, false);
      });
  calls.wrap(
      "execvpe", +[](const char* path, Texts words, Texts variables) {
        return execute(path, words, variables, true);
      });
  calls.wrap(
      "execv", +[](const char* path, Texts words) {
        return execute(path, words, process_data().variables, false);
      });
  calls.wrap(
      "execvp", +[](const char* path, Texts words) {
        return execute(path, words, process_data().variables, true);
      });
  calls.wrap("execl", execute_list<false, false>);
  calls.wrap("execlp", execute_list<true, false>);
  calls.wrap("execle", execute_list<false, true>);
}

}  // namespace rouse::posix::os
