#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "core/image/variables.hpp"
#include "core/narration/memory_view.hpp"

namespace rouse::core {

/// An object, or a row of them, and how the user would refer to it.
struct NamedObject {
  /// "*p" for what p points to; and nothing for `*this`, whose members go by their own names.
  std::string path;
  Typed object;
  std::size_t count = 1;
  /// The bytes of it that are there.
  Range extent{};
  /// The container that it is an element of, or nothing.
  std::string container{};
  /// How many pointers lead to it.
  int distance = 0;
  /// Whether it goes by a name of the user's.
  bool is_users = true;
  /// Its declaration, if it is a variable.
  std::optional<Dwarf_Die> variable{};
  /// The address of the pointer or the container that leads to it, unless that is a local pointer.
  Address holder = 0;

  /// "p->next" for ".next".
  [[nodiscard]] std::string path_to(const std::string& rest) const;
};

/// A name for some memory that holds whichever way a run has taken to it: it has no index, and no
/// pointer's name that a thread has to itself.
struct LastingName {
  std::string name;
  /// The base name of the file that declares it, if it is a global or belongs to one.
  std::string file{};
  /// For a member of a global, the name that it would have on the heap.
  std::string member{};
  ArrayExtent array{};
};

/// All that can be reached from the program's variables at one moment.
class ObjectMap {
 public:
  /// What locals have pointed to earlier in the run, by address. An optimised pointer is soon gone.
  struct Memory {
    std::map<Address, NamedObject> named_objects;
    /// How many have had each path.
    std::map<std::string, int> uses;
  };

  /// Walking every stack for every name would take time that grows with the square of the threads.
  /// So in a crowd, it looks only at the locals of the first few threads and of `involved`.
  ObjectMap(Process& process, const Snapshot& snapshot, std::size_t thread_count, Memory& memory,
            std::initializer_list<ThreadId> involved = {}, ProcessId viewer = 0);

  /// What lies at the address, with its whole path; nothing if no variable leads there.
  [[nodiscard]] std::optional<Part> find(Address address) const;

  /// Empty if no variable leads there.
  [[nodiscard]] LastingName lasting_name_of(Address address) const;

  /// The path of the heap block that holds the address, or nothing.
  [[nodiscard]] std::optional<Part> find_block(Address address) const;

  [[nodiscard]] const std::vector<NamedObject>& named_objects() const { return named_objects_; }
  /// The numbers that live in registers.
  [[nodiscard]] const std::vector<std::pair<ThreadId, Variable>>& loose_values() const {
    return loose_values_;
  }
  /// The path of the std::thread that holds this thread, or nothing.
  [[nodiscard]] std::string handle_of(ThreadId id) const;
  [[nodiscard]] const MemoryView& view() const { return view_; }

 private:
  struct Storage {
    std::string path;
    Address holder = 0;
  };

  [[nodiscard]] const NamedObject* object_at(Address address) const;
  void add_frame(const Image& image, const Frame& frame, ThreadId id,
                 std::vector<Variable>& pointers);
  void add_variable(const Variable& variable);
  void add_target(std::string path, const Typed& target, int distance, Address holder = 0);
  void explore();
  void look_into(const NamedObject& owner, const std::string& rest, const Typed& object);

  MemoryView view_;
  /// Null except while it follows the locals.
  Memory* memory_ = nullptr;
  std::vector<NamedObject> named_objects_;
  std::size_t explored_ = 0;
  std::set<Address> targets_;
  /// Heap blocks that are a container's own, by their starts.
  std::map<Address, Storage> storage_;
  std::map<Address, std::string> handles_;
  std::vector<std::pair<ThreadId, Variable>> loose_values_;
};

}  // namespace rouse::core
