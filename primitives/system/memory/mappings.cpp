// mmap(2) and its relatives. A mapping is a block of the heap, so that a use after its end is seen.
// But a shared one of a file is the file's own bytes, and has the same address every time. Among
// several processes, a shared anonymous one is a file too.

#include "primitives/system/memory/mappings.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>

#include <cstring>

#include "core/memory/clear_block.hpp"
#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/files/power.hpp"
#include "primitives/system/files/stored_file.hpp"
#include "primitives/system/memory/protection.hpp"
#include "primitives/system/processes/processes.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix::os {
namespace {

using core::Range;
using core::layout::page_end;

/// What is left of one call of mmap, or a part of that.
struct Mapping {
  Range pages;
  /// The block that it lies in, or 0.
  Address block;
  /// Its file, if it has one, and the place there of its first page.
  size_t offset;
  std::uint32_t inode;
  std::uint16_t is_shared;
  std::uint16_t may_write;

  [[nodiscard]] Mapping part(Range kept) const {
    return {kept, block, offset + (kept.begin - pages.begin), inode, is_shared, may_write};
  }
  /// Where its pages begin that the file does not have.
  [[nodiscard]] Address end_of_file() const {
    const size_t size = page_end(os::inode(inode).size);
    return pages.begin + std::min(pages.size(), size - std::min(size, offset));
  }
};

Table<Mapping, 1024>& mappings(ProcessId process = core::running_process) {
  return part_of<Table<Mapping, 1024>>(process, Part::mappings);
}

Mapping* mapping_at(Address address) {
  return mappings().find([&](const Mapping& each) { return each.pages.contains(address); });
}

void enter_mapping(const Mapping& mapping, ProcessId process = core::running_process) {
  if (mapping.inode != 0) hold(mapping.inode), ++inode(mapping.inode).mappings;
  mappings(process).add(mapping, "1,024 mappings");
}

/// Calls `visit` with each stretch of the pages that lies in the same mappings, and with their
/// number.
template <class Visit>
void for_each_stretch(Range pages, const Visit& visit) {
  for (Range stretch{pages.begin, pages.end}; stretch.begin < pages.end;
       stretch = {stretch.end, pages.end}) {
    int count = 0;
    for (const Mapping& each : mappings()) {
      count += each.pages.contains(stretch.begin) ? 1 : 0;
      for (const Address edge : {each.pages.begin, each.pages.end}) {
        if (edge > stretch.begin) stretch.end = std::min(stretch.end, edge);
      }
    }
    visit(stretch, count);
  }
}

/// Two mappings of a file have the same pages here, which then allow what either does.
void protect_pages(Range pages, rights::Denials denials, bool are_new) {
  for_each_stretch(pages, [&](Range stretch, int count) {
    if (count <= 1)
      return change_rights(stretch, are_new ? every_denial : by_protection, denials, are_new);
    if (denials != (denials_at(stretch.begin) & by_protection))
      assume(core::Assumption::mapping_protection);
    change_rights(stretch, by_protection & ~denials, 0, true);
  });
}

/// A private mapping lies in the memory of its process, which alone can change that.
void fit_to_file(const Mapping& mapping, bool is_new) {
  const Address end = mapping.end_of_file();
  if (end > mapping.pages.begin)
    change_rights({mapping.pages.begin, end}, rights::beyond_file, 0, is_new);
  if (end < mapping.pages.end)
    change_rights({end, mapping.pages.end}, rights::beyond_file, rights::beyond_file, is_new);
}

/// Gives the zeroed pages of a private mapping what its file holds.
void copy_from_file(const Mapping& mapping) {
  if (mapping.inode == 0) return;
  acquire(&inode(mapping.inode));
  core::processor::move_bytes(core::pointer_to(mapping.pages.begin),
                              bytes_of(mapping.inode) + mapping.offset,
                              mapping.end_of_file() - mapping.pages.begin);
}

Result add_mapping(const Mapping& mapping, rights::Denials denials) {
  if (mapping.inode != 0 && mapping.offset + mapping.pages.size() > largest_file)
    pass_limit("256 MiB in a file");
  mapping.block != 0 ? copy_from_file(mapping) : acquire(&inode(mapping.inode));
  enter_mapping(mapping);
  protect_pages(mapping.pages, denials, true);
  if (mapping.inode != 0) fit_to_file(mapping, true);
  return abi::word(mapping.pages.begin);
}

/// `block` is not used on failure.
Result map(SystemCall& /*call*/, Address block, size_t size, int protection, int flags,
           int descriptor, off_t offset) {
  const bool is_shared = (flags & MAP_TYPE) != MAP_PRIVATE;
  Mapping made{{block, block + size}, block, 0, 0, is_shared, 1};
  const auto map_zeros = [&] {
    return block != 0 ? add_mapping(made, denials_of(protection))
                      : map_shared(make_shared_memory(size), 0, size, protection, true);
  };
  if (meets_fault(Fault::alloc, "there is no memory for a mapping")) return -ENOMEM;
  if ((flags & MAP_ANONYMOUS) != 0) return map_zeros();
  const Held held(descriptor);
  auto* file = held.as<StoredFile>();
  if (held && held->kind == Kind::device) {
    struct stat status {};
    held->describe(status);
    return status.st_rdev == makedev(1, 5) ? map_zeros() : -ENODEV;
  }
  if (file == nullptr || inode(file->inode_id).is_folder()) return held.error(ENODEV);
  if (!file->may_read() || (is_shared && (protection & PROT_WRITE) != 0 && !file->may_write()))
    return -EACCES;
  if (is_shared) return map_shared(file->inode_id, offset, size, protection, file->may_write());
  made.offset = offset;
  made.inode = file->inode_id;
  return add_mapping(made, denials_of(protection));
}

void zero_pages(Range pages) {
  for (Address page = pages.begin; page < pages.end; page += page_size) {
    if (denials_at(page) == 0) note_write(core::pointer_to(page), page_size);
  }
  core::clear_block(pages);
}

/// Allocators commit and give back parts of a region that they have reserved in this way.
Result map_again(SystemCall& /*call*/, Address address, size_t size, int protection, int flags) {
  const Mapping* old = mapping_at(address);
  if (address % page_size != 0) return -EINVAL;
  if (old != nullptr && (flags & MAP_FIXED_NOREPLACE) != 0) return -EEXIST;
  if (old == nullptr || old->inode != 0 || old->is_shared != 0 || address + size > old->pages.end ||
      (flags & (MAP_TYPE | MAP_ANONYMOUS)) != (MAP_PRIVATE | MAP_ANONYMOUS))
    refuse("maps memory at a fixed address");
  zero_pages({address, address + size});
  protect_pages({address, address + size}, denials_of(protection), false);
  return abi::word(address);
}

long map_memory(Address hint, size_t size, int protection, int flags, int descriptor,
                off_t offset) {
  const int sharing = flags & MAP_TYPE;
  if (size == 0 || offset < 0 || offset % page_size != 0 || sharing == 0 ||
      sharing > MAP_SHARED_VALIDATE)
    return errno_status(EINVAL);
  size = page_end(size);
  if ((flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)) != 0)
    return Entry<map_again>::call(hint, size, protection, flags);
  const bool is_anonymous = (flags & MAP_ANONYMOUS) != 0;
  if (!is_anonymous && descriptor < 0) return errno_status(EBADF);
  void* block = (is_anonymous && !abilities.forks) || sharing == MAP_PRIVATE
                    ? allocate(size, page_size)
                    : nullptr;
  const long result =
      Entry<map>::call(core::address_of(block), size, protection, flags, descriptor, offset);
  if (result == -1) deallocate(block);
  return result;
}

/// Takes pages that lie in the mapping out of it.
void cut_mapping(Mapping* mapping, Range pages) {
  const Mapping whole = *mapping;
  mappings().erase(mapping);
  for (const Range rest :
       {Range{whole.pages.begin, pages.begin}, Range{pages.end, whole.pages.end}}) {
    if (rest.size() > 0) enter_mapping(whole.part(rest));
  }
  if (whole.block != 0 &&
      mappings().find([&](const Mapping& each) { return each.block == whole.block; }) == nullptr) {
    change_rights(pages, 0, 0, true);
    deallocate(core::pointer_to(whole.block));
  } else {
    for_each_stretch(pages, [](Range stretch, int count) {
      count == 0 ? change_rights(stretch, every_denial, rights::unmapped)
                 : change_rights(stretch, 0, 0);
    });
  }
  if (whole.inode != 0) --inode(whole.inode).mappings, let_go(whole.inode);
}

Result unmap(SystemCall& /*call*/, Address address, size_t size) {
  if (address % page_size != 0 || size == 0) return -EINVAL;
  unmap_pages({address, address + page_end(size)});
  return 0;
}

/// `block` is for a mapping that must move, and is otherwise not used.
Result remap(SystemCall& /*call*/, Address address, size_t old_size, size_t size, Address block) {
  const Range pages{address, address + old_size};
  const Mapping* found = mapping_at(address);
  bool has_hole = found == nullptr;
  for_each_stretch(pages, [&](Range /*stretch*/, int count) { has_hole |= count == 0; });
  if (has_hole) return -EFAULT;
  if (size <= old_size) return unmap_pages({address + size, pages.end}), abi::word(address);
  const rights::Denials denials = denials_at(address) & by_protection;
  if (found->block == 0)
    return add_mapping(found->part({pages.end, address + size}), denials), abi::word(address);
  if (block == 0) return -ENOMEM;
  Mapping moved = found->part(pages);
  moved.pages = {block, block + size};
  moved.block = block;
  add_mapping(moved, denials);
  core::processor::move_bytes(core::pointer_to(block), core::pointer_to(address), old_size);
  unmap_pages(pages);
  return abi::word(block);
}

long remap_memory(Address address, size_t old_size, size_t size, int flags) {
  if (address % page_size != 0 || size == 0) return errno_status(EINVAL);
  if ((flags & ~MREMAP_MAYMOVE) != 0 || old_size == 0)
    refuse("has mremap copy a mapping or fix its address");
  const bool moves =
      flags != 0 && page_end(size) > page_end(old_size) && core::layout::in_heap(address);
  void* block = moves ? allocate(page_end(size), page_size) : nullptr;
  const long result =
      Entry<remap>::call(address, page_end(old_size), page_end(size), core::address_of(block));
  if (result != abi::word(block)) deallocate(block);
  return result;
}

/// Whether some of the pages are known to be unmapped. Outside mappings, only the heap tells.
bool has_unmapped(Range pages) {
  bool has_one = pages.begin == 0 && pages.size() > 0;
  for_each_stretch(pages, [&](Range stretch, int count) {
    has_one |= count == 0 && (core::layout::file_contents.contains(stretch.begin) ||
                              (denials_at(stretch.begin) & rights::unmapped) != 0 ||
                              (core::layout::in_heap(stretch.begin) &&
                               core::SizeClass::holding(stretch.begin).slot_size > page_size &&
                               core::SizeClass::holding(stretch.begin).tag(stretch.begin) == 0));
  });
  return has_one;
}

Result protect(SystemCall& /*call*/, Address address, size_t size, int protection) {
  const Range pages{address, address + page_end(size)};
  if (address % page_size != 0) return -EINVAL;
  if (has_unmapped(pages)) return -ENOMEM;
  const auto allows_writes = [&](const Mapping& each) {
    return each.pages.contains(address) && each.may_write != 0;
  };
  if ((protection & PROT_WRITE) != 0 && is_mapped(address) &&
      mappings().find(allows_writes) == nullptr)
    return -EACCES;
  protect_pages(pages, denials_of(protection), false);
  return 0;
}

Result advise(SystemCall& /*call*/, Address address, size_t size, int advice) {
  const Range pages{address, address + page_end(size)};
  if (address % page_size != 0) return -EINVAL;
  if (has_unmapped(pages)) return -ENOMEM;
  for_each_stretch(pages, [&](Range stretch, int /*count*/) {
    const Mapping* mapping = mapping_at(stretch.begin);
    if (advice != (mapping != nullptr && mapping->is_shared != 0 ? MADV_REMOVE : MADV_DONTNEED))
      return;
    zero_pages(stretch);
    if (mapping != nullptr && mapping->is_shared == 0) copy_from_file(mapping->part(stretch));
  });
  return 0;
}

/// For mlock. No page is ever swapped out.
Result expect_mapped(SystemCall& /*call*/, Address address, size_t size) {
  return has_unmapped({core::layout::page_start(address), page_end(address + size)}) ? -ENOMEM : 0;
}

/// A shared page is the file's own bytes, so all that is left to do is to sync the file.
Result flush_mapping(SystemCall& call, Address address, size_t size, bool waits) {
  if (const Result error = expect_mapped(call, address, size)) return error;
  if (const Mapping* mapping = mapping_at(address);
      waits && mapping != nullptr && mapping->block == 0) {
    const size_t offset = mapping->offset + (address - mapping->pages.begin);
    sync_pages(mapping->inode, offset, offset + page_end(size));
  }
  return 0;
}

long synchronise(Address address, size_t size, int flags) {
  if (address % page_size != 0 || (flags & ~(MS_ASYNC | MS_SYNC | MS_INVALIDATE)) != 0 ||
      (flags & (MS_ASYNC | MS_SYNC)) == (MS_ASYNC | MS_SYNC))
    return errno_status(EINVAL);
  return Entry<flush_mapping>::call(address, size, (flags & MS_SYNC) != 0);
}

}  // namespace

Result map_shared(InodeId id, size_t offset, size_t size, int protection, bool may_write) {
  const Address begin = core::address_of(bytes_of(id)) + offset;
  const Address end = begin + size;
  // The file's bytes go on, and so an overrun would pass unseen.
  if (abilities.forks && offset + size < largest_file && !is_mapped(end))
    change_rights({end, end + page_size}, by_protection, by_protection, true);
  return add_mapping({{begin, end}, 0, offset, id, 1, may_write}, denials_of(protection));
}

void unmap_pages(Range pages) {
  // Of several mappings of the same pages, it is most likely the one of just this size.
  if (Mapping* same = mappings().find([&](const Mapping& each) {
        return each.pages.begin == pages.begin && each.pages.end == pages.end;
      }))
    return cut_mapping(same, pages);
  for_each_stretch(pages, [](Range stretch, int count) {
    if (count > 0) cut_mapping(mapping_at(stretch.begin), stretch);
  });
}

bool is_mapped(Address address) { return mapping_at(address) != nullptr; }

bool has_shared_mapping() {
  return mappings().find(
             [](const Mapping& each) { return each.block == 0 && each.may_write != 0; }) != nullptr;
}

InodeId make_shared_memory(size_t size) {
  working_folder();
  const InodeId id = create_unnamed(S_IFREG | ACCESSPERMS);
  resize(id, size);
  return id;
}

void copy_mappings_to(ProcessId child) {
  for (const Mapping& mapping : mappings()) enter_mapping(mapping, child);
}

void unmap_all() {
  while (mappings().size > 0) {
    const auto id = static_cast<InodeId>(mappings().begin()->inode);
    mappings().erase(mappings().begin());
    if (id != 0) --inode(id).mappings, let_go(id);
  }
}

void fit_mappings_to(InodeId id) {
  for (ProcessId process = 0; process < processes().size(); ++process) {
    for (const Mapping& mapping : mappings(process)) {
      if (mapping.inode == id && (mapping.block == 0 || process == core::running_process))
        fit_to_file(mapping, false);
    }
  }
}

void bind_mappings(Calls& calls) {
  calls.add<map>("mmap", SYS_mmap);
  calls.add<map_again>("mmap", SYS_mmap);
  calls.wrap("mmap", SYS_mmap, map_memory);
  calls.add<remap>("mremap", SYS_mremap);
  calls.wrap("mremap", SYS_mremap, remap_memory);
  calls.add<unmap>("munmap", SYS_munmap);
  calls.add<advise>("madvise", SYS_madvise);
  calls.add<protect>("mprotect", SYS_mprotect);
  calls.add<expect_mapped>("mlock", SYS_mlock);
  calls.wrap("munlock", SYS_munlock, Entry<expect_mapped>::call);
  calls.add<flush_mapping>("msync", Calls::no_number);
  calls.wrap("msync", SYS_msync, synchronise);
}

}  // namespace rouse::posix::os
