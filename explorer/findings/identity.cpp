#include "explorer/findings/identity.hpp"

#include <algorithm>
#include <set>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"

namespace rouse::explorer {
namespace {

std::string as_list(const std::set<std::string>& parts) {
  return core::join({parts.begin(), parts.end()}, "\n");
}

/// If not, the code works on whichever object it is given, and one test may give it a global.
bool names_its_global(const core::Trace& trace) {
  const std::string path = trace.variable.substr(0, trace.variable.find_first_of(".[-"));
  const std::string name = path.substr(path.rfind(':') + 1);
  return std::ranges::any_of(trace.stacks, [&](const core::CallStack& stack) {
    const auto frame = std::ranges::find_if(stack.frames, &core::StackFrame::is_users);
    if (!stack.is_of_an_access() || frame == stack.frames.end()) return false;
    const std::string line = " " + frame->location.source;
    return std::ranges::any_of(std::array{".", "["}, [&](const char* next) {
      const std::size_t at = line.find(name + next);
      return at != std::string::npos && std::isalnum(static_cast<unsigned char>(line[at - 1])) == 0;
    });
  });
}

/// Which two accesses meet depends on the schedule, so a race is known by its variable.
std::string subject_of_race(const core::Trace& trace) {
  if (!trace.member.empty() && !names_its_global(trace)) return trace.member + " ";
  if (!trace.variable.empty()) return trace.variable + " " + trace.variable_file;
  if (!trace.mark.global.empty()) return trace.mark.global;
  std::set<std::string> writers;
  for (const core::Step& step : trace.steps) {
    for (const core::Event& event : step.events) {
      if (event.is_racing && event.op != core::Operation::read)
        writers.insert(core::lasting_text(event.location) + event.within);
    }
  }
  return as_list(writers);
}

/// One free may come before many uses.
std::string subject_of_use_after_free(const core::Result& result) {
  const std::vector<core::CallStack>& stacks = result.trace->stacks;
  // In a race, the free may be the later of the two.
  const bool is_last =
      !result.trace->steps.empty() &&
      std::ranges::any_of(result.trace->steps.back().events, [](const core::Event& event) {
        return event.is_racing && event.op == core::Operation::free;
      });
  using Role = core::CallStack::Role;
  const auto stack = std::ranges::find(stacks, is_last ? Role::failure : Role::earlier_access,
                                       &core::CallStack::role);
  if (stack == stacks.end()) return core::lasting_text(result.location);
  std::string subject;
  for (const core::StackFrame& frame : frames_that_matter(stack->frames))
    subject += frame.function + " " + core::lasting_text(frame.location) + "\n";
  return subject.empty() ? core::lasting_text(result.location) : subject;
}

/// The functions that the threads which get nowhere were started with.
std::string subject_of_cycle(const core::Trace& trace) {
  std::set<std::string> names;
  for (const core::ThreadStatus& status : trace.ending) {
    if (status.is_stuck)
      names.insert(status.thread.substr(0, status.thread.find_last_not_of("0123456789 ") + 1));
  }
  return as_list(names);
}

/// An object that is torn down too early shows a race and several misuses for each of its locks
/// and conditions. They are known by the function that destroys those, and its name for the object.
std::string subject_of_teardown(const core::Result& result) {
  if (!result.trace || (result.verdict != Verdict::data_race && result.verdict != Verdict::misuse))
    return "";
  for (const core::CallStack& stack : result.trace->stacks) {
    if (!stack.destroys()) continue;
    const std::string& callee = stack.frames[0].function;
    const core::StackFrame& caller = stack.frames[1];
    const std::string& line = caller.location.source;
    const std::size_t call = line.find(callee + "(");
    if (call == std::string::npos) continue;
    const std::string argument = line.substr(call + callee.size() + 1);
    return "teardown " + caller.function + " " + argument.substr(0, argument.find_first_of("-.[)"));
  }
  return "";
}

std::string subject_of(const core::Result& result) {
  if (!result.identity.empty()) return result.identity;
  if (!result.trace) return result.message;
  const core::Trace& trace = *result.trace;
  if (trace.cycle_start) return result.scenario + " " + subject_of_cycle(trace);
  if (result.verdict == Verdict::use_after_free) return subject_of_use_after_free(result);
  if (trace.mark.place) return subject_of_race(trace);
  // Nothing else tells apart two programs that return 1 from main.
  const bool has_no_place = result.location.file.empty() && result.verdict != Verdict::deadlock;
  return has_no_place ? result.scenario + " " + trace.mark.key : trace.mark.key;
}

}  // namespace

std::string id_of_text(const std::string& text) {
  // Baselines hold these, so the hash is one that no library's version can change: FNV-1a.
  std::uint64_t hash = 0xcbf29ce484222325U;
  for (const char letter : text)
    hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3U;
  std::string id;
  for (hash ^= hash >> 48U; id.size() < 12; hash >>= 4U) id += "0123456789abcdef"[hash % 16];
  return id;
}

std::string id_of_bug(const core::Result& result) {
  if (const std::string teardown = subject_of_teardown(result); !teardown.empty())
    return id_of_text(teardown);
  return id_of_text(std::string(to_string(result.verdict)) + " " + subject_of(result));
}

}  // namespace rouse::explorer
