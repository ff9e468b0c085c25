#pragma once

// Snapshots of real memory, by page protection. A page is inaccessible until a run of a fiber
// touches it. The fault then loads the content that the snapshot asks for, and records that the run
// depends on the page. At the end of the run, the pages that were opened are compared with what
// they held.
//
// Checkpointing by copy-on-write traps only writes. Here reads trap too, because they are the key
// under which the run is remembered. It also makes restoring lazy: going back to a state costs only
// the pages that the next run touches.
//
// Only the arena of stacks and heaps, the modelled system's data and the program's globals are
// owned. A write to any other memory is not undone.
//
// The pages of all processes at one address take turns in one real page, their "frame".

#include <array>
#include <map>
#include <set>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/memory/page_store.hpp"
#include "core/memory/snapshot.hpp"

namespace rouse::core {

/// The memory that checked code can change. The arena has a fixed address, so a process can have
/// only one OwnedMemory at a time.
class OwnedMemory {
 public:
  /// The content of a page in the stack of a thread that is not running.
  static constexpr Id gone = no_id;

  enum class Touch { loaded, not_owned, dead_stack, out_of_mappings };

  using Pages = std::unordered_map<Address, std::array<std::byte, layout::page_size>>;

  /// A page that is in `first` starts with that content. `first` must outlive this object.
  explicit OwnedMemory(std::vector<Range> globals, const Pages* first = nullptr);
  OwnedMemory(const OwnedMemory&) = delete;
  OwnedMemory& operator=(const OwnedMemory&) = delete;
  /// Restores the program's globals to what they held at the start.
  ~OwnedMemory();

  [[nodiscard]] Id content(const Snapshot& snapshot, Id page_id) const {
    const Page& page = pages_[page_id];
    const Id array = snapshot[page.region];
    if (page.region != shared_region && (array == 0 || Placement::is_in(array))) return gone;
    return arrays_.get(array, page.index) ^ page.initial;
  }

  /// A word of a stack that is gone is 0.
  [[nodiscard]] Piece piece(const Snapshot& snapshot, Id page, Id word) const {
    const Id id = content(snapshot, page);
    return {page, word, word == Piece::whole ? id : id == gone ? 0 : contents_.word(id, word)};
  }
  [[nodiscard]] Range bytes_of(const Piece& piece) const {
    const Address page = pages_[piece.page].address;
    const Address word = page + piece.word * sizeof(Address);
    return piece.word == Piece::whole ? Range{page, page + layout::page_size}
                                      : Range{word, word + sizeof(Address)};
  }
  /// The address must be owned, and a multiple of the word's size.
  Piece word_at(const Snapshot& snapshot, Address address) {
    return piece(snapshot, page_at(address), address % layout::page_size / sizeof address);
  }

  /// It is quickest if the pieces are sorted. Words of a stack that is gone are left out.
  void write(Snapshot& snapshot, std::span<const Piece> pieces);
  void write_word(Snapshot& snapshot, Address address, Address word);
  /// In a direct run, which has no snapshots, this changes memory itself.
  void write_bytes(Snapshot& snapshot, Address address, std::span<const std::byte> bytes);
  PageStore& contents() { return contents_; }
  [[nodiscard]] Id page_count() const { return static_cast<Id>(pages_.size()); }
  [[nodiscard]] Region region(Id page) const { return pages_[page].region; }

  /// Prepares a run of the fiber in `slot`. Pages that the run is known to touch are opened now,
  /// which is cheaper than a fault for each.
  void begin_run(const Snapshot& snapshot, layout::Slot slot, std::span<const Piece> known);

  /// In a direct run, makes real memory that of this process.
  void switch_to(ProcessId process) {
    if (process != process_) [[unlikely]]
      swap_frames(process);
  }
  /// The address in the whole system of what the process has at this one.
  [[nodiscard]] Address locate(Address address, ProcessId process) const {
    return process != 0 && is_private(address) ? in_process(address, process) : address;
  }
  /// Gives a process that has no memory yet a copy of another's.
  void copy_process(Snapshot& snapshot, ProcessId from, ProcessId to);
  /// Gives the private pages in the range their first contents. The first process's stacks are
  /// regions, and are left as they are.
  void clear(Snapshot& snapshot, Range range);

  /// Makes memory what the snapshot says, for runs that take no snapshots. Until `begin_run`, pages
  /// stay open once touched, and `read` sees them as they are.
  void begin_untracked(const Snapshot& start);
  /// Makes a whole snapshot of such a run from one that tells only which stacks are in use.
  void save_untracked(Snapshot& snapshot);
  /// A hash of the parts of its stacks that are in use, and perhaps of all its other pages.
  std::uint64_t hash_untracked(const Snapshot& snapshot, bool has_all);
  [[nodiscard]] std::size_t open_bytes() const { return open_pages_.size() * layout::page_size; }
  /// Ends direct runs. `read` then looks at its snapshot again, even if no real run follows.
  void resume_tracking() {
    undo_untracked_writes();
    is_tracking_ = true;
  }

  /// Handles a page fault, by loading the page if it is owned.
  Touch touch(Address address);

  /// Ends the run and lists the pages outside its stack that it changed. Returns the id of its
  /// stack, cleared below `stack_pointer`.
  Id end_run(Address stack_pointer, std::vector<Piece>& writes);

  /// The pages outside its stack that the run touched, in order, as they were before it.
  [[nodiscard]] std::span<const Piece> reads() const { return reads_; }

  /// Reads owned memory as of the snapshot, and other memory as it is. False if it is not mapped.
  bool read(const Snapshot& snapshot, Address address, std::span<std::byte> out);

  /// The pages outside stacks that are not as they were at the start.
  [[nodiscard]] Pages changed_pages(const Snapshot& snapshot) const;

  /// The pages that any run has touched, or that `first` has.
  [[nodiscard]] std::set<Address> known_pages() const;

  /// Every place in the snapshot where this byte stands twice in a row, or last in its page.
  std::vector<Address> find_pairs(const Snapshot& snapshot, std::byte wanted);

  [[nodiscard]] bool owns(Address address) const;

  /// The threads that have used their heap, or whose stack is pointed to from outside it. Their
  /// addresses tell them apart, so symmetry reduction must not swap them.
  [[nodiscard]] ThreadMask escaped() const { return escaped_; }

  /// How often a page has been made accessible, and how often one was compared or put back.
  [[nodiscard]] std::uint64_t pages_opened() const { return pages_opened_; }
  [[nodiscard]] std::uint64_t pages_copied() const { return pages_copied_; }

 private:
  friend bool is_closed_and_clear(Address page);

  struct Page {
    Address address;
    Region region;
    std::uint32_t index;
    /// The page's first content. Snapshots hold `content ^ initial`, so a page that is first seen
    /// late in the search is already right, as 0, in every earlier snapshot.
    Id initial;
    /// The first process's page at this address. The rest are fields of that page alone.
    Id frame;
    /// The page whose content the frame holds while it is open.
    Id occupant;
    Id resident = 0;
    /// What a page of the globals held before rouse took it over.
    Id original = 0;
    bool open = false;
    bool wanted = false;
    bool is_private = false;
  };

  Id page_at(Address address);
  void set_content(Snapshot& snapshot, Id page_id, Id content);
  bool open(Id page_id);
  void open_group(Address address);
  [[nodiscard]] bool is_private(Address address) const;
  Id page_in(Id frame, ProcessId process);
  void swap_frames(ProcessId process);
  std::size_t dead_bytes(Id page_id, const Snapshot& snapshot);
  template <class Visit>
  void for_each_untracked(const Visit& visit);
  void close_unwanted();
  void look_for_escapes(Address page);
  void undo_untracked_writes();
  [[nodiscard]] Id loadable_content(Id page_id) const;

  std::vector<Range> globals_;
  const Pages* first_;
  PageStore contents_;
  ArrayStore arrays_;
  std::vector<Page> pages_;
  std::unordered_map<Address, Id> page_ids_;
  std::uint32_t shared_pages_ = 0;
  /// By a byte and a content, what `find_pairs` has found in it.
  std::map<std::pair<std::byte, Id>, std::vector<std::uint16_t>> pairs_;

  std::array<std::uint32_t, layout::slot_count> stack_depths_{};
  ThreadMask escaped_ = 0;
  bool is_tracking_ = true;
  /// The frames that are accessible.
  std::vector<Id> open_pages_;
  ProcessId process_ = 0;
  /// In a direct run, the pages that have had to leave their frames.
  std::map<Id, std::array<std::byte, layout::page_size>> set_aside_;
  Range running_stack_;
  Snapshot loaded_;
  Region running_ = shared_region;
  std::vector<Piece> reads_;
  std::uint64_t pages_opened_ = 0;
  std::uint64_t pages_copied_ = 0;
};

}  // namespace rouse::core
