#include "core/memory/owned_memory.hpp"

#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "core/memory/clear_block.hpp"
#include "core/memory/size_class.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

using layout::page_size;

/// Every run touches the top of its own stack, so these pages are opened without waiting for a
/// fault.
constexpr std::size_t eager_stack_pages = 2;

OwnedMemory* present_memory = nullptr;

constexpr std::array reserved{layout::arena, layout::system_data};

/// Whether the address lies in memory that rouse has reserved. Any other owned address is one of
/// the program's globals, whose first content must be restored at the end.
bool is_reserved(Address address) {
  return layout::arena.contains(address) || layout::system_data.contains(address);
}

bool reserve(Range range) {
  void* wanted = pointer_to(range.begin);
  return mmap(wanted, range.size(), PROT_NONE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0) == wanted;
}

bool protect(Address begin, std::size_t size, bool accessible) {
  return mprotect(pointer_to(begin), size, accessible ? PROT_READ | PROT_WRITE : PROT_NONE) == 0;
}

/// Reads by a system call, which answers a bad address with an error and not with a fault.
bool read_unowned(Address address, std::span<std::byte> out) {
  const iovec to{out.data(), out.size()};
  const iovec from{pointer_to(address), out.size()};
  if (process_vm_readv(gettid(), &to, 1, &from, 1, 0) >= 0) return true;
  if (errno == EFAULT) return false;
  // Some sandboxes forbid that call.
  unsigned char resident = 0;
  if (mincore(pointer_to(layout::page_start(address)), 1, &resident) != 0) return false;
  std::memcpy(out.data(), pointer_to(address), out.size());
  return true;
}

}  // namespace

OwnedMemory::OwnedMemory(std::vector<Range> globals, const Pages* first)
    : globals_(std::move(globals)), first_(first) {
  if (static_cast<std::size_t>(getpagesize()) != page_size)
    throw Error("rouse needs a kernel with pages of 4 KiB");
  for (const Range& range : reserved) {
    const Range last_page{range.end - page_size, range.end};
    if (!reserve(processor::reserves_arena ? range : last_page))
      throw_system_error("cannot reserve address space for the checked code (is ulimit -v set?)");
  }
  for (const Range& range : globals_) protect(range.begin, range.size(), false);
  present_memory = this;
}

OwnedMemory::~OwnedMemory() {
  present_memory = nullptr;
  undo_untracked_writes();
  for (const Range& range : reserved) {
    const Address begin = processor::reserves_arena ? range.begin : range.end - page_size;
    munmap(pointer_to(begin), range.end - begin);
  }
  for (const Range& range : globals_) protect(range.begin, range.size(), true);
  for (const Page& page : pages_) {
    if (process_at(page.address) != 0) continue;
    if (!is_reserved(page.address)) {
      contents_.restore(pointer_to(page.address), page.resident, page.original);
    } else if (!processor::reserves_arena) {
      munmap(pointer_to(page.address), page_size);
    }
  }
}

bool OwnedMemory::owns(Address address) const {
  return layout::in_heap(address) || layout::in_stack(address) ||
         layout::runtime_data.contains(address) || layout::system_data.contains(address) ||
         std::any_of(globals_.begin(), globals_.end(),
                     [&](const Range& range) { return range.contains(address); });
}

bool OwnedMemory::is_private(Address address) const {
  return layout::system_data.contains(address) ? layout::page_rights.contains(address)
                                               : owns(address);
}

Id OwnedMemory::page_in(Id frame, ProcessId process) {
  if (process == 0 || !pages_[frame].is_private) return frame;
  const Address address = in_process(pages_[frame].address, process);
  const auto [entry, added] = page_ids_.try_emplace(address, static_cast<Id>(pages_.size()));
  if (added) {
    pages_.push_back(
        {address, shared_region, shared_pages_++, pages_[frame].initial, frame, frame});
    pages_.back().is_private = true;
  }
  return entry->second;
}

Id OwnedMemory::page_at(Address address) {
  address = layout::page_start(address);
  if (process_at(address) != 0)
    return page_in(page_at(local_address(address)), process_at(address));
  const auto [entry, added] = page_ids_.try_emplace(address, static_cast<Id>(pages_.size()));
  if (!added) return entry->second;

  // A failure is ignored here, because opening the page will then fail and be reported.
  if (!processor::reserves_arena && is_reserved(address)) reserve({address, address + page_size});
  Page page{address, shared_region, 0, 0, entry->second, entry->second};
  page.is_private = is_private(address);
  if (layout::in_stack(address)) {
    const layout::Slot slot = layout::slot_at(address);
    page.region = region_of_slot(slot);
    page.index = static_cast<std::uint32_t>((layout::top(slot) - address) / page_size - 1);
    stack_depths_[slot] = std::max<std::uint32_t>(stack_depths_[slot], layout::top(slot) - address);
  } else {
    page.index = shared_pages_++;
  }
  if (!is_reserved(address) && protect(address, page_size, true)) {
    page.original = page.initial = page.resident = contents_.save(pointer_to(address), 0);
    protect(address, page_size, false);
  }
  if (first_ != nullptr && first_->contains(address))
    page.initial = contents_.save(first_->at(address).data(), 0);
  pages_.push_back(page);
  return entry->second;
}

OwnedMemory::Pages OwnedMemory::changed_pages(const Snapshot& snapshot) const {
  Pages changed;
  for (Id id = 0; id < pages_.size(); ++id) {
    if (pages_[id].region == shared_region && content(snapshot, id) != pages_[id].initial)
      contents_.read(content(snapshot, id), 0, changed[pages_[id].address]);
  }
  return changed;
}

std::set<Address> OwnedMemory::known_pages() const {
  std::set<Address> known;
  for (const Page& page : pages_) {
    if (process_at(page.address) == 0) known.insert(page.address);
  }
  if (first_ == nullptr) return known;
  for (const auto& [address, bytes] : *first_) known.insert(address);
  return known;
}

std::vector<Address> OwnedMemory::find_pairs(const Snapshot& snapshot, std::byte wanted) {
  std::vector<Address> places;
  for (Id id = 0; id < pages_.size(); ++id) {
    const Id present = content(snapshot, id);
    if (present == gone) continue;
    const auto [known, is_new] = pairs_.try_emplace({wanted, present});
    if (is_new) {
      std::vector<std::byte> bytes(page_size + 1, wanted);
      contents_.read(present, 0, std::span{bytes}.first(page_size));
      for (std::size_t at = 0; at < page_size; ++at) {
        if (bytes[at] == wanted && bytes[at + 1] == wanted) known->second.push_back(at);
      }
    }
    for (const Address offset : known->second) places.push_back(pages_[id].address + offset);
  }
  return places;
}

void OwnedMemory::set_content(Snapshot& snapshot, Id page_id, Id content) {
  const Page& page = pages_[page_id];
  snapshot.set(page.region, arrays_.set(snapshot[page.region], page.index, content ^ page.initial));
}

void OwnedMemory::write(Snapshot& snapshot, std::span<const Piece> pieces) {
  for (std::size_t count = 0; !pieces.empty(); pieces = pieces.subspan(count)) {
    const Piece& first = pieces.front();
    count = 1;
    if (first.word == Piece::whole) {
      set_content(snapshot, first.page, static_cast<Id>(first.value));
      continue;
    }
    while (count < pieces.size() && pieces[count].page == first.page) ++count;
    if (const Id before = content(snapshot, first.page); before != gone)
      set_content(snapshot, first.page, contents_.with_words(before, pieces.first(count)));
  }
}

void OwnedMemory::write_word(Snapshot& snapshot, Address address, Address word) {
  const Piece piece{page_at(address), static_cast<Id>(address % page_size / sizeof word), word};
  write(snapshot, {&piece, 1});
}

void OwnedMemory::write_bytes(Snapshot& snapshot, Address address,
                              std::span<const std::byte> bytes) {
  if (!is_tracking_) {
    if (is_private(local_address(address))) switch_to(process_at(address));
    return void(std::memcpy(pointer_to(local_address(address)), bytes.data(), bytes.size()));
  }
  while (!bytes.empty()) {
    const std::size_t offset = address % sizeof(Address);
    const std::size_t size = std::min(bytes.size(), sizeof(Address) - offset);
    Address word = 0;
    const std::span<std::byte> whole = std::as_writable_bytes(std::span{&word, 1});
    read(snapshot, address - offset, whole);
    std::memcpy(&whole[offset], bytes.data(), size);
    write_word(snapshot, address - offset, word);
    address += size;
    bytes = bytes.subspan(size);
  }
}

Id OwnedMemory::loadable_content(Id page_id) const {
  const Id wanted = content(loaded_, page_id);
  return wanted == gone ? 0 : wanted;
}

bool is_closed_and_clear(Address page) {
  OwnedMemory& memory = *present_memory;
  if (memory.is_tracking_) return false;
  // A run with snapshots would have to clear the page, so this one must not pass for a short run.
  ++memory.pages_copied_;
  const auto known = memory.page_ids_.find(page);
  if (known == memory.page_ids_.end())
    return memory.first_ == nullptr || !memory.first_->contains(page);
  const Id frame = known->second;
  return !memory.pages_[frame].open &&
         memory.loadable_content(memory.page_in(frame, memory.process_)) == 0;
}

bool OwnedMemory::open(Id page_id) {
  Page& frame = pages_[pages_[page_id].frame];
  if (!frame.open) {
    if (!protect(frame.address, page_size, true)) return false;
    frame.open = true;
    ++pages_opened_;
    open_pages_.push_back(frame.frame);
  }
  const Id wanted = loadable_content(page_id);
  contents_.restore(pointer_to(frame.address), frame.resident, wanted);
  frame.resident = wanted;
  frame.occupant = page_id;
  return true;
}

void OwnedMemory::swap_frames(ProcessId process) {
  process_ = process;
  for (const Id frame : open_pages_) {
    if (!pages_[frame].is_private) continue;
    const Id next = page_in(frame, process);
    std::byte* bytes = pointer_to(pages_[frame].address);
    std::memcpy(set_aside_[std::exchange(pages_[frame].occupant, next)].data(), bytes, page_size);
    if (const auto kept = set_aside_.find(next); kept != set_aside_.end()) {
      std::memcpy(bytes, kept->second.data(), page_size);
    } else {
      contents_.load(bytes, loadable_content(next));
    }
    ++pages_copied_;
  }
}

void OwnedMemory::copy_process(Snapshot& snapshot, ProcessId from, ProcessId to) {
  if (!is_tracking_) switch_to(from);
  Snapshot& contents = is_tracking_ ? snapshot : loaded_;
  for (Id id = 0, count = page_count(); id < count; ++id) {
    const Page page = pages_[id];
    if (!page.is_private || process_at(page.address) != from) continue;
    if (!is_tracking_ && pages_[page.frame].open) {
      std::memcpy(set_aside_[page_in(page.frame, to)].data(),
                  pointer_to(local_address(page.address)), page_size);
      ++pages_copied_;
    } else if (const Id present = content(contents, id);
               present != gone && present != page.initial) {
      set_content(contents, page_in(page.frame, to), present);
    }
  }
}

void OwnedMemory::clear(Snapshot& snapshot, Range range) {
  for (Id id = 0; id < pages_.size(); ++id) {
    const Page& page = pages_[id];
    if (!page.is_private || page.region != shared_region || !range.contains(page.address)) continue;
    set_content(is_tracking_ ? snapshot : loaded_, id, page.initial);
    if (is_tracking_) continue;
    set_aside_.erase(id);
    if (const Page& frame = pages_[page.frame]; frame.open && frame.occupant == id)
      contents_.load(pointer_to(frame.address), page.initial);
  }
}

void OwnedMemory::close_unwanted() {
  std::sort(open_pages_.begin(), open_pages_.end(),
            [&](Id a, Id b) { return pages_[a].address < pages_[b].address; });
  Range run;
  const auto flush = [&] {
    if (run.size() > 0 && !protect(run.begin, run.size(), false)) {
      throw_system_error("cannot protect the checked code's memory");
    }
  };
  for (const Id id : open_pages_) {
    Page& page = pages_[id];
    page.open = std::exchange(page.wanted, false);
    if (page.open) continue;
    if (page.address != run.end) {
      flush();
      run.begin = page.address;
    }
    run.end = page.address + page_size;
  }
  flush();
  std::erase_if(open_pages_, [&](Id id) { return !pages_[id].open; });
}

void OwnedMemory::begin_run(const Snapshot& snapshot, layout::Slot slot,
                            std::span<const Piece> known) {
  undo_untracked_writes();
  is_tracking_ = true;
  loaded_ = snapshot;
  const Placement placement = snapshot.placement(slot);
  process_ = placement.process;
  running_ = region_of_slot(slot);
  running_stack_ = layout::stack(placement.slot);
  reads_.clear();

  const auto is_wanted = [&](Id page) -> bool& { return pages_[pages_[page].frame].wanted; };
  const auto want = [&](Id page) {
    if (!open(page)) throw_system_error("cannot map the checked code's memory");
    is_wanted(page) = true;
  };
  const auto want_as_read = [&](Id page) {
    if (is_wanted(page)) return;
    reads_.push_back(piece(snapshot, page, Piece::whole));
    // The stack of a finished thread stays closed, so that the run faults on it and the use is
    // reported.
    if (reads_.back().value != gone) want(page);
  };
  for (const Piece& first : known) want_as_read(first.page);
  for (std::size_t i = 1; i <= eager_stack_pages; ++i) {
    const Id page = page_at(placement.stack().end - i * page_size);
    process_ != 0 ? want_as_read(page) : want(page);
  }
  close_unwanted();
}

void OwnedMemory::undo_untracked_writes() {
  if (is_tracking_) return;
  set_aside_.clear();
  pages_copied_ += open_pages_.size();
  for (const Id id : open_pages_)
    contents_.load(pointer_to(pages_[id].address), pages_[id].resident);
}

void OwnedMemory::begin_untracked(const Snapshot& start) {
  loaded_ = start;
  process_ = 0;
  if (std::exchange(is_tracking_, false)) return close_unwanted();
  for (const Id id : open_pages_) {
    pages_[id].occupant = id;
    pages_[id].resident = loadable_content(id);
  }
  undo_untracked_writes();
}

/// How many bytes at the start of the page lie below a stack pointer.
std::size_t OwnedMemory::dead_bytes(Id page_id, const Snapshot& snapshot) {
  const Page page = pages_[page_id];
  const Address local = local_address(page.address);
  if (!layout::in_stack(local)) return 0;
  if (page.region != shared_region &&
      (snapshot[page.region] == 0 || Placement::is_in(snapshot[page.region])))
    return page_size;
  Address bottom = 0;
  read(snapshot, page.address - local + layout::saved_context(layout::slot_at(local)),
       std::as_writable_bytes(std::span{&bottom, 1}));
  return std::clamp(bottom, local, local + page_size) - local;
}

/// Calls `visit` with each page that a direct run may have changed, and with its bytes.
template <class Visit>
void OwnedMemory::for_each_untracked(const Visit& visit) {
  for (auto& [id, bytes] : set_aside_) {
    if (pages_[pages_[id].frame].occupant != id) visit(id, bytes.data());
  }
  // By index, since reading a stack pointer can open another page.
  for (std::size_t i = 0; i < open_pages_.size(); ++i)  // NOLINT(modernize-loop-convert)
    visit(pages_[open_pages_[i]].occupant, pointer_to(pages_[open_pages_[i]].address));
}

void OwnedMemory::save_untracked(Snapshot& snapshot) {
  Snapshot whole = loaded_;
  for (Region region = shared_region + 1; region < whole.size(); ++region) {
    if (Placement::is_in(whole[region])) whole.set(region, 0);
  }
  for_each_untracked([&](Id id, std::byte* bytes) {
    std::memset(bytes, 0, dead_bytes(id, snapshot));
    Page& frame = pages_[pages_[id].frame];
    const Id saved = contents_.save(bytes, frame.resident);
    if (frame.occupant == id) frame.resident = saved;
    set_content(whole, id, saved);
  });
  for (Region region = shared_region + 1; region < std::max(whole.size(), snapshot.size());
       ++region) {
    if (snapshot[region] == 0 || Placement::is_in(snapshot[region]))
      whole.set(region, snapshot[region]);
  }
  pages_copied_ += 2 * (open_pages_.size() + set_aside_.size());
  snapshot = loaded_ = whole;
}

std::uint64_t OwnedMemory::hash_untracked(const Snapshot& snapshot, bool has_all) {
  std::uint64_t hash = 0;
  for_each_untracked([&](Id id, const std::byte* bytes) {
    const Address address = pages_[id].address;
    if (!has_all && !layout::in_stack(local_address(address))) return;
    if (const std::size_t dead = dead_bytes(id, snapshot); dead < page_size)
      hash += XXH3_64bits_withSeed(bytes + dead, page_size - dead, address + dead);
  });
  if (has_all) pages_copied_ += (open_pages_.size() + set_aside_.size()) / 2;
  return hash;
}

/// A large block is opened in groups of pages, which spares faults and mappings.
void OwnedMemory::open_group(Address address) {
  constexpr std::size_t group_size = 16 * page_size;
  if (!processor::reserves_arena || !layout::in_heap(address) ||
      SizeClass::holding(address).slot_size < 2 * group_size)
    return;
  const Address group = address / group_size * group_size;
  if (!protect(group, group_size, true)) return;
  ++pages_opened_;
  for (Address at = group; at < group + group_size; at += page_size) {
    const Id id = page_at(at);
    if (std::exchange(pages_[id].open, true)) continue;
    open_pages_.push_back(id);
    open(page_in(id, process_));
  }
}

OwnedMemory::Touch OwnedMemory::touch(Address address) {
  if (!owns(address)) return Touch::not_owned;
  const Id frame = page_at(address);
  if (pages_[frame].open) return Touch::not_owned;
  const Id id = page_in(frame, process_);
  if (is_tracking_ && pages_[id].region != running_) {
    const Id before = content(loaded_, id);
    reads_.push_back({id, Piece::whole, before});
    if (before == gone) return Touch::dead_stack;
  }
  if (!is_tracking_) open_group(address);
  if (!is_tracking_ && pages_[frame].open) return Touch::loaded;
  return open(id) ? Touch::loaded : Touch::out_of_mappings;
}

void OwnedMemory::look_for_escapes(Address page) {
  const auto note = [&](Address address) {
    const layout::Slot slot = layout::slot_at(address);
    if (slot != layout::probe_slot) escaped_ |= presence_bit(slot - 1);
  };
  if (layout::in_heap(page)) note(page);
  // Scans conservatively for pointers, at any alignment and with any tag in their top two bytes.
  // The sixth byte of an address in the arena is between 0x20 and 0x2f.
  constexpr std::size_t address_size = 6;
  const auto* bytes = pointer_to<const std::uint8_t>(page);
  for (std::size_t at = address_size - 1; at < page_size; ++at) {
    // Most of a page is zeros.
    while (at % sizeof(Address) == 0 && at + sizeof(Address) < page_size &&
           *pointer_to<Address>(page + at) == 0)
      at += sizeof(Address);
    if ((bytes[at] & 0xf0U) != layout::arena.begin >> 40U) continue;
    Address value = 0;
    std::memcpy(&value, bytes + at - (address_size - 1), address_size);
    // Other bytes can look like an address, though seldom like one in the part of a stack that is
    // used.
    if (layout::in_stack(value) &&
        layout::top(layout::slot_at(value)) - value <= stack_depths_[layout::slot_at(value)] &&
        !(layout::in_stack(page) && layout::slot_at(page) == layout::slot_at(value)))
      note(value);
  }
}

Id OwnedMemory::end_run(Address stack_pointer, std::vector<Piece>& writes) {
  writes.clear();
  pages_copied_ += open_pages_.size();
  for (const Id frame : open_pages_) {
    Page& page = pages_[frame];
    const Id id = page.occupant;
    const bool own = pages_[id].region == running_;
    if (running_stack_.contains(page.address) && page.address < stack_pointer) {
      std::memset(pointer_to(page.address), 0, std::min(page_size, stack_pointer - page.address));
    }
    const Id after = contents_.save(pointer_to(page.address), page.resident);
    if (std::exchange(page.resident, after) == after) continue;
    if (own) {
      set_content(loaded_, id, after);
    } else {
      writes.push_back({id, Piece::whole, after});
      if (id == frame) look_for_escapes(page.address);
    }
  }
  return loaded_[running_];
}

bool OwnedMemory::read(const Snapshot& snapshot, Address address, std::span<std::byte> out) {
  while (!out.empty()) {
    const std::size_t offset = address % page_size;
    const std::span<std::byte> part = out.first(std::min(out.size(), page_size - offset));
    const Address local = local_address(address);
    if (!owns(local)) {
      if (!read_unowned(address, part)) return false;
    } else if (is_tracking_) {
      const Id id = content(snapshot, page_at(address));
      if (id == gone) return false;
      contents_.read(id, offset, part);
    } else if (process_at(address) == process_ || !is_private(local)) {
      std::memcpy(part.data(), pointer_to(local), part.size());
    } else if (const auto kept = set_aside_.find(page_at(address)); kept != set_aside_.end()) {
      std::memcpy(part.data(), &kept->second[offset], part.size());
    } else {
      contents_.read(loadable_content(page_at(address)), offset, part);
    }
    address += part.size();
    out = out.subspan(part.size());
  }
  return true;
}

}  // namespace rouse::core
