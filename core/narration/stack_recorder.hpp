#pragma once

#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "core/machine/instruments/stack_trie.hpp"
#include "core/narration/names.hpp"

namespace rouse::core {

/// Remembers where a narrated run starts its threads, allocates and frees its blocks, and destroys
/// its locks. It also follows the steps that are not told, so each distinct stack is unwound and
/// stored once.
class StackRecorder : private Observer {
 public:
  /// A thread, by its place in Names::threads, and where it stood.
  struct Record {
    std::size_t thread = 0;
    Id stack = no_id;
  };

  StackRecorder(Kernel& kernel, const Names& names, bool follows_allocations);
  ~StackRecorder() override;

  [[nodiscard]] std::size_t number_of(ThreadId id) const { return numbers_[id]; }
  /// Where the thread is suspended.
  Record present(ThreadId id) { return record_of(number_of(id), kernel_.backtrace_of(id)); }
  Record record_of(std::size_t thread, const Backtrace& backtrace);

  /// The parent's record. The main thread has none.
  [[nodiscard]] std::optional<Record> spawn_of(std::size_t thread) const;
  /// Of the latest block at this address, or of the one that was there before the latest run.
  [[nodiscard]] std::optional<Record> allocation_of(Address inside, bool is_older_than_run) const;
  /// Of the latest block at this address, if it has been freed.
  [[nodiscard]] std::optional<Record> free_of(Address inside) const;
  /// Of a lock, a condition or the like that has not been initialised since.
  [[nodiscard]] std::optional<Record> destruction_of(Address object) const;

  [[nodiscard]] CallStack call_stack(CallStack::Role role, const Record& record,
                                     std::string action = "") const;
  /// The user's line that started the thread, or else its nearest ancestor.
  [[nodiscard]] Location start_of(std::size_t thread) const;
  /// Adds where each thread that has one of these stacks was started.
  void add_spawns(const std::vector<std::size_t>& threads, std::vector<CallStack>& stacks) const;

 private:
  struct Allocation {
    Record latest;
    Record before_run;
    Record free;
    std::uint64_t run = 0;
  };

  void on_request(ThreadId thread, const Call& call) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_resume(ThreadId thread, Word input) override;
  void on_resumed(ThreadId thread, Id accesses) override;
  void on_allocation(Address block);
  [[nodiscard]] const Allocation* allocation_at(Address inside) const;
  /// For a thread whose stack lies in real memory, and not only in a snapshot.
  Record live_record(ThreadId id);

  const Names& names_;
  const bool follows_allocations_;
  std::map<std::vector<Address>, Id> ids_;
  std::vector<const std::vector<Address>*> stacks_;
  StackTrie trie_;
  /// By a thread's id, its place in Names::threads.
  std::vector<std::size_t> numbers_{0};
  std::vector<Record> spawns_{{}};
  std::unordered_map<Address, Allocation> allocations_;
  std::unordered_map<Address, Record> destructions_;
  ThreadId running_ = 0;
  std::uint64_t runs_ = 0;
};

}  // namespace rouse::core
