#include "core/narration/failure_story.hpp"

#include <pthread.h>

#include <algorithm>

#include "core/base/text.hpp"
#include "core/narration/memory_words.hpp"
#include "core/narration/misuse_words.hpp"
#include "core/narration/tested_values.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/poison.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

using Role = CallStack::Role;

Operation op_of_access(const Access& access) {
  if (access.kind == AccessKind::free) return Operation::free;
  if (access.kind == AccessKind::allocate) return Operation::named("allocate");
  return access.writes() ? Operation::write : Operation::read;
}

Event event_of(const RacingAccess& access, const std::string& verb, const std::string& object) {
  return {.op = access.op,
          .object = object,
          .location = access.location,
          .value = verb == access.op.name() + "s" ? "" : verb,
          .is_racing = true};
}

}  // namespace

void FailureStory::end_run(Id accesses, const Call& next) {
  runs_.back().accesses = accesses;
  if (next.op == Op::retire && next.other == 0 &&
      static_cast<abi::Kind>(next.value) <= abi::Kind::object)
    runs_.back().destroyed = next.object;
}

void FailureStory::tell(const Failure& failure, Step& step) {
  const Backtrace backtrace =
      failure.backtrace.empty() ? kernel_.backtrace_of(failure.thread) : failure.backtrace;
  const std::size_t number = stacks_.number_of(failure.thread);
  location_ = symbols_.user_location(backtrace);
  message_ = failure.race ? tell_race(failure.thread, *failure.race, step) : sentence_of(failure);
  if (!failure.race && failure.verdict != Verdict::deadlock) {
    add_stack(Role::failure, stacks_.record_of(number, backtrace), "fails");
    const bool is_poisoned = tell_poison(failure);
    if (failure.verdict == Verdict::use_after_free && !is_poisoned) message_ += tell_free(failure);
    if (failure.verdict == Verdict::misuse && !is_poisoned) tell_misuse(failure);
    if (failure.verdict == Verdict::assertion || failure.verdict == Verdict::crash)
      trace_.tested = tested_values(kernel_, names_, failure);
  }
  step.events.push_back({Operation::fail, "", location_, {}, message_});
  if (!trace_.folds || !location_.file.empty()) return;
  location_ = stacks_.start_of(number);
  if (location_.file.empty()) return;
  trace_.causes.push_back(
      {ReasonKind::fact,
       names_.thread(failure.thread) +
           " fails inside a library, with none of your code on its stack. It was started at " +
           describe(location_) + "."});
}

std::string FailureStory::sentence_of(const Failure& failure) {
  std::string message = failure.sentence;
  if (message.ends_with(": {text}")) failed_check_ = failure.text;
  if (message.find("{aborts}") != std::string::npos)
    replace_all(message, "{aborts}",
                cxx_library::explain_abort(trace_.output).value_or("calls abort"));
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
  if (message.find("{element}") != std::string::npos)
    replace_all(message, "{element}", element_out_of_bounds(failure.text, location_.source));
  if (message.find("{vector}") != std::string::npos) {
    const ObjectMap object_map = names_.object_map(kernel_.state().memory, failure.object);
    replace_all(message, "{vector}", vector_overrun_at(object_map, failure.object));
  }
  if (message.find("{owner}") != std::string::npos)
    replace_all(message, "{owner}",
                names_.thread(layout::slot_at(local_address(failure.object)) - 1));
  if (message.find("{allocated}") != std::string::npos)
    replace_all(message, "{allocated}", tell_allocation(failure.object));
  replace_all(message, "{text}", failure.text);
  return message;
}

std::string FailureStory::tell_allocation(Address block) {
  const std::optional<StackRecorder::Record> allocation = stacks_.allocation_of(block, false);
  if (!allocation) return "";
  add_stack(Role::allocation, allocation, "allocates the memory");
  const CallStack& stack = trace_.stacks.back();
  const auto frame = std::ranges::find_if(stack.frames, &StackFrame::is_users);
  if (frame != stack.frames.end()) location_ = frame->location;
  return "; " + stack.thread + " allocated it" +
         (frame != stack.frames.end() ? in_brackets(frame->location) : "");
}

/// The value is in a register by now. It has most likely come from the smallest of the thread's
/// latest reads that found the pattern.
bool FailureStory::tell_poison(const Failure& failure) {
  if (message_.find("{poisoned}") == std::string::npos) return false;
  const bool has_ended = failure.verdict == Verdict::use_after_free;
  std::optional<Access> source;
  const Snapshot* moment = nullptr;
  for (auto run = runs_.rbegin(); run != runs_.rend() && !source; ++run) {
    if (run->thread != failure.thread) continue;
    moment = run == runs_.rbegin() ? &kernel_.state().memory : &run[-1].memory;
    source = poisoned_read(kernel_.process(), *moment, run->accesses,
                           has_ended ? poison::ended : poison::unwritten);
  }
  const std::optional<Part> part =
      source ? names_.earlier_object_map(*moment, failure.thread, source->begin).find(source->begin)
             : std::nullopt;
  replace_all(message_, "{poisoned}", part ? part->path : has_ended ? "an object" : "a value");
  if (source) tell_memory(source->begin, {});
  trace_.causes.push_back(cause_of_poison(names_.thread(failure.thread), has_ended));
  return true;
}

void FailureStory::tell_misuse(const Failure& failure) {
  const auto destruction = failure.sentence.ends_with("after its destruction")
                               ? stacks_.destruction_of(failure.object)
                               : std::nullopt;
  if (destruction) {
    const std::string& object = names_.object(failure.object, ObjectKind::variable, failure.thread);
    add_stack(Role::earlier_access, destruction, "destroys " + object);
    trace_.causes.push_back(
        cause_of_late_use(names_.thread(failure.thread), object, trace_.stacks.back()));
  } else if (const std::optional<Reason> cause = cause_of_misuse(kernel_, names_, failure)) {
    trace_.causes.push_back(*cause);
  }
}

void FailureStory::add_stack(Role role, const std::optional<StackRecorder::Record>& record,
                             std::string action) {
  if (!record) return;
  trace_.stacks.push_back(stacks_.call_stack(role, *record, std::move(action)));
  if (role != Role::allocation) involved_.push_back(record->thread);
}

/// The run that ends in a race goes on to its next request, and may put another block there.
void FailureStory::tell_memory(Address address, const LastingName& variable) {
  trace_.variable = variable.name;
  trace_.variable_file = variable.file;
  trace_.member = variable.member;
  trace_.array = variable.array;
  add_stack(Role::allocation, stacks_.allocation_of(address, kernel_.failure()->race.has_value()),
            "allocates the memory");
}

/// The run is repeated, to stop at the access itself.
RacingAccess FailureStory::witness(const Run& run, Address address, AccessKind kind) {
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
      run.is_in_handler,
      run.locks,
      run.memory.placement_of(run.thread).stack().contains(address),
      variable,
      backtrace.empty() ? std::nullopt : std::optional{stacks_.record_of(run.number, backtrace)},
      kind == AccessKind::write && run.destroyed != 0 &&
          address - run.destroyed < sizeof(pthread_rwlock_t),
      layout::descriptor_marks.contains(local_address(address))};
}

/// The run that made the earlier access, if that is known and lies in no gap.
const FailureStory::Run* FailureStory::run_of(const Race& race) {
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const auto makes_it = [&](const Access& access) {
    return access.kind == race.earlier.kind && access.overlaps({address, 1, access.kind});
  };
  const auto run = std::find_if(runs_.rbegin(), runs_.rend(), [&](const Run& candidate) {
    return candidate.move == race.earlier_step && candidate.thread == race.earlier_thread &&
           std::ranges::any_of(kernel_.process().accesses_and_allocations(candidate.accesses),
                               makes_it);
  });
  return run != runs_.rend() ? &*run : nullptr;
}

std::string FailureStory::tell_dead_local(ThreadId thread, const Race& race, Step& step) {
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
    location_ = event.location = seen.location;
    if (seen.part && is_used_first) event.object = seen.part->path + ", " + event.object;
    add_stack(is_used_first ? Role::earlier_access : Role::failure, seen.stack,
              event.op.name() + "s it");
    if (is_used_first) tell_memory(address, seen.variable);
  }
  if (!is_used_first) step.events.push_back(event);
  trace_.causes.push_back(
      cause_of_dead_local(names_.thread(is_used_first ? race.earlier_thread : thread), owner));
  if (is_used_first && run != nullptr) earlier_access_ = {*run, event};
  return (run != nullptr ? run->name
                         : names_.thread(is_used_first ? race.earlier_thread : thread)) +
         " " + event.op.name() + "s " + event.object + in_brackets(event.location) +
         (is_used_first ? ", and its life ends with nothing to order the two"
                        : " whose life has ended");
}

std::string FailureStory::tell_race(ThreadId thread, const Race& race, Step& step) {
  if (race.earlier.kind == AccessKind::leave || race.later.kind == AccessKind::leave)
    return tell_dead_local(thread, race, step);
  const Address address = std::max(race.earlier.begin, race.later.begin);
  const Run* first = run_of(race);
  const RacingAccess earlier = first != nullptr ? witness(*first, address, race.earlier.kind)
                                                : RacingAccess{names_.thread(race.earlier_thread),
                                                               op_of_access(race.earlier)};
  const RacingAccess later = runs_.size() > first_recent_run_
                                 ? witness(runs_.back(), address, race.later.kind)
                                 : RacingAccess{names_.thread(thread), op_of_access(race.later)};
  std::string name = trace_.folds ? name_of_raced(earlier, later) : "";
  if (layout::descriptor_marks.contains(local_address(address)))
    name = system_.name_of(process_at(address), static_cast<int>(local_address(address) -
                                                                 layout::descriptor_marks.begin));
  if (name.empty() && earlier.library_call.ends_with("operator<<") &&
      later.library_call.ends_with("operator<<"))
    name = "the buffer of a stream";
  if (name.empty())
    name = names_.object(
        address, layout::in_heap(address) ? ObjectKind::heap_block : ObjectKind::shared_data);
  const std::string first_verb = verb_of(earlier, earlier, later);
  const std::string second_verb = verb_of(later, earlier, later);
  if (first != nullptr)
    earlier_access_ = {*first, event_of(earlier, first_verb, object_of(earlier, name))};
  step.events.push_back(event_of(later, second_verb, object_of(later, name)));
  add_stack(Role::failure, later.stack, second_verb + " " + object_of(later, name));
  add_stack(Role::earlier_access, earlier.stack, first_verb + " " + object_of(earlier, name));
  tell_memory(address, later.variable.name.empty() ? earlier.variable : later.variable);
  location_ = later.location.file.empty() ? earlier.location : later.location;
  if (first != nullptr) trace_.causes = {cause_of_race(earlier, later)};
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

/// A step that is not told cannot be repeated, so only the stack of the free is known.
std::string FailureStory::tell_untold_free(Address address, const std::string& user) {
  std::string text;
  std::string freer = "a thread";
  if (const std::optional<StackRecorder::Record> free = stacks_.free_of(address)) {
    add_stack(Role::earlier_access, free, "frees the block");
    const CallStack& stack = trace_.stacks.back();
    const auto frame = std::ranges::find_if(stack.frames, &StackFrame::is_users);
    freer = stack.thread;
    text = "; " + freer + " freed it" +
           (frame != stack.frames.end() ? in_brackets(frame->location) : "");
  }
  tell_memory(address, {});
  trace_.causes.push_back(cause_of_stale_pointer(user, freer));
  return text;
}

std::string FailureStory::tell_free(const Failure& failure) {
  const Address address = failure.object;
  const std::string& user = names_.thread(failure.thread);
  if (failure.sentence.ends_with("unmapped")) return "";
  if (!layout::in_heap(local_address(address))) {
    const auto owner = static_cast<ThreadId>(layout::slot_at(address) - 1);
    trace_.causes.push_back(
        cause_of_dead_local(user, layout::in_stack(address) ? names_.thread(owner) : "its thread"));
    return "";
  }
  const auto frees_it = [&](const Access& access) {
    return access.kind == AccessKind::free && access.overlaps({address, 1, AccessKind::free});
  };
  const auto run = std::find_if(runs_.rbegin(), runs_.rend(), [&](const Run& candidate) {
    const std::span<const Access> accesses = kernel_.process().accesses(candidate.accesses);
    return std::any_of(accesses.begin(), accesses.end(), frees_it);
  });
  if (static_cast<std::size_t>(runs_.rend() - run) <= first_recent_run_)
    return tell_untold_free(address, user);
  const RacingAccess seen = witness(*run, address, AccessKind::free);
  const Event event{Operation::free, seen.part ? seen.part->path : "the block", seen.location};
  earlier_access_ = {*run, event};
  add_stack(Role::earlier_access, seen.stack, "frees " + event.object);
  tell_memory(address, seen.variable);
  trace_.causes.push_back(cause_of_stale_pointer(user, run->name));
  return "; " + run->name + " freed " + (seen.part ? event.object : "it") + seen.place();
}

/// It becomes a step of its own if its step is not shown.
bool FailureStory::show_earlier_access() {
  if (!earlier_access_) return false;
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
    return true;
  }
  steps.insert(steps.begin() + static_cast<std::ptrdiff_t>(index),
               {thread, {event}, index == 0 ? trace_.initial_values : steps[index - 1].values});
  return true;
}

/// Without a failure any thread may be stuck, and whoever judges the run drops the others' stacks.
void FailureStory::complete_stacks(Trace& trace) {
  constexpr int most_alike = 8;
  std::vector<std::size_t> involved = involved_;
  std::map<Id, int> alike;
  const bool may_be_stuck = !kernel_.failure() || kernel_.failure()->verdict == Verdict::deadlock;
  for (const ThreadStatus& status : trace.ending) {
    if (!may_be_stuck) break;
    const StackRecorder::Record record = stacks_.present(status.id);
    if (++alike[record.stack] > most_alike) continue;
    trace.stacks.push_back(stacks_.call_stack(Role::stuck, record));
    involved.push_back(record.thread);
  }
  stacks_.add_spawns(involved, trace.stacks);
}

}  // namespace rouse::core
