#include "core/narration/memory_words.hpp"

#include <regex>
#include <set>

#include "core/base/text.hpp"
#include "core/memory/size_class.hpp"

namespace rouse::core {

std::string element_out_of_bounds(const std::string& report, const std::string& source) {
  static const std::regex subscripted(R"([A-Za-z_]\w*(?:(?:\.|->)\w+)*(?= *\[))");
  static const std::regex first_extent(R"(\[(\d+)\])");
  constexpr std::size_t longest_line = 300;
  const std::string index = report.substr(0, report.find(' '));
  const std::string type = report.substr(report.find(' ') + 1);
  const std::string line = source.substr(0, longest_line);
  std::set<std::string> names;
  for (std::sregex_iterator match(line.begin(), line.end(), subscripted), end; match != end;
       ++match)
    names.insert(match->str());
  std::smatch extent;
  const bool is_fixed = std::regex_search(type, extent, first_extent);
  if (names.size() != 1 || std::ranges::count(line, '[') > 1 || !is_fixed)
    return "the index " + index + ", which lies outside its array of type " + type;
  const std::string& name = *names.begin();
  return name + "[" + index + "], and " + name + " has " +
         counted(std::stoull(extent.str(1)), "element");
}

std::string vector_overrun_at(const ObjectMap& object_map, Address address) {
  const MemoryView& view = object_map.view();
  const Range block = view.block_at(address);
  const std::optional<Part> owner = object_map.find_block(address);
  std::string name = owner ? owner->path : "a vector";
  const SizeClass size_class = SizeClass::holding(address);
  const std::size_t used =
      block.size() - view.word_at(size_class.tag_address(address) + sizeof(SizeClass::Tag),
                                  sizeof(SizeClass::Tag));
  if (used == 0) return name + ", which is empty";
  for (const NamedObject& first : object_map.named_objects()) {
    const std::size_t size = first.object.type.size;
    if (first.object.address != block.begin || first.container.empty() || size == 0) continue;
    return name + ": it uses element " + std::to_string((address - block.begin) / size) +
           ", and there " + (used == size ? "is " : "are ") + std::to_string(used / size);
  }
  return name;
}

std::optional<Access> poisoned_read(Process& process, const Snapshot& memory, Id accesses,
                                    std::uint32_t pattern) {
  constexpr std::size_t most_bytes = 256;
  std::optional<Access> smallest;
  for (const Access& read : process.accesses(accesses)) {
    if (read.writes() || (smallest && smallest->size <= read.size)) continue;
    const Address end = std::min(read.end(), read.begin + most_bytes);
    for (Address word = read.begin & ~Address{3}; word < end; word += sizeof pattern) {
      if (process.read<std::uint32_t>(memory, word) != pattern) continue;
      smallest = {std::max(word, read.begin), read.size, read.kind};
      break;
    }
  }
  return smallest;
}

Reason cause_of_poison(const std::string& user, bool has_ended) {
  return {ReasonKind::fact,
          has_ended ? user +
                          " keeps a reference to an object that has been popped or destroyed. Take "
                          "a copy, or end the object only when " +
                          user + " is done with it."
                    : "A local, or a block from malloc or new, holds no value until it is written. "
                      "Give it one before " +
                          user + " can read it."};
}

}  // namespace rouse::core
