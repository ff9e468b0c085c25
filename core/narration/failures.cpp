// Tells how a run went wrong.

#include <algorithm>

#include "core/base/text.hpp"
#include "core/narration/narrator.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

using Role = CallStack::Role;

Operation op_of_access(const Access& access) {
  if (access.kind == AccessKind::free) return Operation::free;
  return access.writes() ? Operation::write : Operation::read;
}

Event event_of(const RacingAccess& access, const std::string& object) {
  return {.op = access.op, .object = object, .location = access.location, .is_racing = true};
}

std::string at(const Location& location) {
  return location.file.empty() ? "" : " (" + describe(location) + ")";
}

}  // namespace

void Narrator::tell_failure(const Failure& failure) {
  std::string message = failure.sentence;
  if (message.ends_with(": {text}")) failed_check_ = failure.text;
  if (message.find("{aborts}") != std::string::npos)
    replace_all(message, "{aborts}",
                cxx_library::explain_abort(trace_.output).value_or("calls abort"));
  failure_location_ = failure.backtrace.empty() ? names_.location(failure.thread)
                                                : symbols_.user_location(failure.backtrace);
  if (message.find("{library}") != std::string::npos) {
    const std::string call =
        trace_.folds ? symbols_.library_call(kernel_.backtrace_of(failure.thread)) : "";
    replace_all(message, "{library}", call.empty() ? "the standard library" : call + "()");
  }
  replace_all(message, "{thread}", names_.thread(failure.thread));
  if (message.find("{object}") != std::string::npos) {
    replace_all(message, "{object}",
                names_.object(failure.object, ObjectKind::variable, failure.thread));
  }
  replace_all(message, "{text}", failure.text);
  const std::size_t number = stacks_.number_of(failure.thread);
  if (!failure.race && failure.verdict != Verdict::deadlock) {
    add_stack(Role::failure,
              failure.backtrace.empty() ? stacks_.present(failure.thread)
                                        : stacks_.record_of(number, failure.backtrace),
              "fails");
  }
  if (failure.verdict == Verdict::use_after_free && !failure.race)
    message += tell_free(failure.object);
  failure_message_ = failure.race ? tell_race(failure.thread, *failure.race) : message;
  step_.events.push_back({Operation::fail, "", failure_location_, {}, failure_message_});
  const std::string& name = names_.thread(failure.thread);
  if (!trace_.folds || !failure_location_.file.empty()) return;
  failure_location_ = stacks_.start_of(number);
  if (failure_location_.file.empty()) return;
  trace_.causes.push_back(
      {ReasonKind::fact,
       name + " fails inside a library, with none of your code on its stack. It was started at " +
           describe(failure_location_) + "."});
}

void Narrator::add_stack(Role role, const std::optional<StackRecorder::Record>& record,
                         std::string action) {
  if (!record) return;
  trace_.stacks.push_back(stacks_.call_stack(role, *record, std::move(action)));
  if (role != Role::allocation) involved_.push_back(record->thread);
}

/// The run that ends in a race goes on to its next request, and may put another block there.
void Narrator::tell_memory(Address address, const LastingName& variable) {
  trace_.variable = variable.name;
  trace_.variable_file = variable.file;
  add_stack(Role::allocation, stacks_.allocation_of(address, kernel_.failure()->race.has_value()),
            "allocated the memory");
}

/// The run is repeated, to stop at the access itself.
RacingAccess Narrator::witness(const Run& run, Address address, AccessKind kind) {
  Snapshot memory = run.memory;
  const Backtrace backtrace = kernel_.process().find_access(
      memory, layout::slot_of_thread(run.thread), run.input, {address, 1, kind});
  if (&run == &runs_.back() && kernel_.failure()->race && !backtrace.empty())
    memory_at_race_ = memory;
  LastingName variable;
  const auto find_in = [&](const Snapshot& moment) {
    const ObjectMap object_map = names_.earlier_object_map(moment, run.thread, address);
    variable = object_map.lasting_name_of(address);
    return kind == AccessKind::free ? object_map.find_block(address) : object_map.find(address);
  };
  std::optional<Part> part = find_in(memory);
  if (!part) part = find_in(run.memory);
  const Location location = symbols_.user_location(backtrace);
  const std::string call = location.file.empty() ? symbols_.library_function(backtrace)
                                                 : symbols_.library_call(backtrace);
  return {
      run.name,
      op_of_access({address, 1, kind}),
      location,
      symbols_.user_function(backtrace),
      trace_.folds ? call : "",
      part,
      run.is_at_exit,
      run.locks,
      layout::in_stack(address) && layout::slot_at(address) == layout::slot_of_thread(run.thread),
      variable,
      backtrace.empty() ? std::nullopt : std::optional{stacks_.record_of(run.number, backtrace)}};
}

/// The run that made the earlier access, if that is known and lies in no gap.
const Narrator::Run* Narrator::run_of(const Race& race) {
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const auto makes_it = [&](const Access& access) {
    return access.kind == race.earlier.kind && access.overlaps({address, 1, access.kind});
  };
  const auto run = std::find_if(runs_.rbegin(), runs_.rend(), [&](const Run& candidate) {
    return candidate.move == race.earlier_step && candidate.thread == race.earlier_thread &&
           std::ranges::any_of(kernel_.process().accesses(candidate.accesses), makes_it);
  });
  return run != runs_.rend() ? &*run : nullptr;
}

std::string Narrator::tell_dead_local(ThreadId thread, const Race& race) {
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const bool is_used_first = race.later.kind == AccessKind::leave;
  const Access& use = is_used_first ? race.earlier : race.later;
  const std::string& owner = names_.thread(is_used_first ? thread : race.earlier_thread);
  const Run* run = is_used_first                      ? run_of(race)
                   : runs_.size() > first_recent_run_ ? &runs_.back()
                                                      : nullptr;
  Event event{op_of_access(use), "a local variable on the stack of " + owner};
  // Locals end where their function returns, so the stack of the run's next request must do.
  if (is_used_first)
    add_stack(Role::failure, stacks_.present(thread), "has left the variable's scope");
  if (run != nullptr) {
    const RacingAccess seen = witness(*run, address, use.kind);
    failure_location_ = event.location = seen.location;
    if (seen.part && is_used_first) event.object = seen.part->path + ", " + event.object;
    add_stack(is_used_first ? Role::earlier_access : Role::failure, seen.stack,
              event.op.name() + "s it");
    if (is_used_first) tell_memory(address, seen.variable);
  }
  if (!is_used_first) step_.events.push_back(event);
  if (is_used_first && run != nullptr) earlier_access_ = {*run, event};
  return (run != nullptr ? run->name
                         : names_.thread(is_used_first ? race.earlier_thread : thread)) +
         " " + event.op.name() + "s " + event.object + at(event.location) +
         (is_used_first ? ", and its life ends with nothing to order the two"
                        : " whose life has ended");
}

std::string Narrator::tell_race(ThreadId thread, const Race& race) {
  if (race.earlier.kind == AccessKind::leave || race.later.kind == AccessKind::leave)
    return tell_dead_local(thread, race);
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const Run* first = run_of(race);
  const RacingAccess earlier = first != nullptr ? witness(*first, address, race.earlier.kind)
                                                : RacingAccess{names_.thread(race.earlier_thread),
                                                               op_of_access(race.earlier)};
  const RacingAccess later = runs_.size() > first_recent_run_
                                 ? witness(runs_.back(), address, race.later.kind)
                                 : RacingAccess{names_.thread(thread), op_of_access(race.later)};
  std::string name = trace_.folds ? name_of_raced(earlier, later) : "";
  if (name.empty())
    name = names_.object(
        address, layout::in_heap(address) ? ObjectKind::heap_block : ObjectKind::shared_data);
  if (first != nullptr) earlier_access_ = {*first, event_of(earlier, name)};
  step_.events.push_back(event_of(later, name));
  add_stack(Role::failure, later.stack, verb_of(later, earlier, later) + " " + name);
  add_stack(Role::earlier_access, earlier.stack, verb_of(earlier, earlier, later) + " " + name);
  tell_memory(address, later.variable.name.empty() ? earlier.variable : later.variable);
  failure_location_ = later.location.file.empty() ? earlier.location : later.location;
  if (trace_.folds && first != nullptr) trace_.causes = {cause_of_race(earlier, later)};
  for (const RacingAccess* side : {&earlier, &later}) {
    if (trace_.folds && relaxed_.contains(side->thread))
      trace_.causes.push_back(
          {ReasonKind::fact,
           "The last operation of " + side->thread +
               " that could have ordered them, and whose order is too weak for that, is on " +
               relaxed_[side->thread] +
               ". A store needs release, and the load that reads it acquire; rouse fix finds the "
               "one to change."});
  }
  return race_message(earlier, later, name);
}

std::string Narrator::tell_free(Address address) {
  const auto frees_it = [&](const Access& access) {
    return access.kind == AccessKind::free && access.overlaps({address, 1, AccessKind::free});
  };
  const auto run = std::find_if(runs_.rbegin(), runs_.rend(), [&](const Run& candidate) {
    const std::span<const Access> accesses = kernel_.process().accesses(candidate.accesses);
    return std::any_of(accesses.begin(), accesses.end(), frees_it);
  });
  if (static_cast<std::size_t>(runs_.rend() - run) <= first_recent_run_) {
    tell_memory(address, {});
    return "";
  }
  const RacingAccess seen = witness(*run, address, AccessKind::free);
  const Event event{Operation::free, seen.part ? seen.part->path : "the block", seen.location};
  earlier_access_ = {*run, event};
  add_stack(Role::earlier_access, seen.stack, "frees " + event.object);
  tell_memory(address, seen.variable);
  return "; " + run->name + " freed " + (seen.part ? event.object : "it") + seen.place();
}

/// Adds the access to the step in which it happened, or as a step of its own if that is not shown.
void Narrator::show_earlier_access() {
  const auto& [run, event] = *earlier_access_;
  const std::string& thread = run.name;
  std::vector<Step>& steps = trace_.steps;
  const std::size_t index = std::min(run.step, steps.size() - 1);
  const bool is_shown = steps[index].thread == thread;
  trace_.earlier_access =
      !is_shown && index > 0 && steps[index - 1].thread == thread ? index - 1 : index;
  if (is_shown || (index > 0 && steps[index - 1].thread == thread)) {
    std::vector<Event>& events = steps[is_shown ? index : index - 1].events;
    const std::size_t end =
        events.size() - (!events.empty() && events.back().op == Operation::finish ? 1 : 0);
    events.insert(
        events.begin() + static_cast<std::ptrdiff_t>(is_shown ? std::min(run.events, end) : end),
        event);
    return;
  }
  steps.insert(steps.begin() + static_cast<std::ptrdiff_t>(index),
               {thread, {event}, index == 0 ? trace_.initial_values : steps[index - 1].values});
}

}  // namespace rouse::core
