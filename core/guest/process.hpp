#pragma once

// Memoises the checked code. In this folder a "run" is what one fiber does between two requests. It
// is a pure function of the kernel's answer and of the memory that it reads, so its result can be
// remembered and used again in any state that agrees in those.
//
// What a run reads is observed and not inferred: every page is protected until the run touches it
// (see OwnedMemory), and RunMemo keys the result on exactly those pages. A page is a coarse unit,
// so a large search has TouchedWords narrow the key down to words. The method relies on checked
// code having no other input, which is why imports without a model are refused.

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/guest/access_log.hpp"
#include "core/guest/dynamic_analysis.hpp"
#include "core/guest/hidden_origins.hpp"
#include "core/guest/run_memo.hpp"
#include "core/guest/start_up.hpp"
#include "core/guest/supervisor.hpp"
#include "core/guest/touched_words.hpp"
#include "core/platform/scrubber.hpp"

namespace rouse::core {

/// The checked program as a function from a snapshot and an answer to the next snapshot and the
/// thread's next request. Real code runs only when no remembered run applies.
class Process {
 public:
  /// If `start_up` is given, the main thread begins from that saved state and skips the
  /// constructors.
  Process(const Program& program, Budget& budget, const StartUp* start_up = nullptr);

  /// Runs a new fiber up to its first request, whose id is returned.
  Id start(Snapshot& snapshot, layout::Slot slot, const Entry& entry, ProcessId process = 0) {
    snapshot.set(region_of_slot(slot),
                 process != 0 ? Placement{process, slot, false}.as_region() : 0);
    return resume(snapshot, slot, input_for(entry));
  }
  /// What `resume` takes in place of an answer, for a slot whose stack is empty.
  Word input_for(const Entry& entry) { return entries_.intern(entry); }

  /// Answers a fiber's request and runs it up to its next.
  Id resume(Snapshot& snapshot, layout::Slot slot, Word input) {
    ++resumptions_;
    if (is_direct_) return resume_directly(snapshot, slot, input);
    const Region region = region_of_slot(slot);
    const ShortcutKey key{
        {input, snapshot[region], slot}, snapshot[shared_region], snapshot[main_region]};
    Shortcut& shortcut = shortcuts_[key.hash() >> (64 - shortcut_bits)];
    if (!remembers_ || shortcut.stack == 0 || std::memcmp(&shortcut.key, &key, sizeof key) != 0) {
      return resume_slowly(snapshot, key, shortcut);
    }
    snapshot.set(shared_region, shortcut.shared);
    snapshot.set(main_region, shortcut.main);
    snapshot.set(region, shortcut.stack);
    last_accesses_ = shortcut.accesses;
    last_run_ = shortcut.number;
    if (touch_log_ != nullptr) [[unlikely]]
      log_touches(shortcut.touches);
    return shortcut.request;
  }

  /// The list of accesses that the latest run made; 0 is the empty one.
  [[nodiscard]] Id last_accesses() const { return last_accesses_ & ~round_bit; }
  /// The number of the real run that it was, or that it repeated.
  [[nodiscard]] Id last_run() const { return last_run_; }
  /// Whether that run went round an endless loop.
  [[nodiscard]] bool went_round() const { return (last_accesses_ & round_bit) != 0; }
  [[nodiscard]] std::span<const Access> accesses(Id list) const {
    std::span<const Access> all = accesses_and_allocations(list);
    while (!all.empty() && all.back().begins_a_life()) all = all.first(all.size() - 1);
    return all;
  }
  /// The allocations come last.
  [[nodiscard]] std::span<const Access> accesses_and_allocations(Id list) const {
    return list == direct_list ? direct_accesses_ : access_lists_[list];
  }

  /// Returns the spawned threads whose stacks or kernel state somebody else has read since the last
  /// call. The step table uses it to tell whether a step depended on other threads.
  ThreadMask take_consulted() { return std::exchange(consulted_, 0); }
  void consult(ThreadMask threads) { consulted_ |= threads; }
  /// As `take_consulted`, but it counts only reads of their stacks.
  ThreadMask take_stacks_read() { return std::exchange(stacks_read_, 0); }

  /// The threads that have used their heap, or let an address in their stack out, in any run so
  /// far.
  [[nodiscard]] ThreadMask escaped() const { return memory_.escaped(); }

  /// Makes every plain access to this address a scheduling point.
  void add_racing(Address address);
  /// Remembered runs must be forgotten after any change to the shared words.
  SharedWords& words() { return log_.words(); }
  [[nodiscard]] const SharedWords& words() const { return log_.words(); }

  /// Remembered runs must be forgotten after any change to what is hidden.
  HiddenOrigins& hidden_origins() { return hidden_origins_; }

  /// Rewrites each floating time in the snapshot for a clock that is so many seconds further on.
  void shift_times(Snapshot& snapshot, Word seconds);

  [[nodiscard]] bool has_cut_a_spin() const { return log_.has_cut_a_spin(); }

  /// Saves the shared memory and the main thread's stack as the state in which later runs begin.
  void keep_start_up(const Snapshot& snapshot, StartUp& start_up);

  /// Loads the snapshot, and from now on runs the program straight through: nothing is saved or
  /// remembered, and a snapshot tells only which threads are running. That suits a strategy that
  /// seldom goes back, on a program that seldom repeats a step.
  void begin_direct_run(const Snapshot& start);
  /// Makes the snapshot of a direct run a whole one, of memory as it now is.
  void complete(Snapshot& snapshot) { memory_.save_untracked(snapshot); }
  /// A hash of a direct run's stacks, or of all its memory.
  std::uint64_t fingerprint(const Snapshot& snapshot, bool has_all) {
    return memory_.hash_untracked(snapshot, has_all);
  }
  /// How many of the direct runs of fibers have written outside their own stacks.
  [[nodiscard]] std::uint64_t direct_writes() const { return direct_writes_; }
  [[nodiscard]] std::size_t open_bytes() const { return memory_.open_bytes(); }
  void end_direct_runs() {
    // Until tracking resumes, a read would see real memory and not its snapshot.
    if (std::exchange(is_direct_, false)) memory_.resume_tracking();
  }
  [[nodiscard]] bool is_direct() const { return is_direct_; }

  /// Switches the clearing of dead values on or off; see Scrubber. It stays off in a program that
  /// calls setjmp.
  void scrub(bool on) { scrubs_ = on && !program_.jumps_back && !program_.switches_stacks; }
  [[nodiscard]] bool scrubs() const { return scrubs_; }

  /// From now on runs are slower, and are remembered by the words that they touch. The program
  /// must be instrumented.
  void trace_words();
  /// Until it is called with null, what runs and the kernel touch is added to the log. The runs'
  /// share needs `trace_words`. Returns the log that was in use.
  Touches* log_touches_in(Touches* log) { return std::exchange(touch_log_, log); }
  OwnedMemory& memory() { return memory_; }

  /// Starts the DynamicAnalysis. Runs are slower from then on, and the program must be
  /// instrumented.
  void begin_analysis();
  [[nodiscard]] DynamicAnalysis* analysis() const { return analysis_.get(); }
  /// While this is on, stack bytes that the kernel reads count as live.
  void keep_what_is_read(bool on) { keeps_what_is_read_ = on; }
  void write_word(Snapshot& snapshot, Address address, Address word) {
    memory_.write_word(snapshot, address, word);
  }

  /// Writes to the snapshot, or in a direct run to memory itself.
  void write(Snapshot& snapshot, Address address, std::span<const std::byte> bytes) {
    if (layout::in_stack(address)) consult_region(region_of_slot(layout::slot_at(address)));
    log_touch(address, bytes.size(), 1);
    memory_.write_bytes(snapshot, address, bytes);
  }

  /// Switches memoisation on or off.
  void remember(bool on) { remembers_ = on; }
  void forget();

  [[nodiscard]] const Request& request(Id id) const { return requests_[id]; }
  Id id_of(const Request& request) {
    // xxHash would take as long as all the rest of a look-up.
    const std::uint64_t sum =
        abi::word(request.op) + (request.length << 8U) + request.object * 0x9e3779b97f4a7c15U +
        request.other * 0xc2b2ae3d27d4eb4fU + request.value * 0x165667b19e3779f9U +
        request.text * 0xd6e8feb86659fd93U;
    return requests_.intern(request, static_cast<Hash>(mix(sum)));
  }
  /// The time in the `arm` that has just been asked. A direct run keeps it out of the request,
  /// since each new deadline would take memory for good.
  [[nodiscard]] Word deadline_of(const Request& arm) const {
    return arm.other != 0 ? direct_deadline_ : arm.object;
  }
  [[nodiscard]] const Trap& trap(const Request& trapped) const { return traps_[trapped.value]; }
  [[nodiscard]] const Program& program() const { return program_; }
  [[nodiscard]] Budget& budget() const { return budget_; }
  [[nodiscard]] std::uint64_t real_runs() const { return real_runs_; }
  [[nodiscard]] std::uint64_t direct_runs() const { return direct_runs_; }
  /// What running the checked code has cost, and moving its memory.
  [[nodiscard]] Effort effort() const;

  /// The call stack of a suspended fiber.
  Backtrace backtrace(const Snapshot& snapshot, layout::Slot slot);

  /// In a direct run or within `on_allocation`, makes real memory that of the fiber's process.
  /// Returns the slot that its stack lies in.
  layout::Slot expose_stack(const Snapshot& snapshot, layout::Slot slot);
  /// The call stack in such a slot.
  Backtrace live_backtrace(layout::Slot slot);

  /// Repeats a run up to the access that is sought, and returns the call stack there, or an empty
  /// one if the run makes no such access. The snapshot is left as it was at that moment.
  Backtrace find_access(Snapshot& snapshot, layout::Slot slot, Word input, const Access& sought);

  bool read(const Snapshot& snapshot, Address address, std::span<std::byte> out) {
    if (layout::in_stack(address)) note_stack_read(snapshot, {address, address + out.size()});
    log_touch(address, out.size(), 0);
    return memory_.read(snapshot, address, out);
  }
  template <class T>
  std::optional<T> read(const Snapshot& snapshot, Address address) {
    T value{};
    if (!read(snapshot, address, std::as_writable_bytes(std::span{&value, 1}))) return {};
    return value;
  }
  [[nodiscard]] std::set<Address> known_pages() const { return memory_.known_pages(); }
  std::string read_text(const Snapshot& snapshot, Address address, std::size_t length);
  std::string read_c_string(const Snapshot& snapshot, Address address);

  /// If set, it is called before checked code runs with its memory tracked, and may throw.
  std::function<void()> before_real_run;
  /// It is called in the middle of a run while Circumstances::reports_allocations is set. The run
  /// then goes on as if it had never been suspended.
  std::function<void(Address block)> on_allocation;

 private:
  /// Threads share the main thread's locals so often that its stack is part of a shortcut's key.
  static constexpr Region main_region = region_of_thread(0);
  static constexpr unsigned shortcut_bits = 15;
  /// Marks a run that went round an endless loop. It is a spare bit in the id of the run's
  /// accesses, and so is remembered with them.
  static constexpr Id round_bit = 1U << 31U;

  /// The id of a direct run's accesses. They last only until the next run, so that a long run
  /// keeps nothing for each step.
  static constexpr Id direct_list = round_bit - 1;

  struct ShortcutKey {
    RunStart start;
    Id shared;
    Id main;

    [[nodiscard]] std::uint64_t hash() const {
      return start.input * 0x9e3779b97f4a7c15U + start.stack * 0xc2b2ae3d27d4eb4fU +
             shared * 0x165667b19e3779f9U + main * 0xd6e8feb86659fd93U;
    }
  };
  /// An entry of a direct-mapped cache in front of the memo. It holds only runs that touch no other
  /// spawned thread's stack, since its key does not cover those.
  struct Shortcut {
    ShortcutKey key;
    Id stack;
    Id shared;
    Id main;
    Id request;
    Id accesses;
    Id touches;
    Id number;
  };

  void consult_region(Region region) {
    if (region <= main_region) return;
    consulted_ |= presence_bit(region - main_region);
    stacks_read_ |= presence_bit(region - main_region);
  }
  void log_touch(Address address, std::size_t size, std::uint16_t changes) {
    if (touch_log_ != nullptr) [[unlikely]]
      touch_log_->list.push_back({address, static_cast<std::uint32_t>(size), changes});
  }
  void log_touches(Id list);
  void note_stack_read(const Snapshot& snapshot, Range bytes);
  Id resume_slowly(Snapshot& snapshot, const ShortcutKey& key, Shortcut& shortcut);
  Id resume_directly(Snapshot& snapshot, layout::Slot slot, Word input);
  std::optional<Trap> report_allocations(layout::Slot slot);
  std::span<const Access> located(std::span<const Access> accesses);
  Id id_of_located(Request request);
  Id list_directly(std::span<const Access> accesses);
  Id enter_fiber(const Snapshot& snapshot, const RunStart& start, std::optional<Access> sought);
  RunResult run_and_remember(const Snapshot& snapshot, const RunStart& start);
  RunResult run_for_real(const Snapshot& snapshot, const RunStart& start,
                         std::span<const Piece> known = {},
                         std::optional<Access> sought = std::nullopt);

  const Program& program_;
  Budget& budget_;
  const StartUp* start_up_;
  Scrubber scrubber_;
  bool scrubs_ = false;
  ThreadStorage storage_;
  OwnedMemory memory_;
  Supervisor supervisor_;
  AccessLog log_;
  HiddenOrigins hidden_origins_;
  std::unique_ptr<DynamicAnalysis> analysis_;
  bool keeps_what_is_read_ = false;
  std::optional<TouchedWords> touched_words_;
  Touches* touch_log_ = nullptr;

  Interner<Entry> entries_;
  Interner<Request> requests_;
  ListInterner<Piece> write_lists_;
  ListInterner<MemoryTouch> touch_lists_;
  ListInterner<Access> access_lists_;
  Id last_accesses_ = 0;
  Id last_run_ = 0;
  ThreadMask consulted_ = 0;
  ThreadMask stacks_read_ = 0;
  std::vector<Trap> traps_;

  bool is_direct_ = false;
  std::uint64_t direct_runs_ = 0;
  std::uint64_t direct_writes_ = 0;
  std::uint64_t direct_lines_ = 0;
  Word direct_deadline_ = 0;
  std::span<const Access> direct_accesses_;
  bool remembers_ = true;
  RunMemo memo_;
  FlatVector<Shortcut> shortcuts_{std::size_t{1} << shortcut_bits};
  std::uint64_t real_runs_ = 0;
  std::uint64_t resumptions_ = 0;
  std::uint64_t bytes_run_before_;
  std::map<std::pair<layout::Slot, Id>, Backtrace> backtraces_;
  RunEffects effects_;
  std::vector<Access> located_accesses_;
};

}  // namespace rouse::core
