#include "core/platform/containers.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace rouse::core::containers {
namespace {

constexpr std::size_t word = sizeof(Address);

/// The words of an object, and of the nodes that it leads to.
struct Walk {
  const std::function<Address(Address)>& read;
  Address object;
  std::size_t most;

  [[nodiscard]] Address field(std::size_t index) const { return read(object + index * word); }

  template <class Next>
  [[nodiscard]] Elements from(std::size_t count, Address at, std::size_t offset,
                              const Next& next) const {
    Elements elements{count};
    for (; elements.addresses.size() < std::min(count, most) && at != 0; at = next(at))
      elements.addresses.push_back(at + offset);
    return elements;
  }

  [[nodiscard]] Elements deque(std::size_t size) const {
    const std::size_t per_block = std::max<std::size_t>(512 / size, 1);
    const std::size_t skipped = (field(2) - field(3)) / size;
    const std::size_t count =
        (field(9) - field(5)) / word * per_block + (field(6) - field(7)) / size - skipped;
    std::size_t index = skipped;
    return from(count, field(2), 0, [&](Address /*at*/) {
      ++index;
      return read(field(5) + index / per_block * word) + index % per_block * size;
    });
  }

  /// The links are these words of a node.
  [[nodiscard]] Address next_in_tree(Address node, int parent, int left, int right) const {
    constexpr int deepest = 64;
    const bool goes_down = read(node + right * word) != 0;
    Address next = read(node + (goes_down ? right : parent) * word);
    for (int depth = 0; depth < deepest; ++depth) {
      if (goes_down ? read(next + left * word) == 0 : read(next + right * word) != node) break;
      node = std::exchange(next, read(next + (goes_down ? left : parent) * word));
    }
    return next;
  }
};

Elements llvm_elements(const Container& container, const Walk& walk) {
  const std::string_view type = container.type;
  const std::size_t size = container.element_size;
  if (type.starts_with("basic_string")) {
    const bool is_short = walk.field(0) % 2 == 0;
    return walk.from(is_short ? walk.field(0) % 256 / 2 : walk.field(1),
                     is_short ? container.address + 1 : walk.field(2), 0,
                     [](Address at) { return at + 1; });
  }
  if (type.starts_with("deque")) {
    const std::size_t per_block = size < 256 ? 4096 / size : 16;
    std::size_t index = walk.field(4);
    const auto next = [&](Address /*at*/) {
      const std::size_t own = index++;
      return walk.read(walk.field(1) + own / per_block * word) + own % per_block * size;
    };
    return walk.from(walk.field(5), next(0), 0, next);
  }
  if (type.starts_with("list"))
    return walk.from(walk.field(2), walk.field(1), 2 * word,
                     [&](Address node) { return walk.read(node + word); });
  if (type.starts_with("unordered"))
    return walk.from(walk.field(3), walk.field(2), 2 * word, walk.read);
  // The element follows three links and a byte for the colour.
  return walk.from(walk.field(2), walk.field(0), 3 * word + container.element_alignment,
                   [&](Address node) { return walk.next_in_tree(node, 2, 0, 1); });
}

}  // namespace

Kind kind_of(std::string_view type) {
  if (type.starts_with("basic_string<char,")) return Kind::string;
  if (type.starts_with("vector<bool,")) return Kind::opaque;
  static const std::map<std::string_view, Kind> kinds{{"vector", Kind::vector},
                                                      {"deque", Kind::sequence},
                                                      {"list", Kind::sequence},
                                                      {"set", Kind::sequence},
                                                      {"multiset", Kind::sequence},
                                                      {"unordered_set", Kind::sequence},
                                                      {"map", Kind::map},
                                                      {"multimap", Kind::map},
                                                      {"unordered_map", Kind::map},
                                                      {"queue", Kind::wrapper},
                                                      {"stack", Kind::wrapper},
                                                      {"priority_queue", Kind::wrapper},
                                                      {"array", Kind::wrapper},
                                                      {"atomic", Kind::atomic},
                                                      {"optional", Kind::optional},
                                                      {"unique_ptr", Kind::pointer},
                                                      {"shared_ptr", Kind::pointer},
                                                      {"thread", Kind::thread},
                                                      {"jthread", Kind::thread},
                                                      {"pair", Kind::record}};
  const auto found = kinds.find(type.substr(0, type.find('<')));
  return found != kinds.end() ? found->second : Kind::opaque;
}

Elements elements_of(const Container& container, std::size_t most,
                     const std::function<Address(Address)>& read) {
  const Walk walk{read, container.address, most};
  const std::string_view type = container.type;
  const std::size_t element_size = container.element_size;
  const auto beside = [&](Address at) { return at + element_size; };
  if (container.is_llvms && !type.starts_with("vector")) return llvm_elements(container, walk);
  if (type.starts_with("basic_string")) return walk.from(walk.field(1), walk.field(0), 0, beside);
  if (type.starts_with("vector"))
    return walk.from((walk.field(1) - walk.field(0)) / element_size, walk.field(0), 0, beside);
  if (type.starts_with("deque")) return walk.deque(element_size);
  if (type.starts_with("list")) return walk.from(walk.field(2), walk.field(0), 2 * word, read);
  if (type.starts_with("unordered")) return walk.from(walk.field(3), walk.field(2), word, read);
  return walk.from(walk.field(5), walk.field(3), 4 * word,
                   [&](Address node) { return walk.next_in_tree(node, 1, 2, 3); });
}

}  // namespace rouse::core::containers
