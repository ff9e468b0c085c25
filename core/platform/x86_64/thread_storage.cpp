#include "core/platform/thread_storage.hpp"

#include <asm/hwcap2.h>
#include <asm/prctl.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>

#include "core/base/error.hpp"
#include "core/platform/gnu/tls_blocks.hpp"
#include "core/platform/imports.hpp"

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

const bool can_write_base = (getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE) != 0;

/// How far below the thread pointer an executable's block begins. That offset is built into its
/// code, so on a fiber the block takes the place of the engine's own.
std::size_t depth_of_executable(const Image& image) {
  const std::size_t depth = tls_blocks::round_up(image.tls_size, image.tls_alignment);
  if (depth > loaded_images().front().tls_size)
    throw Error("the thread_local data of " + image.path + " passes rouse's limit of " +
                std::to_string(ThreadStorage::room_for_executable >> 10U) +
                " KiB for an executable; move the data to a shared library");
  return depth;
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

ThreadStorage::ThreadStorage(const std::vector<Image>& images, bool is_pointer_read)
    : needs_thread_pointer_(is_pointer_read) {
  const Address engine = thread_pointer();
  const std::vector<Image> owners = tls_blocks::owners_among(images);
  const std::size_t fixed = tls_blocks::static_extent();
  for (const Image& image : owners)
    needs_thread_pointer_ |= image.is_executable || engine - image.tls_block <= fixed;
  for (const Image& image : images) needs_thread_pointer_ |= !tls_descriptors(image).empty();
  below_ = needs_thread_pointer_ ? fixed : 0;
  for (const Image& image : owners) {
    std::size_t depth = image.is_executable ? depth_of_executable(image) : engine - image.tls_block;
    if (depth > fixed)
      depth = below_ = tls_blocks::round_up(below_ + image.tls_size, image.tls_alignment);
    tls_blocks::place(image, -static_cast<Word>(depth));
  }
  for (const Image& image : images) tls_blocks::bind_descriptors(image, owners, rouse_tls_offset);

  template_.resize(below_ + control_header_size);
  std::byte* base = template_.data() + below_;
  errno = 0;
  // A fiber starts with a copy of the engine's blocks for the C library, which hold the pointers to
  // its locale tables.
  if (needs_thread_pointer_)
    std::memcpy(base - fixed, pointer_to(engine - fixed), fixed + control_header_size);
  tls_blocks::fill(owners, base);
}

Address ThreadStorage::pointer_of(layout::Slot slot) { return layout::thread_pointer(slot); }

Range ThreadStorage::initialise(layout::Slot slot) const {
  static_assert(layout::thread_pointer(0) % tls_blocks::alignment == 0);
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
  return pointer_to(layout::thread_pointer(running_slot) + tls_blocks::offsets[index->module] +
                    index->offset);
}

}  // namespace rouse::core
