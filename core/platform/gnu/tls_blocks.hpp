#pragma once

// Where the dynamic linker has put each object's thread-local data. An offset is from the thread
// pointer, and below 0 on some processors.

#include <vector>

#include "core/platform/images.hpp"

namespace rouse::core::tls_blocks {

inline constexpr std::size_t alignment = 256;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) {
  return (size + unit - 1) / unit * unit;
}

/// For each TLS module, the offset of its block in a fiber's storage.
inline std::vector<Word> offsets;

/// The images that have thread-local data, each with the address of its block for the calling
/// thread. Throws Error for data that no fiber could hold.
std::vector<Image> owners_among(std::vector<Image> images);
/// How far from the thread pointer the blocks reach that have fixed offsets.
std::size_t static_extent();
/// Sets `offsets` for a block, and throws Error if that is too far away.
void place(const Image& owner, Word offset);

/// Gives each owner's block, around this thread pointer, its first content.
void fill(const std::vector<Image>& owners, std::byte* pointer);
/// Has each descriptor call `function`, with the variable's offset as its argument, or hold that
/// offset if it is bare.
void bind_descriptors(const Image& image, const std::vector<Image>& owners, void (*function)());

}  // namespace rouse::core::tls_blocks
