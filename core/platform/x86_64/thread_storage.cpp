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
#include "core/platform/imports.hpp"

// NOLINTNEXTLINE(bugprone-reserved-identifier)
extern "C" void* __tls_get_addr(const rouse::core::ThreadStorage::Index* index);
/// The function of a descriptor whose argument is the offset from the thread pointer.
extern "C" void rouse_tls_offset();
asm(R"(
  .pushsection .text
  .globl rouse_tls_offset
  .hidden rouse_tls_offset
rouse_tls_offset:
  mov 8(%rax), %rax
  ret
  .popsection
)");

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

/// Those that have thread-local data, each with its block for the calling thread. The engine's
/// libraries get theirs too, since it must not do that while it works with a fiber's pointer.
std::vector<Image> with_blocks(std::vector<Image> images) {
  const auto block_of = [](const Image& image) {
    const ThreadStorage::Index start{image.tls_module, 0};
    return image.tls_module != 0 ? address_of(__tls_get_addr(&start)) : 0;
  };
  for (const Image& image : loaded_images()) block_of(image);
  std::erase_if(images, [](const Image& image) { return image.tls_module == 0; });
  for (Image& image : images) image.tls_block = block_of(image);
  return images;
}

/// Its code has the offset built in, so on a fiber it takes the place of the engine's own block.
std::size_t executable_offset(const Image& image) {
  const std::size_t offset = round_up(image.tls_size, image.tls_alignment);
  if (offset > loaded_images().front().tls_size)
    throw Error("the thread_local data of " + image.path + " passes rouse's limit of " +
                std::to_string(ThreadStorage::room_for_executable >> 10U) +
                " KiB for code that was not compiled with -fPIC");
  return offset;
}

void bind_descriptors(const Image& image, const std::vector<Image>& checked) {
  for (const auto [place, variable] : tls_descriptors(image)) {
    Address offset = variable - thread_pointer();
    for (const Image& owner : checked) {
      if (variable - owner.tls_block < owner.tls_size)
        offset = variable - owner.tls_block - block_offsets[owner.tls_module];
    }
    const std::array<Address, 2> words{address_of(&rouse_tls_offset), offset};
    overwrite(image, {place, place + sizeof words}, words.data());
  }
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

ThreadStorage::ThreadStorage(const std::vector<Image>& images) {
  const Address engine = thread_pointer();
  const std::vector<Image> checked = with_blocks(images);
  const std::size_t fixed = static_extent();
  for (const Image& image : checked)
    needs_thread_pointer_ |= image.is_executable || engine - image.tls_block <= fixed;
  for (const Image& image : images) needs_thread_pointer_ |= !tls_descriptors(image).empty();
  below_ = needs_thread_pointer_ ? fixed : 0;
  block_offsets.clear();
  for (const Image& image : checked) {
    if (image.tls_alignment > storage_alignment) {
      throw Error("a thread_local is aligned to more than 256 bytes, which rouse does not support");
    }
    std::size_t offset = image.is_executable ? executable_offset(image) : engine - image.tls_block;
    if (offset > fixed) offset = below_ = round_up(below_ + image.tls_size, image.tls_alignment);
    block_offsets.resize(std::max(block_offsets.size(), image.tls_module + 1));
    block_offsets[image.tls_module] = offset;
  }
  if (below_ > storage_limit) throw Error("thread_local data passes rouse's limit of 4 MiB");
  for (const Image& image : images) bind_descriptors(image, checked);

  template_.resize(below_ + control_header_size);
  std::byte* base = template_.data() + below_;
  errno = 0;
  // The C library's blocks are the engine's, with their pointers to locale tables.
  if (needs_thread_pointer_)
    std::memcpy(base - fixed, pointer_to(engine - fixed), fixed + control_header_size);
  for (const Image& image : checked) {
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
