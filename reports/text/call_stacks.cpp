#include "reports/text/call_stacks.hpp"

#include <algorithm>
#include <map>

#include "core/base/function_names.hpp"
#include "core/base/text.hpp"
#include "core/result/wording.hpp"

namespace rouse::reports {
namespace {

using core::CallStack;
using core::StackFrame;
using Role = CallStack::Role;

constexpr std::size_t most_frames = 8;
constexpr std::size_t most_frames_of_origin = 4;
constexpr std::size_t most_stacks_of_a_role = 5;

/// A function and its place.
using Calls = std::vector<std::pair<std::string, std::string>>;

/// Threads that do the same thing with the same calls.
struct StackGroup {
  const CallStack* first;
  Calls calls;
  std::vector<std::string> threads;
};

bool is_origin(Role role) { return role == Role::allocation || role == Role::spawn; }

bool is_lambda(const StackFrame& frame) { return frame.function.ends_with("lambda"); }

/// ROUSE_SCENARIO defines a function with this name and a number.
constexpr std::string_view scenario_body = "rouse_body_";

std::string shown_name(const StackFrame& frame) {
  std::string name = core::short_name(frame.function);
  if (name.starts_with(scenario_body)) name.replace(0, name.find("::"), "scenario");
  return name;
}

/// Whether it has more than one of the user's calls, apart from a lambda that only starts a
/// thread's work. A scenario wraps the code that it tests in a few more.
bool is_deep(const CallStack& stack, bool is_programs) {
  constexpr std::size_t calls_of_a_scenario = 3;
  std::vector<StackFrame> frames = stack.frames;
  std::erase_if(frames, [&](const StackFrame& frame) {
    return !frame.is_users ||
           (!is_programs && (is_lambda(frame) || frame.function.starts_with(scenario_body)));
  });
  if (!frames.empty() && is_lambda(frames.back())) frames.pop_back();
  return frames.size() > (is_programs ? 1 : calls_of_a_scenario);
}

/// A library's frames are shown if the user has none, or if all is asked for.
Calls calls_of(const CallStack& stack, bool unfolds) {
  const bool shows_all = unfolds || std::ranges::none_of(stack.frames, &StackFrame::is_users);
  Calls calls;
  for (const StackFrame& frame : stack.frames) {
    if (!frame.is_users && (!shows_all || frame.function.empty())) continue;
    const std::string place = core::describe(frame.location);
    calls.emplace_back(shown_name(frame),
                       place.empty() ? frame.module.substr(frame.module.rfind('/') + 1) : place);
  }
  const std::size_t most = is_origin(stack.role) ? most_frames_of_origin : most_frames;
  if (!unfolds && calls.size() > most + 1) {
    const std::string rest = "... " + std::to_string(calls.size() - most) + " more";
    calls.insert(
        calls.erase(calls.begin() + static_cast<std::ptrdiff_t>(most - 1), calls.end() - 1),
        {rest, ""});
  }
  return calls;
}

/// The story and its ending give the innermost line of each thread, so a stack with no other line
/// is left out, unless it is the other side of a race.
std::vector<const CallStack*> stacks_to_show(const core::Trace& trace, bool unfolds) {
  const auto is_news = [&](const CallStack& stack) {
    if (stack.role == Role::spawn) return false;
    return stack.role == Role::allocation || is_deep(stack, trace.folds) ||
           (stack.role != Role::stuck && (unfolds || trace.has_gaps()));
  };
  std::vector<const CallStack*> shown;
  if (std::ranges::none_of(trace.stacks, is_news)) return shown;
  for (const Role role :
       {Role::earlier_access, Role::failure, Role::stuck, Role::allocation, Role::spawn}) {
    for (const CallStack& stack : trace.stacks) {
      const auto is_same_thread = [&](const CallStack* other) {
        return other->thread == stack.thread && !is_origin(other->role);
      };
      if (stack.role == role && (role != Role::stuck || is_news(stack)) &&
          (role != Role::spawn || std::ranges::any_of(shown, is_same_thread)))
        shown.push_back(&stack);
    }
  }
  return shown;
}

std::string heading_of(const StackGroup& group) {
  const std::vector<std::string>& threads = group.threads;
  const bool is_one = threads.size() == 1;
  const std::string subject =
      threads.size() <= 2 ? core::in_prose(threads) : threads.front() + " and others";
  if (group.first->role == Role::stuck) return subject + (is_one ? " is" : " are") + " stuck";
  return group.first->role == Role::spawn ? group.first->action + " " + subject
                                          : subject + " " + group.first->action;
}

}  // namespace

std::string call_stacks_text(const core::Trace& trace, Style style) {
  std::vector<StackGroup> groups;
  for (const CallStack* stack : stacks_to_show(trace, style.unfolds)) {
    Calls calls = calls_of(*stack, style.unfolds);
    if (calls.empty()) continue;
    auto group = std::ranges::find_if(groups, [&](const StackGroup& known) {
      return known.first->role == stack->role && known.first->action == stack->action &&
             known.calls == calls;
    });
    if (group == groups.end()) group = groups.insert(group, {stack, std::move(calls), {}});
    group->threads.push_back(stack->thread);
  }
  std::vector<std::vector<std::string>> rows;
  std::map<Role, std::size_t> counts;
  const Calls* previous = nullptr;
  for (const StackGroup& group : groups) {
    if (++counts[group.first->role] > most_stacks_of_a_role && !style.unfolds) continue;
    const bool repeats = previous != nullptr && *previous == group.calls && group.calls.size() > 1;
    previous = &group.calls;
    std::string heading = printable(heading_of(group));
    for (const auto& [function, place] : repeats ? Calls{{"(the same calls)", ""}} : group.calls)
      rows.push_back(
          {"", std::exchange(heading, ""), printable(function), style.dim(printable(place))});
  }
  return table(rows, 64);
}

}  // namespace rouse::reports
