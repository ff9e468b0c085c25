#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/image/symbols.hpp"
#include "core/kernel/kernel.hpp"
#include "core/narration/instruments/story.hpp"
#include "core/narration/object_map.hpp"
#include "core/narration/source_names.hpp"

namespace rouse::core {

/// What the user calls one run's threads and objects, and where in the source a thread stands.
class Names : private Observer {
 public:
  /// It follows the kernel's run from the start.
  explicit Names(Kernel& kernel) : Observer(kernel), symbols_(kernel.symbols()) {}

  [[nodiscard]] const std::string& thread(ThreadId id) const;
  /// The present thread of that name, or no_thread.
  [[nodiscard]] ThreadId find_thread(const std::string& name) const;
  /// A process goes by the name of its first thread.
  [[nodiscard]] const std::string& process(ProcessId id) const { return processes_.at(id); }
  [[nodiscard]] const std::vector<ThreadNames>& threads() const { return started_; }

  /// The name that it was declared with, or else its variable's, or else what the line of `user`
  /// calls it, or else its kind and that line.
  const std::string& object(Address address, ObjectKind kind, ThreadId user = no_thread);
  const std::string& lock(ObjectId lock) {
    return object(kernel_.objects().address(lock), ObjectKind::mutex);
  }
  /// The object of a thread's request, or nothing if it has none.
  std::string target(const Call& call, ThreadId user);

  /// The thread that has just been started takes the name of its variable, if it has one by now.
  void name_after_handle(ThreadId child, const Location& spawn);

  /// `sought` is the address that the caller will look for, if there is one.
  ObjectMap object_map(const Snapshot& memory, Address sought = 0);
  ObjectMap object_map_of(ProcessId viewer, const Snapshot& memory, Address sought = 0);
  [[nodiscard]] ObjectMap earlier_object_map(const Snapshot& memory, ThreadId user,
                                             Address sought) const;
  /// "&x" for a variable, and "Node#2" for a heap block, whose path changes as pointers do.
  std::string pointer_text(const ObjectMap& object_map, const Typed& target);
  /// An address is shown by a name, which is the same in every process.
  std::string number_or_pointer(Word value);

  Location location(ThreadId id) { return symbols_.user_location(kernel_.backtrace_of(id)); }

 private:
  void on_request(ThreadId thread, const Call& call) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_resume(ThreadId thread, Word input) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  std::string function_started_by(const Call& spawn);
  void name_process(ThreadId child);
  void rename(ThreadId id, const std::string& name);
  std::string numbered(const std::string& stem);

  Symbols& symbols_;
  ThreadId running_ = 0;
  std::vector<std::string> threads_{"main"};
  std::vector<ThreadNames> started_{{"main", "main"}};
  std::map<std::string, int> starts_by_function_;
  std::map<Address, std::string> objects_;
  std::map<std::string, int> counts_;
  std::map<ProcessId, std::string> processes_{{0, "main"}};
  std::map<ProcessId, ObjectMap::Memory> pointed_to_;
  std::map<Address, std::string> blocks_;
  /// What the latest run of a fiber has freed. It keeps its names until the next.
  std::vector<Range> freed_;
  /// If the thread that was started last has been numbered: the function that it is named after,
  /// which is empty if none is known.
  std::optional<std::string> last_function_;
};

}  // namespace rouse::core
