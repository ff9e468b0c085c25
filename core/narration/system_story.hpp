#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/guest/system_note.hpp"
#include "core/narration/names.hpp"

namespace rouse::core {

/// Turns the modelled system's notes into events, and gives descriptors their names. A
/// descriptor's name ends with its number, as in "log (fd 3)".
class SystemStory {
 public:
  SystemStory(Kernel& kernel, Names& names) : kernel_(kernel), names_(names) {}

  /// The event that the note completes, if any. It has no location yet.
  std::optional<Event> hear(ThreadId thread, const Call& call);

  /// The call in which the thread last began to wait.
  const Event& wait_of(ThreadId thread) { return waits_[thread]; }
  [[nodiscard]] std::string name_of(ProcessId process, int descriptor) const;
  bool is_in_handler(ThreadId thread) { return running_handlers_[thread] > 0; }

  void note_fork(ThreadId parent, ThreadId child);
  /// For a thread that waits to read from a pipe whose write end a fork has copied.
  std::optional<Reason> hidden_end_of_file(ThreadId reader);
  [[nodiscard]] const std::vector<Reason>& causes() const { return causes_; }

 private:
  struct Pending {
    std::vector<std::string> subjects;
    std::vector<std::string> opened;
    SystemCallFacts facts;
  };

  struct Known {
    std::string name;
    int channel;
    bool is_write_end = false;
    bool is_open = true;
    /// Whether a fork has copied it, and this process has not written to it since.
    bool is_spare = false;
  };
  using Descriptors = std::map<int, Known>;

  Descriptors& descriptors_of(ThreadId thread) {
    return descriptors_[kernel_.state().threads[thread].process];
  }
  void add_use(ThreadId thread, int number);
  Event end_of_process(ThreadId thread, int status);
  void add_opened(ThreadId thread, const SystemNote& note, const std::string& text);
  std::string name_of_new(ThreadId thread, const SystemNote& note, const std::string& text);
  Event ending_of(ThreadId thread, const SystemNote& note, const std::string& call);

  Kernel& kernel_;
  Names& names_;
  std::map<ProcessId, Descriptors> descriptors_{{0,
                                                 {{0, {"standard input (fd 0)", 0}},
                                                  {1, {"standard output (fd 1)", 1}},
                                                  {2, {"standard error (fd 2)", 2}}}}};
  std::vector<Reason> causes_;
  int channel_count_ = 3;
  std::map<std::string, int> channels_by_path_;
  std::map<ThreadId, Pending> pending_;
  std::map<ThreadId, Event> waits_;
  std::map<ThreadId, int> running_handlers_;
};

}  // namespace rouse::core
