// Tells how a run went wrong.

#include "core/base/text.hpp"
#include "core/narration/narrator.hpp"
#include "core/wording.hpp"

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
  return location.file.empty() ? "" : " (" + describe(location) + ")";
}

}  // namespace

void Narrator::tell_failure(const Failure& failure) {
  std::string message = failure.sentence;
  if (message == "{thread} calls abort") message = explain_abort(trace_.output);
  failure_location_ = failure.backtrace.empty() ? names_.location(failure.thread)
                                                : symbols_.user_location(failure.backtrace);
  replace_all(message, "{thread}", names_.thread(failure.thread));
  if (message.find("{object}") != std::string::npos) {
    replace_all(message, "{object}", names_.object(failure.object, "object", failure.thread));
  }
  replace_all(message, "{text}", failure.text);
  failure_message_ = failure.race ? tell_race(failure.thread, *failure.race) : message;
  step_.events.push_back({"fail", "", failure_location_, {}, failure_message_});
}

std::string Narrator::tell_race(ThreadId thread, const Race& race) {
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const std::string name = names_.object(address, layout::in_heap(address) ? "heap data" : "data");
  const auto event_of = [&](ThreadId id, const Access& access, std::optional<std::size_t> index) {
    Event event{op_of_access(access), name};
    if (!index) return event;
    // The run is repeated, to stop at the access itself.
    const Run& run = runs_[*index];
    event.location = symbols_.user_location(kernel_.process().find_access(
        run.memory, layout::slot_of_thread(id), run.input, {address, 1, access.kind}));
    return event;
  };
  const Event earlier = event_of(race.earlier_thread, race.earlier, race.earlier_run);
  const Event later =
      event_of(thread, race.later, clocks_ ? std::optional{runs_.size() - 1} : std::nullopt);

  const std::string& other = names_.thread(race.earlier_thread);
  if (race.earlier_run) earlier_access_ = {runs_[*race.earlier_run].step, {other, {earlier}}};
  step_.events.push_back(later);
  failure_location_ = later.location;
  return other + " " + earlier.op + "s " + name + at(earlier.location) + " and " +
         names_.thread(thread) + " " + later.op + "s it" + at(later.location) +
         ", with nothing to order them";
}

/// Adds the access to the step in which it happened, or as a step of its own if that is not shown.
void Narrator::show_earlier_access() {
  auto& [index, access] = *earlier_access_;
  std::vector<Step>& steps = trace_.steps;
  index = std::min(index, steps.size() - 1);
  const bool follows_own_step = index > 0 && steps[index - 1].thread == access.thread;
  if (steps[index].thread == access.thread || follows_own_step) {
    std::vector<Event>& events =
        steps[steps[index].thread == access.thread ? index : index - 1].events;
    events.insert(events.end() - (!events.empty() && events.back().op == "finish" ? 1 : 0),
                  access.events.front());
    return;
  }
  access.values = index == 0 ? trace_.initial_values : steps[index - 1].values;
  steps.insert(steps.begin() + static_cast<std::ptrdiff_t>(index), access);
}

}  // namespace rouse::core
