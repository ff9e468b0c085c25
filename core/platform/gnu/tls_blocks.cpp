#include "core/platform/gnu/tls_blocks.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "core/base/error.hpp"
#include "core/platform/imports.hpp"
#include "core/platform/thread_storage.hpp"

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" void* __tls_get_addr(const rouse::core::ThreadStorage::Index* index);

namespace rouse::core::tls_blocks {

std::vector<Image> owners_among(std::vector<Image> images) {
  const auto block_of = [](const Image& image) {
    const ThreadStorage::Index start{image.tls_module, 0};
    return image.tls_module != 0 ? address_of(__tls_get_addr(&start)) : 0;
  };
  // glibc allocates a block at its first use. The engine's own libraries get theirs now, so that
  // this never happens while a fiber's thread pointer is set.
  for (const Image& image : loaded_images()) block_of(image);
  std::erase_if(images, [](const Image& image) { return image.tls_module == 0; });
  for (Image& image : images) {
    if (image.tls_alignment > alignment)
      throw Error("a thread_local is aligned to more than 256 bytes, which rouse does not support");
    image.tls_block = block_of(image);
  }
  return images;
}

std::size_t static_extent() {
  const std::vector<Image> images = loaded_images();
  Word bound = layout::page_size;
  for (const Image& image : images)
    bound += static_cast<Word>(image.tls_size + image.tls_alignment);
  Word extent = 0;
  for (const Image& image : images) {
    const auto offset = static_cast<Word>(image.tls_block - thread_pointer());
    const Word reach = offset < 0 ? -offset : offset + static_cast<Word>(image.tls_size);
    if (reach <= bound) extent = std::max(extent, reach);
  }
  return extent;
}

void place(const Image& owner, Word offset) {
  if (std::max<Word>(-offset, offset + static_cast<Word>(owner.tls_size)) >
      Word{layout::usual_stack_size / 2})
    throw Error("thread_local data passes rouse's limit of 4 MiB");
  offsets.resize(std::max(offsets.size(), owner.tls_module + 1));
  offsets[owner.tls_module] = offset;
}

void fill(const std::vector<Image>& owners, std::byte* pointer) {
  for (const Image& image : owners) {
    std::byte* block = pointer + offsets[image.tls_module];
    std::memset(block, 0, image.tls_size);
    std::memcpy(block, pointer_to(image.tls_template.begin), image.tls_template.size());
  }
}

void bind_descriptors(const Image& image, const std::vector<Image>& owners, void (*function)()) {
  for (const auto [descriptor, variable, is_bare] : tls_descriptors(image)) {
    Address offset = variable - thread_pointer();
    for (const Image& owner : owners) {
      if (variable - owner.tls_block < owner.tls_size)
        offset = variable - owner.tls_block + offsets[owner.tls_module];
    }
    const std::array<Address, 2> words{address_of(function), offset};
    const std::size_t first = is_bare ? 1 : 0;
    overwrite(image, {descriptor, descriptor + (words.size() - first) * sizeof(Address)},
              &words[first]);
  }
}

}  // namespace rouse::core::tls_blocks
