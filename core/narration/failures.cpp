// Tells how a run went wrong.

#include <filesystem>

#include "core/base/text.hpp"
#include "core/narration/narrator.hpp"

namespace rouse::core {
namespace {

/// The standard library says on stderr why it is about to abort.
std::string explain_abort(const std::string& output) {
  constexpr std::string_view before_type = "terminate called after throwing an instance of '";
  constexpr std::string_view before_what = "what():  ";
  if (output.ends_with("without an active exception\n")) {
    return "{thread} calls std::terminate, as destroying a joinable std::thread does";
  }
  const std::size_t at = output.rfind(before_type);
  if (at == std::string::npos) return "{thread} calls abort";
  const std::string rest = output.substr(at + before_type.size());
  std::string text = rest.substr(0, rest.find("'\n"));
  if (const std::size_t what = rest.find(before_what); what != std::string::npos) {
    text += ": " + std::string(trimmed(rest.substr(what + before_what.size())));
  }
  return "{thread} throws an exception that nothing catches: " + text;
}

std::string op_of_access(const Access& access) {
  if (access.kind == AccessKind::free) return "free";
  return access.writes() ? "write" : "read";
}

std::string at(const Location& location) {
  if (location.file.empty()) return "";
  return " (" + std::filesystem::path(location.file).filename().string() + ":" +
         std::to_string(location.line) + ")";
}

}  // namespace

void Narrator::tell_failure(const Failure& failure) {
  std::string message = failure.sentence;
  if (message == "{thread} calls abort") message = explain_abort(trace_.output);
  failure_location_ = failure.backtrace.empty() ? location_of(failure.thread)
                                                : symbols_.user_location(failure.backtrace);
  replace_all(message, "{thread}", names_.thread(failure.thread));
  if (message.find("{object}") != std::string::npos) {
    replace_all(message, "{object}", name_of(failure.object, "object", failure.thread));
  }
  replace_all(message, "{text}", failure.text);
  failure_message_ = failure.race ? tell_race(failure.thread, *failure.race) : message;
  step_.events.push_back({"fail", "", failure_location_, {}, failure_message_});
}

std::string Narrator::tell_race(ThreadId thread, const Race& race) {
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const std::string name =
      name_of(address, layout::in_heap(address) ? "heap data" : "data", no_thread);
  const auto event_of = [&](ThreadId id, const Access& access) {
    Event event{op_of_access(access), name};
    // The runs since the thread's step began are repeated, to stop at the access itself.
    for (const Run& run : runs_[id]) {
      const Backtrace backtrace = kernel_.process().find_access(
          run.memory, layout::slot_of_thread(id), run.input, {address, 1, access.kind});
      if (!backtrace.empty()) event.location = symbols_.user_location(backtrace);
    }
    return event;
  };
  const Event earlier = event_of(race.earlier_thread, race.earlier);
  const Event later = event_of(thread, race.later);

  const std::string& other = names_.thread(race.earlier_thread);
  const auto last_step = std::find_if(trace_.steps.rbegin(), trace_.steps.rend(),
                                      [&](const Step& step) { return step.thread == other; });
  if (last_step != trace_.steps.rend()) {
    last_step->events.push_back(earlier);
  } else {
    // The thread got that far as it started, which the trace has not shown.
    unshown_access_ =
        Step{other,
             {earlier},
             trace_.steps.empty() ? trace_.initial_values : trace_.steps.back().values};
  }
  step_.events.push_back(later);
  failure_location_ = later.location;
  return other + " " + earlier.op + "s " + name + at(earlier.location) + " and " +
         names_.thread(thread) + " " + later.op + "s it" + at(later.location) +
         ", with nothing to order them";
}

}  // namespace rouse::core
