#include "core/platform/thread_storage.hpp"

#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "core/base/error.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {
namespace {

/// The part of glibc's control block that its functions read: canaries, features and the thread id.
constexpr std::size_t control_header_size = 0x2e0;
constexpr std::size_t self_pointer_offset = 0x10;
constexpr std::size_t storage_alignment = 256;
constexpr std::size_t storage_limit = layout::usual_stack_size / 2;

const bool can_write_base = (getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE) != 0;

/// For each TLS module, how far below the thread pointer its block starts.
std::vector<std::size_t> block_offsets;

std::size_t round_up(std::size_t size, std::size_t alignment) {
  return (size + alignment - 1) / alignment * alignment;
}

/// The size of the blocks that the dynamic linker placed at fixed offsets from the thread pointer.
std::size_t static_extent() {
  const std::vector<Image> images = loaded_images();
  std::size_t bound = layout::page_size;
  for (const Image& image : images) bound += image.tls_size + image.tls_alignment;
  std::size_t extent = 0;
  for (const Image& image : images) {
    const std::size_t offset = thread_pointer() - image.tls_block;
    if (offset <= bound) extent = std::max(extent, offset);
  }
  return extent;
}

}  // namespace

Address thread_pointer() {
  Address pointer = 0;
  asm volatile("mov %%fs:0, %0" : "=r"(pointer));
  return pointer;
}

void set_thread_pointer(Address pointer) {
  if (can_write_base) {
    asm volatile("wrfsbase %0" : : "r"(pointer) : "memory");
  } else {
    syscall(SYS_arch_prctl, ARCH_SET_FS, pointer);
  }
}

ThreadStorage::ThreadStorage(const std::vector<Image>& checked) {
  const Address engine = thread_pointer();
  const std::size_t fixed = static_extent();
  below_ = fixed;
  block_offsets.clear();
  for (const Image& image : checked) {
    if (image.tls_module == 0) continue;
    if (image.tls_alignment > storage_alignment) {
      throw Error("a thread_local is aligned to more than 256 bytes, which rouse does not support");
    }
    std::size_t offset = engine - image.tls_block;
    needs_thread_pointer_ = needs_thread_pointer_ || offset <= fixed;
    if (offset > fixed) offset = below_ = round_up(below_ + image.tls_size, image.tls_alignment);
    block_offsets.resize(std::max(block_offsets.size(), image.tls_module + 1));
    block_offsets[image.tls_module] = offset;
  }
  if (below_ > storage_limit) throw Error("thread_local data passes rouse's limit of 4 MiB");

  // The C library's blocks are the engine's, with their pointers to locale tables.
  template_.resize(below_ + control_header_size);
  std::byte* base = template_.data() + below_;
  errno = 0;
  std::memcpy(base - fixed, pointer_to(engine - fixed), fixed + control_header_size);
  for (const Image& image : checked) {
    if (image.tls_module == 0) continue;
    std::byte* block = base - block_offsets[image.tls_module];
    std::memset(block, 0, image.tls_size);
    std::memcpy(block, pointer_to(image.tls_template.begin), image.tls_template.size());
  }
}

Range ThreadStorage::initialise(layout::Slot slot) const {
  static_assert(layout::thread_pointer(0) % storage_alignment == 0);
  const Address pointer = layout::thread_pointer(slot);
  std::memcpy(pointer_to(pointer - below_), template_.data(),
              needs_thread_pointer_ ? template_.size() : below_);
  if (!needs_thread_pointer_) return {layout::stack(slot).begin, pointer - below_};
  *pointer_to<Address>(pointer) = pointer;
  *pointer_to<Address>(pointer + self_pointer_offset) = pointer;
  return {layout::stack(slot).begin, pointer - below_};
}

// Old compilers call __tls_get_addr with a misaligned stack.
[[gnu::force_align_arg_pointer]] void* ThreadStorage::address(const Index* index) {
  return pointer_to(layout::thread_pointer(running_slot) - block_offsets[index->module] +
                    index->offset);
}

}  // namespace rouse::core
