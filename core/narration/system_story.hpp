#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/guest/system_note.hpp"
#include "core/narration/names.hpp"

namespace rouse::core {

/// Turns the modelled system's notes into events, and gives descriptors their names. An event's
/// `op` is its call with "()", and a descriptor's name ends with its number, as in "log (fd 3)".
class SystemStory {
 public:
  SystemStory(Kernel& kernel, Names& names) : kernel_(kernel), names_(names) {}

  /// The event that the note completes, if any. It has no location yet.
  std::optional<Event> hear(ThreadId thread, const Call& call);

  /// The call in which the thread last began to wait.
  const Event& wait_of(ThreadId thread) { return waits_[thread]; }

 private:
  struct Pending {
    std::vector<std::string> subjects;
    std::vector<std::string> opened;
  };

  std::string name_of_new(ThreadId thread, const SystemNote& note, const std::string& text);
  Event ending_of(ThreadId thread, const SystemNote& note, const std::string& call);

  Kernel& kernel_;
  Names& names_;
  std::map<Word, std::string> descriptors_{
      {0, "standard input (fd 0)"}, {1, "standard output (fd 1)"}, {2, "standard error (fd 2)"}};
  std::map<ThreadId, Pending> pending_;
  std::map<ThreadId, Event> waits_;
};

}  // namespace rouse::core
