// Tells how a run went wrong.

#include <algorithm>

#include "core/base/text.hpp"
#include "core/narration/narrator.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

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
  if (message == "{thread} calls abort")
    message = cxx_library::explain_abort(trace_.output).value_or(message);
  failure_location_ = failure.backtrace.empty() ? names_.location(failure.thread)
                                                : symbols_.user_location(failure.backtrace);
  replace_all(message, "{thread}", names_.thread(failure.thread));
  if (message.find("{object}") != std::string::npos) {
    replace_all(message, "{object}", names_.object(failure.object, "object", failure.thread));
  }
  replace_all(message, "{text}", failure.text);
  if (failure.verdict == Verdict::use_after_free && !failure.race)
    message += tell_free(failure.object);
  failure_message_ = failure.race ? tell_race(failure.thread, *failure.race) : message;
  step_.events.push_back({"fail", "", failure_location_, {}, failure_message_});
}

/// The run is repeated, to stop at the access itself.
Location Narrator::place_of_access(const Run& run, Address address, AccessKind kind) {
  return symbols_.user_location(kernel_.process().find_access(
      run.memory, layout::slot_of_thread(run.thread), run.input, {address, 1, kind}));
}

std::string Narrator::tell_dead_local(ThreadId thread, const Race& race) {
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const bool is_used_first = race.later.kind == AccessKind::leave;
  const Access& use = is_used_first ? race.earlier : race.later;
  const std::string& owner = names_.thread(is_used_first ? thread : race.earlier_thread);
  const Run* run = !clocks_           ? nullptr
                   : !is_used_first   ? &runs_.back()
                   : race.earlier_run ? &runs_[*race.earlier_run]
                                      : nullptr;
  Event event{op_of_access(use), "a local variable of " + owner};
  if (run != nullptr) failure_location_ = event.location = place_of_access(*run, address, use.kind);
  if (!is_used_first) step_.events.push_back(event);
  if (is_used_first && run != nullptr) earlier_access_ = {*run, event};
  return (run != nullptr ? run->name
                         : names_.thread(is_used_first ? race.earlier_thread : thread)) +
         " " + event.op + "s " + event.object + at(event.location) +
         (is_used_first ? ", and its life ends with nothing to order the two"
                        : " whose life has ended");
}

std::string Narrator::tell_race(ThreadId thread, const Race& race) {
  if (race.earlier.kind == AccessKind::leave || race.later.kind == AccessKind::leave)
    return tell_dead_local(thread, race);
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const std::string name = names_.object(address, layout::in_heap(address) ? "heap data" : "data");
  Event earlier{op_of_access(race.earlier), name};
  Event later{op_of_access(race.later), name};
  if (race.earlier_run) {
    earlier.location = place_of_access(runs_[*race.earlier_run], address, race.earlier.kind);
    earlier_access_ = {runs_[*race.earlier_run], earlier};
  }
  if (clocks_) later.location = place_of_access(runs_.back(), address, race.later.kind);
  step_.events.push_back(later);
  failure_location_ = later.location;
  return (race.earlier_run ? runs_[*race.earlier_run].name : names_.thread(race.earlier_thread)) +
         " " + earlier.op + "s " + name + at(earlier.location) + " and " + names_.thread(thread) +
         " " + later.op + "s it" + at(later.location) + ", with nothing to order them";
}

std::string Narrator::tell_free(Address address) {
  const auto frees_it = [&](const Access& access) {
    return access.kind == AccessKind::free && access.overlaps({address, 1, AccessKind::free});
  };
  const auto run = std::find_if(runs_.rbegin(), runs_.rend(), [&](const Run& candidate) {
    const std::span<const Access> accesses = kernel_.process().accesses(candidate.accesses);
    return std::any_of(accesses.begin(), accesses.end(), frees_it);
  });
  if (run == runs_.rend()) return "";
  const Event event{"free", "the block", place_of_access(*run, address, AccessKind::free)};
  earlier_access_ = {*run, event};
  return "; " + run->name + " freed it" + at(event.location);
}

/// Adds the access to the step in which it happened, or as a step of its own if that is not shown.
void Narrator::show_earlier_access() {
  const auto& [run, event] = *earlier_access_;
  const std::string& thread = run.name;
  std::vector<Step>& steps = trace_.steps;
  const std::size_t index = std::min(run.step, steps.size() - 1);
  const bool is_shown = steps[index].thread == thread;
  if (is_shown || (index > 0 && steps[index - 1].thread == thread)) {
    std::vector<Event>& events = steps[is_shown ? index : index - 1].events;
    const std::size_t end =
        events.size() - (!events.empty() && events.back().op == "finish" ? 1 : 0);
    events.insert(
        events.begin() + static_cast<std::ptrdiff_t>(is_shown ? std::min(run.events, end) : end),
        event);
    return;
  }
  steps.insert(steps.begin() + static_cast<std::ptrdiff_t>(index),
               {thread, {event}, index == 0 ? trace_.initial_values : steps[index - 1].values});
}

}  // namespace rouse::core
