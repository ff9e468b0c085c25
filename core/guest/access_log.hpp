#pragma once

#include <optional>
#include <set>
#include <span>

#include "core/guest/access_list.hpp"
#include "core/guest/filtered_lines.hpp"
#include "core/guest/memory_checks.hpp"
#include "core/guest/shared_words.hpp"
#include "core/guest/simd_lanes.hpp"
#include "core/guest/spin_cutter.hpp"
#include "core/image/program.hpp"
#include "core/memory/owned_memory.hpp"
#include "core/platform/access_hooks.hpp"

namespace rouse::core {

/// Receives the running fiber's memory accesses, but for those that the access filter takes. It
/// has each checked by MemoryChecks, turns the accesses that must be scheduling points into
/// requests, and lists the rest for race detection.
class AccessLog {
 public:
  AccessLog(const Program& program, OwnedMemory& memory);
  AccessLog(const AccessLog&) = delete;
  AccessLog& operator=(const AccessLog&) = delete;
  ~AccessLog() = default;

  /// If `sought` is given, the run is suspended at its first access of that kind to those bytes. In
  /// a direct run, where page protection cannot tell which stacks are in use, `running` does. The
  /// stack pointer is 0 for a new fiber.
  void begin_run(layout::Slot slot, const Snapshot* running, std::optional<Access> sought,
                 Address stack_pointer);
  std::span<const Access> end_run(Address stack_pointer, bool finishes);

  /// The highest stack pointer that a return has left in the last run, or 0.
  [[nodiscard]] Address highest_return() const { return highest_return_; }
  [[nodiscard]] bool has_cut_a_spin() const { return spins_.has_cut(); }
  SharedWords& words() { return words_; }
  [[nodiscard]] const SharedWords& words() const { return words_; }
  /// But for the C library's, and those that the filter has taken.
  [[nodiscard]] std::uint64_t accesses_seen() const { return accesses_seen_; }

 private:
  using ObservedAccess = access_hooks::ObservedAccess;

  /// These return a request that the fiber must make before the access, if there is one.
  std::optional<Request> on_access(const ObservedAccess& observed);
  [[nodiscard]] std::optional<Request> step_for(const ObservedAccess& observed) const;
  [[nodiscard]] std::optional<Request> split_update(const ObservedAccess& observed) const;
  std::optional<Request> record(const ObservedAccess& observed, const Access& access);
  bool admit(const ObservedAccess& observed);
  bool is_spinning(const Access& access, bool is_new, bool shows_progress);
  void reopen_filter();
  std::optional<Request> on_destruction(ObservedAccess observed);
  std::optional<Request> note_allocation(const Access& block);
  void note_intent(const ObservedAccess& observed);

  bool is_checked_global(const ObservedAccess& observed);

  const Program& program_;
  SharedWords words_;
  SpinCutter spins_;
  SimdLanes lanes_;
  Extents extents_{program_};
  MemoryChecks checks_;
  const Snapshot* running_ = nullptr;
  std::optional<Access> sought_;
  Address first_stack_pointer_ = 0;
  Address highest_return_ = 0;
  AccessList accesses_;
  FilteredLines filtered_{program_, words_, extents_, accesses_};
  std::uint64_t accesses_seen_ = 0;
  std::size_t idle_reads_ = 0;
  /// Since the filter was closed for a long loop: the new addresses, and the accesses since the
  /// last that could belong to a spin.
  std::set<Address> new_in_long_loop_;
  std::size_t idle_in_long_loop_ = 0;
  std::size_t irrelevant_in_long_loop_ = 0;
};

}  // namespace rouse::core
