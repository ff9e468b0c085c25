// Here the blocks lie above the thread pointer and glibc's record of the thread below it. The
// pointer is cheap to switch, so every fiber has its own.

#include "core/platform/thread_storage.hpp"

#include <pthread.h>

#include <cerrno>
#include <cstring>

#include "core/platform/gnu/tls_blocks.hpp"

/// The function of a descriptor whose argument is the offset from the thread pointer.
extern "C" void rouse_tls_offset();
asm(R"(
  .pushsection .text
  .balign 4
  .globl rouse_tls_offset
  .hidden rouse_tls_offset
rouse_tls_offset:
  ldr x0, [x0, 8]
  ret
  .popsection
)");

namespace rouse::core {
namespace {

std::size_t above_pointer = 0;

}  // namespace

Address thread_pointer() {
  Address pointer = 0;
  asm volatile("mrs %0, tpidr_el0" : "=r"(pointer));
  return pointer;
}

void set_thread_pointer(Address pointer) {
  asm volatile("msr tpidr_el0, %0" : : "r"(pointer) : "memory");
}

ThreadStorage::ThreadStorage(const std::vector<Image>& images, bool /*is_pointer_read*/)
    : needs_thread_pointer_(true) {
  const Address engine = thread_pointer();
  const std::vector<Image> owners = tls_blocks::owners_among(images);
  const std::size_t fixed = tls_blocks::static_extent();
  below_ = engine - pthread_self();
  above_pointer = fixed;
  for (const Image& image : owners) {
    std::size_t offset = image.tls_block - engine;
    if (offset > fixed) {
      offset = tls_blocks::round_up(above_pointer, image.tls_alignment);
      above_pointer = offset + image.tls_size;
    }
    tls_blocks::place(image, static_cast<Word>(offset));
  }
  for (const Image& image : images) tls_blocks::bind_descriptors(image, owners, rouse_tls_offset);
  template_.resize(below_ + above_pointer);
  errno = 0;
  std::memcpy(template_.data(), pointer_to(engine - below_), below_ + fixed);
  tls_blocks::fill(owners, template_.data() + below_);
}

Address ThreadStorage::pointer_of(layout::Slot slot) {
  return layout::thread_data(slot) - tls_blocks::round_up(above_pointer, tls_blocks::alignment);
}

Range ThreadStorage::initialise(layout::Slot slot) const {
  static_assert(layout::thread_data(0) % tls_blocks::alignment == 0);
  const Address start = pointer_of(slot) - below_;
  std::memcpy(pointer_to(start), template_.data(), template_.size());
  return {layout::stack(slot).begin, start};
}

void* ThreadStorage::address(const Index* index) {
  return pointer_to(pointer_of(running_slot) + tls_blocks::offsets[index->module] + index->offset);
}

}  // namespace rouse::core
