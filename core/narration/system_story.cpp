#include "core/narration/system_story.hpp"

#include <algorithm>
#include <cstring>

#include "core/base/source_tokens.hpp"
#include "core/base/text.hpp"
#include "core/platform/c_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

/// The variable in the line's first `variable = function(` whose function has this in its name.
std::string target_of_call(const std::string& line, const std::string& part) {
  const Tokens tokens(line, false);
  for (std::size_t at = 1; at < tokens.size(); ++at) {
    const std::size_t function = at + (tokens[at + 1].text == "::" ? 2 : 1);
    if (tokens[at].text == "=" && tokens[at - 1].is_name() && tokens[function + 1].text == "(" &&
        tokens[function].text.find(part) != std::string::npos)
      return tokens[at - 1].text;
  }
  return "";
}

void add_once(std::vector<std::string>& list, const std::string& item) {
  if (std::count(list.begin(), list.end(), item) == 0) list.push_back(item);
}

}  // namespace

std::string SystemStory::name_of_new(ThreadId thread, const SystemNote& note,
                                     const std::string& text) {
  std::string name = text;
  if (note.variable != 0) {
    const std::optional<Part> part = names_.object_map(kernel_.state().memory).find(note.variable);
    std::string variable = part ? part->path : "";
    if (variable.ends_with("[0]")) variable.resize(variable.size() - 3);
    name +=
        " " + (variable.empty() ? "the pair from " + describe(names_.location(thread)) : variable);
  } else if (const std::string variable =
                 target_of_call(names_.location(thread).source,
                                note.source == SystemNote::accepted ? "accept" : "");
             !variable.empty() &&
             !kernel_.symbols().is_inside_prebuilt(kernel_.backtrace_of(thread)) &&
             note.source != SystemNote::by_path) {
    name = variable;
  }
  return name + " (fd " + std::to_string(note.number) + ")";
}

std::string SystemStory::name_of(int descriptor) const {
  const auto known = descriptors_.find(descriptor);
  return known != descriptors_.end() ? known->second.name : "fd " + std::to_string(descriptor);
}

void SystemStory::add_use(Pending& pending, int number) {
  if (!descriptors_.contains(number))
    descriptors_[number] = {"fd " + std::to_string(number), channel_count_++};
  add_once(pending.subjects, descriptors_[number].name);
  if (!pending.facts.uses(number))
    pending.facts.used.push_back({number, descriptors_[number].channel});
}

void SystemStory::add_opened(ThreadId thread, const SystemNote& note, const std::string& text) {
  Pending& pending = pending_[thread];
  int channel = channel_count_++;
  if (note.source == SystemNote::by_path)
    channel = channels_by_path_.try_emplace(text, channel).first->second;
  if (note.source == SystemNote::pipe_end && !pending.facts.opened.empty())
    channel = pending.facts.opened.back().channel;
  const auto number = static_cast<int>(note.number);
  descriptors_[number] = {name_of_new(thread, note, text), channel};
  pending.opened.push_back(descriptors_[number].name);
  pending.facts.opened.push_back({number, channel});
}

Event SystemStory::ending_of(ThreadId thread, const SystemNote& note, const std::string& call) {
  Pending done = std::exchange(pending_[thread], {});
  Event event{
      .op = Operation::call_of(call), .object = in_prose(done.subjects), .system = done.facts};
  if (note.number < 0) {
    event.outcome = EventOutcome::failed;
    event.system.error = static_cast<int>(-note.number);
    const char* name = strerrorname_np(event.system.error);
    event.value = name != nullptr ? name : "an error";
  } else if (!done.opened.empty()) {
    if (call == "open") event.object.clear();
    event.value = in_prose(done.opened);
  } else if (note.stage == SystemNote::has_moved) {
    event.system.bytes_moved = note.number;
    event.value = counted(note.number, "byte");
  } else if (call.find("poll") != std::string::npos || call.ends_with("select")) {
    if (call != "epoll_ctl") event.value = std::to_string(note.number) + " ready";
  }
  return event;
}

std::optional<Event> SystemStory::hear(ThreadId thread, const Call& call) {
  const Snapshot& memory = kernel_.state().memory;
  const SystemNote note = kernel_.process().read<SystemNote>(memory, call.text).value();
  const std::string text =
      note.text != nullptr ? kernel_.process().read_c_string(memory, address_of(note.text)) : "";
  Pending& pending = pending_[thread];
  switch (note.stage) {
    case SystemNote::uses:
      add_use(pending, static_cast<int>(note.number));
      break;
    case SystemNote::mentions:
      add_once(pending.subjects, text);
      break;
    case SystemNote::signals:
      if (pending.subjects.empty()) {
        pending.subjects = {c_library::signal_name(static_cast<int>(note.number))};
      } else {
        pending.subjects.back() += " with " + c_library::signal_name(static_cast<int>(note.number));
      }
      break;
    case SystemNote::names_thread:
      add_once(pending.subjects, names_.thread(static_cast<ThreadId>(note.number)));
      break;
    case SystemNote::opens:
      add_opened(thread, note, text);
      break;
    case SystemNote::blocks:
      return waits_[thread] = {.op = Operation::call_of(text),
                               .object = in_prose(pending.subjects),
                               .value = describe(EventOutcome::blocked),
                               .outcome = EventOutcome::blocked,
                               .system = pending.facts};
    case SystemNote::returns:
    case SystemNote::has_moved:
      return ending_of(thread, note, text);
    case SystemNote::handler_begins:
      ++running_handlers_[thread];
      return Event{Operation::handler, c_library::signal_name(static_cast<int>(note.number))};
    case SystemNote::handler_ends:
      --running_handlers_[thread];
      return Event{Operation::end_of_handler,
                   c_library::signal_name(static_cast<int>(note.number))};
    case SystemNote::expires:
      return Event{Operation::expiry,
                   note.number != 0 ? c_library::signal_name(static_cast<int>(note.number)) : ""};
    case SystemNote::is_cancelled:
      return Event{Operation::cancelled};
  }
  return std::nullopt;
}

}  // namespace rouse::core
