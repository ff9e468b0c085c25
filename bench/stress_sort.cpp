// Mostly computation: eight threads each sort a part of an array, and the parts are merged in
// pairs.

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <thread>
#include <vector>

#ifndef SIZE
#define SIZE 1000000
#endif

int main() {
  constexpr std::ptrdiff_t parts = 8;
  std::vector<std::uint32_t> keys(SIZE);
  std::uint32_t bits = 1;
  for (std::uint32_t& key : keys) {
    bits ^= bits << 13U;
    bits ^= bits >> 17U;
    key = bits ^= bits << 5U;
  }
  const auto edge = [&](std::ptrdiff_t part) { return keys.begin() + part * SIZE / parts; };
  for (std::ptrdiff_t width = 1; width <= parts; width *= 2) {
    std::vector<std::jthread> threads;
    for (std::ptrdiff_t first = 0; first < parts; first += width) {
      threads.emplace_back([=] {
        if (width == 1) return std::sort(edge(first), edge(first + 1));
        std::inplace_merge(edge(first), edge(first + width / 2), edge(first + width));
      });
    }
  }
  assert(std::is_sorted(keys.begin(), keys.end()));
}
