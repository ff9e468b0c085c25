// Standard output, as --observer and --expect-output see it. The observer's data lies in the first
// process, so a thread of the system's there reads what other processes print. That thread also
// waits for what is still due, so a program that never gets to it is stuck.

#include <algorithm>
#include <cstdio>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/system/assignment/assignment.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

struct WatchedOutput {
  /// How much of the expected output has been matched.
  size_t matched;
  size_t size;
  /// One more than the id of the thread that is in the observer, or 0.
  std::uint32_t reader;
  std::uint32_t has_ended;
  std::array<char, core::layout::mebibyte> unread;
};

WatchedOutput& watched_output() { return part<WatchedOutput>(Part::output); }

std::string_view without_end_of_line(std::string_view line) {
  return line.substr(0, line.find_last_not_of(" \t\r\n") + 1);
}

std::string_view rest_of_expected() {
  return assignment.expected_output
             ? std::string_view(*assignment.expected_output).substr(watched_output().matched)
             : "";
}

/// The format takes what was printed, the number of the line, and what was expected there.
[[noreturn, gnu::noinline]] void fail_to_match(const char* format, std::string_view printed) {
  constexpr size_t most_shown = 120;
  const std::string_view rest = rest_of_expected();
  const std::string_view wanted = without_end_of_line(rest.substr(0, rest.find('\n')));
  const auto number = std::count(rest.data() - watched_output().matched, rest.data(), '\n') + 1;
  std::array<char, 3 * most_shown> text{};
  std::snprintf(text.data(), text.size(), format,
                static_cast<int>(std::min(printed.size(), most_shown)), printed.data(), number,
                static_cast<int>(std::min(wanted.size(), most_shown)), wanted.data());
  fail(Verdict::assertion, "{thread} {text}", nullptr, text.data());
}

void match_line(std::string_view line) {
  const std::string_view rest = rest_of_expected();
  const size_t size = std::min(rest.find('\n'), rest.size() - 1) + 1;
  line = without_end_of_line(line);
  if (rest.empty() && !line.empty())
    fail_to_match(R"(prints "%.*s" after all that was expected)", line);
  if (rest.empty()) return;
  if (line != without_end_of_line(rest.substr(0, size)))
    fail_to_match(R"(prints "%.*s" as line %td, where "%.*s" was expected)", line);
  watched_output().matched += size;
}

/// The observer outlasts the program's destructors, and so its own never run.
template <class Call>
void call_observer(const Call& call) {
  const Cleanup* const programs = process_data().cleanups;
  const int error = errno;
  call();
  errno = error;
  for (Cleanup*& list = process_data().cleanups; list != programs && list != nullptr;)
    deallocate(std::exchange(list, list->next));
}

void read_lines() {
  WatchedOutput& output = watched_output();
  // An observer may meet a scheduling point, and its thread then reads the later lines too.
  if (output.reader != 0) return;
  output.reader = core::running_thread + 1U;
  char* const line = output.unread.data();
  for (char* end = nullptr;
       (end = std::find(line, line + output.size, '\n')) != line + output.size;) {
    const size_t size = end - line + 1;
    if (core::circumstances.is_narrated) ask(Op::note, 0, +"print", 0, {line, size - 1});
    if (assignment.expected_output) match_line({line, size});
    *end = '\0';
    if (observer.on_line != nullptr) call_observer([&] { observer.on_line(line); });
    core::processor::move_bytes(line, line + size, output.size -= size);
    core::processor::fill_bytes(line + output.size, 0, size);
  }
  output.reader = 0;
}

bool expects_more() { return !without_end_of_line(rest_of_expected()).empty(); }

bool has_reader() {
  return assignment.expected_output || observer.on_exit != nullptr ||
         (observer.file != nullptr && abilities.forks);
}

void wake_reader() {
  if (!has_reader() || !state().has_started) return;
  enter_in_step();
  publish();
}

Word run_reader(void* /*argument*/, Word /*index*/) {
  static constexpr Spec reading{"read", plain};
  const auto has_news = [](const Task& task) {
    const WatchedOutput& output = watched_output();
    const auto* end = output.unread.begin() + output.size;
    return (output.reader == 0 && std::find(output.unread.begin(), end, '\n') != end) ||
           (task.argument != 0 && !expects_more()) || output.has_ended != 0;
  };
  for (;;) {
    SystemCall call(reading);
    const bool is_due = expects_more();
    const bool awaits_end = observer.on_exit != nullptr && watched_output().has_ended == 0;
    call.mention(is_due       ? "the rest of the expected output"
                 : awaits_end ? "the output, until the program ends"
                              : "the output");
    call.wait_until(has_news, is_due ? 1 : 0, !is_due && !awaits_end);
    publish();
    if (watched_output().has_ended != 0) return 0;
    pause_before_output();
    watch_output("");
  }
}

}  // namespace

void start_reader() {
  if (!has_reader()) return;
  if (abilities.forks) assume(core::Assumption::output_buffers);
  start_system_thread(run_reader, 0, "reader of output");
}

void start_observer() {
  if (observer.file != nullptr) call_observer([] { start_file(*observer.file); });
}

void pause_before_output() {
  if (assignment.watches_output())
    ask(Op::access, &watched_output(), 0, orders_nothing | abi::flag::unless_alone);
}

void watch_output(std::string_view text) {
  if (!assignment.watches_output()) return;
  const Unwatched own_business;
  WatchedOutput& output = watched_output();
  if (output.reader == core::running_thread + 1U) return;
  if (output.has_ended != 0 && !text.empty())
    fail(Verdict::assertion, "{thread} prints after the first process has ended");
  if (output.size + text.size() >= output.unread.size())
    pass_limit("1 MiB of output that the observer has yet to read");
  core::processor::move_bytes(&output.unread[output.size], text.data(), text.size());
  output.size += text.size();
  if (core::running_process == 0) {
    if (observer.file != nullptr && own_process().has_executed)
      refuse("runs another program in the first process, beside an observer");
    read_lines();
  }
  wake_reader();
}

void end_output(int status) {
  if (!assignment.watches_output()) return;
  pause_before_output();
  const Unwatched own_business;
  WatchedOutput& output = watched_output();
  if (output.reader == core::running_thread + 1U)
    fail(Verdict::assertion, "{thread} is in the observer, which calls exit");
  watch_output(output.size > 0 && output.unread[output.size - 1] != '\n' ? "\n" : "");
  if (expects_more())
    fail_to_match(R"(ends the program%.*s before line %td of the expected output, "%.*s")", "");
  output.reader = core::running_thread + 1U;
  if (observer.on_exit != nullptr) call_observer([&] { observer.on_exit(status); });
  output.reader = 0;
  output.has_ended = 1;
  // Its other threads end with it, so none of them may print now.
  abilities.forks ? wake_reader() : void(ask(Op::halt));
}

}  // namespace rouse::posix::os
