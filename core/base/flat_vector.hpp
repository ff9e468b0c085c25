#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <new>
#include <span>
#include <type_traits>
#include <utility>

namespace rouse::core {

/// A vector of plain data for tables that may fill the machine. It grows by remapping, so it never
/// needs room for two copies, and capacity that is not in use costs no memory. New elements are 0.
template <class T>
class FlatVector {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  FlatVector() = default;
  explicit FlatVector(std::size_t size) { grow_to(size); }
  FlatVector(const FlatVector&) = delete;
  FlatVector& operator=(const FlatVector&) = delete;
  FlatVector(FlatVector&& other) noexcept { swap(other); }
  FlatVector& operator=(FlatVector&& other) noexcept {
    swap(other);
    return *this;
  }
  ~FlatVector() {
    if (data_ != nullptr) munmap(data_, bytes_);
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  T& operator[](std::size_t index) { return data_[index]; }
  const T& operator[](std::size_t index) const { return data_[index]; }
  [[nodiscard]] const T* begin() const { return data_; }
  [[nodiscard]] const T* end() const { return data_ + size_; }

  void grow_to(std::size_t size) {
    if (size * sizeof(T) > bytes_) reserve(size * sizeof(T));
    size_ = std::max(size_, size);
  }

  /// Gives whole pages back to the system. Their elements become 0.
  void release(std::size_t first, std::size_t count) {
    madvise(data_ + first, count * sizeof(T), MADV_DONTNEED);
  }

  void push_back(T item) {
    grow_to(size_ + 1);
    data_[size_ - 1] = item;
  }

  void append(std::span<const T> items) {
    const std::size_t at = size_;
    grow_to(size_ + items.size());
    std::copy(items.begin(), items.end(), data_ + at);
  }

 private:
  static constexpr std::size_t first_bytes = std::size_t{64} << 10U;
  static constexpr std::size_t huge_bytes = std::size_t{4} << 20U;

  void reserve(std::size_t needed) {
    std::size_t bytes = std::max(bytes_, first_bytes);
    while (bytes < needed) bytes *= 2;
    void* memory = data_ == nullptr ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)
                                    : mremap(data_, bytes_, bytes, MREMAP_MAYMOVE);
    if (memory == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
    if (bytes >= huge_bytes) madvise(memory, bytes, MADV_HUGEPAGE);
    data_ = static_cast<T*>(memory);
    bytes_ = bytes;
  }

  void swap(FlatVector& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(bytes_, other.bytes_);
  }

  T* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace rouse::core
