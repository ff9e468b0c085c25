#include "explorer/findings/race_places.hpp"

#include <algorithm>

#include "core/result/wording.hpp"

namespace rouse::explorer {
namespace {

using core::RacePlace;
using Reach = RacePlace::Reach;

constexpr std::size_t most_owners = 8;

bool races_on_an_element(const core::Trace& trace) {
  return std::ranges::any_of(trace.steps, [](const core::Step& step) {
    return std::ranges::any_of(step.events, [](const core::Event& event) {
      return event.is_racing && event.object.find('[') != std::string::npos;
    });
  });
}

bool accesses_in_library(const core::Trace& trace, const std::string& thread) {
  return std::ranges::any_of(trace.stacks, [&](const core::CallStack& stack) {
    return stack.is_of_an_access() && stack.thread == thread && !stack.frames.empty() &&
           !stack.frames.front().is_users;
  });
}

std::vector<std::string> lines_that_write_in_libraries(const core::Trace& trace) {
  std::vector<std::string> lines;
  for (const core::Step& step : trace.steps) {
    for (const core::Event& event : step.events) {
      if (event.is_racing && event.op != core::Operation::read && !event.location.file.empty() &&
          accesses_in_library(trace, step.thread))
        lines.push_back(core::describe(event.location));
    }
  }
  return lines;
}

/// A race that keeps coming back in other places, as in an array or a list, is passed over in more
/// memory. That may hide others, so it happens later where rounds are cheap.
Reach reach_for(const core::Trace& trace, const std::vector<RacePlace>& earlier,
                bool is_in_library) {
  const RacePlace& place = *trace.mark.place;
  const bool is_dear = trace.has_gaps();
  if (earlier.size() >= (is_dear ? 12U : 32U)) return Reach::area;
  const bool is_element = races_on_an_element(trace);
  const bool is_on_heap = place.area == RacePlace::Area::heap;
  const bool is_containers_own =
      is_in_library && is_on_heap && (is_element || trace.variable.empty());
  constexpr std::size_t large = 256;
  constexpr std::ptrdiff_t most_arrays = 6;
  const bool has_array =
      !is_containers_own && !place.ends_a_life && trace.array.size != 0 &&
      std::ranges::count(earlier, Reach::elements, &RacePlace::reach) < most_arrays;
  const std::ptrdiff_t enough = is_containers_own               ? 0
                                : !is_element                   ? 12
                                : is_dear || place.size > large ? 1
                                : has_array                     ? 2
                                                                : 8;
  const auto is_alike = [&](const RacePlace& other) {
    return is_on_heap && other.area == place.area && other.size == place.size &&
           other.object != place.object &&
           (other.offset == place.offset || other.reach >= Reach::object);
  };
  const auto alike = std::ranges::find_if(earlier, is_alike);
  if (alike != earlier.end())
    return alike->reach >= Reach::object ? Reach::alike_objects : Reach::alike_bytes;
  const bool is_whole = std::ranges::count(earlier, place.object, &RacePlace::object) >= enough;
  return !is_whole ? place.reach : has_array ? Reach::elements : Reach::object;
}

}  // namespace

std::string RacePlaces::finding_of(const core::Trace& trace, const std::string& id) const {
  for (const std::string& line : lines_that_write_in_libraries(trace)) {
    if (const auto known = by_line_.find(line); known != by_line_.end()) return known->second;
  }
  return id;
}

bool RacePlaces::has_failed_on_a_racing_line(const core::Trace& trace) const {
  for (const core::CallStack& stack : trace.stacks) {
    const auto frame = std::ranges::find_if(stack.frames, &core::StackFrame::is_users);
    if (!stack.is_of_an_access() || frame == stack.frames.begin() || frame == stack.frames.end())
      continue;
    if (by_line_.contains(core::describe(frame->location))) return true;
  }
  return false;
}

RacePlace RacePlaces::add(const core::Trace& trace, const std::string& finding) {
  std::vector<std::string> lines = lines_that_write_in_libraries(trace);
  RacePlace place = *trace.mark.place;
  // A lock's destruction breaks nothing within it, and a free is a finding of its own.
  const bool is_teardown = std::ranges::any_of(trace.stacks, &core::CallStack::destroys);
  if (is_teardown || place.ends_a_life) lines.clear();
  for (const std::string& line : lines) by_line_.try_emplace(line, finding);
  if (first_in_library_.empty() && !lines.empty()) first_in_library_ = finding;
  std::vector<RacePlace>& earlier = by_finding_[finding];
  // The word that shows a frame's owner may move, as when the function has ended within the step.
  if (std::ranges::count(earlier, place) > 0 || earlier.size() >= most_owners) place.owner = {};
  const bool is_on_stack = place.owner.word != 0;
  if (place.reach == Reach::byte && (is_on_stack || !lines.empty()))
    (lines.empty() ? on_stacks_ : in_libraries_).emplace_back(place).has_steps = true;
  place.reach = reach_for(trace, earlier, !lines.empty());
  earlier.push_back(place);
  place.has_steps = place.reach == Reach::byte && lines.empty() && !is_on_stack;
  if (place.reach == Reach::elements) {
    place.object += place.offset - trace.array.offset;
    place.size = trace.array.size;
    place.stride = trace.array.element_size;
    place.offset = trace.array.offset % place.stride;
  }
  return place;
}

}  // namespace rouse::explorer
