// malloc for checked code, as a segregated-fit allocator with a heap for each thread. Each size
// class hands out its lowest free slot, and a freed block is cleared. So the heap's bytes depend on
// which blocks are live and not on their history, and equal situations are equal states.
//
// It departs from a real allocator in three ways that can hide a bug. In a proof, fresh memory
// holds one pattern (see poison.hpp), and a freed block goes back to the thread that allocated it;
// the audit varies both. And an allocation of a plausible size fails only as a fault.

#include "primitives/posix/memory/heap.hpp"

#include <malloc.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <utility>

#include "core/guest/fresh_heap.hpp"
#include "core/guest/page_rights.hpp"
#include "core/memory/clear_block.hpp"
#include "primitives/posix/faults.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

namespace layout = core::layout;
using core::address_of;
using core::pointer_to;
using core::SizeClass;

constexpr std::size_t largest_block = SizeClass::largest_slot - sizeof(std::size_t);

bool owns_all_blocks = false;

/// Whether the real malloc gave the block out before the check began.
bool is_older(const void* block) {
  return !owns_all_blocks && !layout::arena.contains(address_of(block));
}

/// A signal can come while the real allocator is at work.
void pass_through_allocator() { const os::UnsafeCall call(os::Unsafe::heap, &owns_all_blocks); }

bool runs_out_of_memory() { return meets_fault(Fault::alloc, "there is no memory for a block"); }

/// A size that no system could grant fails with ENOMEM, as it would anywhere, and is not reported
/// as passing a limit of rouse.
void* allocate_zeroed(std::size_t size, std::size_t alignment = alignof(std::max_align_t)) {
  constexpr std::size_t address_space = std::size_t{1} << 47U;
  if (size >= address_space || runs_out_of_memory()) return errno = ENOMEM, nullptr;
  pass_through_allocator();
  void* block = allocate(size, alignment);
  // Each line costs memory in the history of accesses, and a large block may never be used.
  if (checks(Check::ordered_allocations))
    rouse_fiber_access(block, std::min(size, layout::page_size), core::AccessKind::allocate);
  return block;
}

constexpr std::size_t in_whole_words(std::size_t size) { return (size + 3) & ~std::size_t{3}; }

/// Proofs see poison; other variations see what a real heap may hold.
void* allocate_fresh(std::size_t size, std::size_t alignment = alignof(std::max_align_t)) {
  constexpr std::array<std::uint8_t, 4> fillings{0x01, 0xa5, 0x7f, 0xfd};
  constexpr std::size_t most_filled = 0x10000;
  void* block = allocate_zeroed(size, alignment);
  if (block == nullptr) return nullptr;
  const std::size_t filled = std::min(size, most_filled);
  if (const std::uint64_t luck = core::circumstances.draw(0); luck != 0) {
    core::processor::fill_bytes(block, fillings[luck % fillings.size()], filled);
  } else if (checks(Check::poisoned_memory)) {
    core::poison::fill({address_of(block), address_of(block) + in_whole_words(filled)},
                       core::poison::unwritten);
  }
  return block;
}

void* reallocate(void* block, std::size_t size) {
  if (block == nullptr) return allocate_fresh(size);
  const std::size_t kept = std::min(size, live_size(block));
  void* moved = size == 0 ? nullptr : allocate_fresh(size);
  if (moved == nullptr && size != 0) return nullptr;
  if (moved != nullptr) std::memcpy(moved, block, kept);
  deallocate(block);
  return moved;
}

std::size_t product(std::size_t count, std::size_t size) {
  std::size_t total = 0;
  return __builtin_mul_overflow(count, size, &total) ? ~std::size_t{0} : total;
}

char* duplicate(const char* text, std::size_t most) {
  const std::size_t length = strnlen(text, most);
  if (runs_out_of_memory()) return errno = ENOMEM, nullptr;
  pass_through_allocator();
  return static_cast<char*>(std::memcpy(allocate(length + 1), text, length));
}

int allocate_aligned(void** block, std::size_t alignment, std::size_t size) {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) return EINVAL;
  void* made = allocate_fresh(size, alignment);
  if (made == nullptr) return ENOMEM;
  put(block, made);
  return 0;
}

/// Lies at the start of a freed block, under Heap::cached.
struct CachedBlock {
  Address next;
  std::size_t blocks_from_here;
};

/// As glibc's tcache does, a thread keeps the last few small blocks that it has freed, whoever
/// allocated them. The others go back to their own heap.
void cache(Address block, std::size_t size) {
  constexpr std::size_t most_cached = 7;
  constexpr std::size_t largest_cached = 1032;
  const auto length = [](Address first) {
    return first != 0 ? pointer_to<CachedBlock>(first)->blocks_from_here : 0;
  };
  const SizeClass home = SizeClass::holding(block);
  const SizeClass own = SizeClass::fitting(core::running_slot, home.slot_size);
  const bool keeps_it = size <= largest_cached && length(own.first_cached()) < most_cached;
  Address& first = (keeps_it ? own : home).first_cached();
  *pointer_to<CachedBlock>(block) = {first, length(first) + 1};
  first = block;
}

Address take_cached(const SizeClass& size_class, std::size_t size) {
  const Address block = size_class.first_cached();
  size_class.first_cached() = std::exchange(*pointer_to<CachedBlock>(block), {}).next;
  size_class.tag(block) = size + 1;
  if (core::circumstances.reports_allocations) ask(Op::allocated, block);
  return block;
}

}  // namespace

std::size_t live_size(void* pointer) {
  const Address block = address_of(pointer);
  if (is_older(pointer)) return malloc_usable_size(pointer);
  if (layout::in_stack(block)) fail(Verdict::crash, "{thread} frees memory on a stack");
  if (!layout::in_heap(block))
    fail(Verdict::crash, "{thread} frees memory that was not allocated on the heap");
  const SizeClass size_class = SizeClass::holding(block);
  if (block % size_class.slot_size != 0 || block == size_class.base) {
    fail(Verdict::crash, "{thread} frees a pointer that no allocation returned");
  }
  if (size_class.tag(block) == 0)
    fail(Verdict::use_after_free, "{thread} frees a block twice", pointer);
  return size_class.tag(block) - 1;
}

void* allocate(std::size_t size, std::size_t alignment) {
  if (size > largest_block || alignment > largest_block) {
    fail(Verdict::error, "{thread} allocates a block past rouse's limit of 1 GiB");
  }
  const SizeClass size_class =
      SizeClass::fitting(core::running_slot, std::max(size + sizeof(std::size_t), alignment));
  if (size_class.first_cached() != 0) return pointer_to(take_cached(size_class, size));

  std::size_t& used = size_class.leading_used();
  // Another thread's free just before this could change the address that is returned, so some
  // variations put a scheduling point here.
  if (core::circumstances.steps_before_allocating() && used > 0 &&
      used <= core::most_fresh_blocks && thread_data().exempt == 0)
    ask(Op::access, size_class.base, 0,
        orders_nothing | abi::flag::unless_alone | abi::flag::allocation);
  if (!size_class.has_slot(used)) {
    fail(Verdict::error, size_class.slot_size == SizeClass::largest_slot
                             ? "{thread} passes rouse's limit of 5 blocks above 256 MiB"
                             : "{thread} passes rouse's limit of 1 GiB in blocks of one size");
  }
  if (used > core::most_fresh_blocks && size_class.is_fresh() != 0) core::needs_reuse = true;
  const Address block = size_class.slot(used);
  size_class.tag(block) = size + 1;
  while (size_class.has_slot(used) && size_class.tag(size_class.slot(used)) != 0) ++used;
  if (core::circumstances.reports_allocations) ask(Op::allocated, block);
  return pointer_to(block);
}

void deallocate(void* block) {
  const Address address = address_of(block);
  if (block == nullptr || is_older(block)) return;
  const std::size_t size = live_size(block);
  rouse_fiber_access(block, size, core::AccessKind::free);
  if (core::page_rights::are_checked && size >= layout::page_size) {
    for (Address page = address; page < address + size; page += layout::page_size)
      core::page_rights::of(page) = 0;
  }
  core::clear_block({address, address + in_whole_words(size)});
  const SizeClass size_class = SizeClass::holding(address);
  size_class.tag(address) = size_class.spare(address) = 0;
  if (core::circumstances.reports_allocations) ask(Op::allocated, block);
  if (core::circumstances.heap == core::Heap::cached) cache(address, size);
  if (core::circumstances.heap != core::Heap::reuse || size_class.is_fresh() != 0) return;
  std::size_t& used = size_class.leading_used();
  used = std::min(used, (address - size_class.slot(0)) / size_class.slot_size);
}

void bind_heap(Bindings& bindings, bool owns_all) {
  using std::size_t;
  owns_all_blocks = owns_all;
  bindings.add(
      "malloc", +[](size_t size) { return allocate_fresh(size); });
  bindings.add(
      "calloc", +[](size_t count, size_t size) { return allocate_zeroed(product(count, size)); });
  bindings.add(
      {"aligned_alloc", "memalign"},
      +[](size_t alignment, size_t size) { return allocate_fresh(size, alignment); });
  bindings.add("posix_memalign", allocate_aligned);
  bindings.add("realloc", reallocate);
  bindings.add(
      "reallocarray", +[](void* block, size_t count, size_t size) {
        return reallocate(block, product(count, size));
      });
  bindings.add(
      "free", +[](void* block) {
        if (block != nullptr) pass_through_allocator();
        deallocate(block);
      });
  bindings.add(
      "malloc_usable_size", +[](void* block) { return block ? live_size(block) : 0; });
  bindings.add(
      {"strdup", "__strdup"}, +[](const char* text) { return duplicate(text, ~size_t{0} / 2); });
  bindings.add("strndup", duplicate);
}

}  // namespace rouse::posix
