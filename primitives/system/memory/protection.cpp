#include "primitives/system/memory/protection.hpp"

#include <sys/mman.h>

#include "primitives/system/files/tree.hpp"
#include "primitives/system/signals/signals.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

/// Beyond this, the history of accesses would cost more than such a race is likely.
constexpr size_t most_racing_bytes = 64 * page_size;

/// Linux orders all changes to mappings. Here that holds within one file or one block.
const void* channel_of_pages(Address page) {
  const size_t unit =
      core::layout::in_heap(page) ? core::SizeClass::holding(page).slot_size : largest_file;
  return core::layout::file_contents.contains(page) ? &rights::of_file(page / unit * unit)
                                                    : &rights::of(page / unit * unit);
}

/// A plain access is no step, so no search could put the change just before it. The change counts
/// as an access instead: as a free if it unmaps, as a write if reading becomes possible or
/// impossible, and otherwise as a read.
void note_change(Address page, rights::Denials before, rights::Denials after) {
  size_t size = page_size;
  if (core::layout::in_heap(page)) {
    const core::SizeClass size_class = core::SizeClass::holding(page);
    const size_t past_page = page % size_class.slot_size + 1;
    size = std::min(size, std::max<size_t>(size_class.tag(page), past_page) - past_page);
  }
  rights::of(page) = 0;
  if (core::layout::file_contents.contains(page)) rights::of_file(page) = 0;
  if ((after & ~before & rights::unmapped) != 0) {
    rouse_fiber_access(core::pointer_to(page), size, core::AccessKind::free);
  } else if (rights::forbid(before, false) != rights::forbid(after, false)) {
    note_write(core::pointer_to(page), size);
  } else if (rights::forbid(before, true) != rights::forbid(after, true)) {
    note_read(core::pointer_to(page), size);
  }
}

}  // namespace

rights::Denials denials_of(int protection) {
  if ((protection & PROT_EXEC) != 0) refuse("maps code");
  return (protection & PROT_WRITE) != 0  ? 0
         : (protection & PROT_READ) != 0 ? rights::no_writes
                                         : by_protection;
}

void change_rights(core::Range pages, rights::Denials mask, rights::Denials added, bool are_new) {
  const bool denies = added != 0 && pages.size() > 0;
  if (!rights::covers(pages.begin)) {
    if (denies) assume(core::Assumption::mapping_protection);
    return;
  }
  if (denies && !abilities.guards_pages && checks(Check::page_rights)) learn(page_guards_import);
  if (!abilities.guards_pages) return;
  acquire(channel_of_pages(pages.begin));
  // A file may grow while its pages are in use, as other calls tell the threads of its size.
  bool can_race = !are_new && (denies || mask == by_protection) && ask(Op::is_alone) == 0;
  // What a process may do with shared pages is nothing to the others, and an access does not say
  // whose it was.
  const bool is_own_view = abilities.forks && mask != rights::beyond_file &&
                           core::layout::file_contents.contains(pages.begin);
  if (is_own_view && is_alone_in_process()) can_race = false;
  if (can_race && (is_own_view || pages.size() > most_racing_bytes ||
                   pages.begin < core::layout::system_data.begin ||
                   handles_fault(added == rights::beyond_file ? SIGBUS : SIGSEGV))) {
    assume(core::Assumption::mapping_protection);
    can_race = false;
  }
  for (Address page = pages.begin; page < pages.end; page += page_size) {
    const rights::Denials before = denials_at(page);
    const rights::Denials after = (before & ~mask) | added;
    if (can_race) note_change(page, before, after);
    // Where a file ends is the same for every process.
    const bool is_files = core::layout::file_contents.contains(page);
    rights::of(page) = is_files ? after & ~rights::beyond_file : after;
    if (is_files)
      rights::of_file(page) = (mask == rights::beyond_file ? after : before) & rights::beyond_file;
  }
  release(channel_of_pages(pages.begin));
}

}  // namespace rouse::posix::os
