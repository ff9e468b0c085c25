#include "core/narration/system_story.hpp"

#include <sys/wait.h>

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
    const std::optional<Part> part =
        names_.object_map_of(kernel_.state().threads[thread].process, kernel_.state().memory)
            .find(note.variable);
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

std::string SystemStory::name_of(ProcessId process, int descriptor) const {
  const auto table = descriptors_.find(process);
  return table != descriptors_.end() && table->second.contains(descriptor)
             ? table->second.at(descriptor).name
             : "fd " + std::to_string(descriptor);
}

void SystemStory::add_use(ThreadId thread, int number) {
  Pending& pending = pending_[thread];
  Descriptors& descriptors = descriptors_of(thread);
  if (!descriptors.contains(number))
    descriptors[number] = {"fd " + std::to_string(number), channel_count_++};
  add_once(pending.subjects, descriptors[number].name);
  pending.facts.process = kernel_.state().threads[thread].process;
  if (!pending.facts.uses(number))
    pending.facts.used.push_back({number, descriptors[number].channel});
}

void SystemStory::note_fork(ThreadId parent, ThreadId child) {
  for (auto& entry : descriptors_of(parent)) entry.second.is_spare = true;
  descriptors_of(child) = descriptors_of(parent);
  pending_[child] = {};
  running_handlers_[child] = running_handlers_[parent];
}

std::optional<Reason> SystemStory::hidden_end_of_file(ThreadId reader) {
  const Event& wait = waits_[reader];
  for (const auto& [process, descriptors] : descriptors_) {
    for (const auto& [number, known] : descriptors) {
      if (!known.is_open || !known.is_write_end || !known.is_spare ||
          std::ranges::count(wait.system.used, known.channel, &DescriptorUse::channel) == 0 ||
          wait.op.function() == "write")
        continue;
      return Reason{ReasonKind::inherited_pipe_end,
                    names_.thread(reader) + " cannot come to the end of " + wait.object +
                        " while " + names_.process(process) + " keeps " + known.name +
                        " open. A fork copies both ends of a pipe, so each process must close "
                        "those that it does not use."};
    }
  }
  return std::nullopt;
}

Event SystemStory::end_of_process(ThreadId thread, int status) {
  pending_[thread] = {};
  running_handlers_[thread] = 0;
  if (WIFSIGNALED(status)) return {Operation::death, c_library::signal_name(WTERMSIG(status))};
  return {.op = Operation::process_exit, .value = std::to_string(WEXITSTATUS(status))};
}

void SystemStory::add_opened(ThreadId thread, const SystemNote& note, const std::string& text) {
  Pending& pending = pending_[thread];
  int channel = channel_count_++;
  if (note.source == SystemNote::by_path)
    channel = channels_by_path_.try_emplace(text, channel).first->second;
  if (note.source == SystemNote::pipe_end && !pending.facts.opened.empty())
    channel = pending.facts.opened.back().channel;
  const auto number = static_cast<int>(note.number);
  const bool is_write_end = note.source == SystemNote::pipe_end && !pending.facts.opened.empty();
  descriptors_of(thread)[number] = {name_of_new(thread, note, text), channel, is_write_end};
  pending.opened.push_back(descriptors_of(thread)[number].name);
  pending.facts.process = kernel_.state().threads[thread].process;
  pending.facts.opened.push_back({number, channel});
}

Event SystemStory::ending_of(ThreadId thread, const SystemNote& note, const std::string& call) {
  Pending done = std::exchange(pending_[thread], {});
  if (call == "write" && !done.facts.used.empty())
    descriptors_of(thread)[done.facts.used.front().number].is_spare = false;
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
      note.text != nullptr
          ? kernel_.process().read_c_string(
                memory, kernel_.process().memory().locate(address_of(note.text),
                                                          kernel_.state().threads[thread].process))
          : "";
  Pending& pending = pending_[thread];
  switch (note.stage) {
    case SystemNote::uses:
      add_use(thread, static_cast<int>(note.number));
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
    case SystemNote::copies: {
      const Known original = descriptors_of(thread)[static_cast<int>(note.variable)];
      Known& copy = descriptors_of(thread)[static_cast<int>(note.number)];
      if (!original.name.empty())
        copy.name = "a copy of " + original.name.substr(0, original.name.rfind(" (fd ")) + " (fd " +
                    std::to_string(note.number) + ")";
      copy.channel = original.channel;
      copy.is_write_end = original.is_write_end;
      break;
    }
    case SystemNote::closes:
      if (const auto known = descriptors_of(thread).find(static_cast<int>(note.number));
          known != descriptors_of(thread).end())
        known->second.is_open = false;
      break;
    case SystemNote::names_process:
      add_once(pending.subjects, names_.process(static_cast<ProcessId>(note.number)));
      break;
    case SystemNote::process_ends:
      return end_of_process(thread, static_cast<int>(note.number));
    case SystemNote::fault:
      return Event{
          .op = Operation::fault, .object = std::string(fault_names[note.number]), .value = text};
    case SystemNote::renamed_early:
      causes_.push_back({ReasonKind::rename_before_sync,
                         text + " got its name before its data was synced, so the name can outlive "
                                "a loss of power and the data not. Call fsync on the file before "
                                "the rename, and on its folder after it."});
      break;
  }
  return std::nullopt;
}

}  // namespace rouse::core
