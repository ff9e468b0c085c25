#include "core/machine/reductions/renaming.hpp"

#include "core/guest/access_list.hpp"
#include "core/guest/fresh_heap.hpp"

namespace rouse::core {

Renaming::Renaming(OwnedMemory& memory, const Twins& twins, const std::vector<std::size_t>& images,
                   const std::set<Address>& pinned)
    : memory_(memory), pinned_(pinned) {
  const auto start_of = [&](std::size_t twin) {
    return layout::arena.begin + layout::slot_of_thread(twins.threads[twin]) * layout::slot_size;
  };
  for (std::size_t twin = 0; twin < images.size(); ++twin) {
    slots_.push_back({{start_of(twin), start_of(twin) + layout::slot_size},
                      start_of(images[twin]) - start_of(twin)});
    for (const auto& [starts, size] : twins.owned)
      objects_.push_back(
          {{starts[twin], starts[twin] + size}, starts[images[twin]] - starts[twin]});
  }
}

Address Renaming::of_word(Address word) const {
  for (const std::vector<Shift>* shifts : {&slots_, &objects_}) {
    for (const Shift& shift : *shifts) {
      if (shift.range.contains(word & address_bits)) return word + shift.distance;
    }
  }
  return word;
}

std::vector<Access> Renaming::of_accesses(std::span<const Access> accesses) const {
  std::vector<Access> images;
  for (const Access& access : accesses) {
    for (Address begin = access.begin, end = 0; begin < access.end(); begin = end) {
      end = access.end();
      for (const Shift& shift : objects_) {
        for (const Address edge : {shift.range.begin, shift.range.end})
          end = edge > begin ? std::min(end, edge) : end;
      }
      images.push_back({of_word(begin), static_cast<std::uint32_t>(end - begin), access.kind});
    }
  }
  normalise(images);
  return images;
}

Id Renaming::of_content(Id content) {
  const auto [entry, is_new] = contents_.try_emplace(content);
  if (!is_new) return entry->second;
  std::vector<Piece> changed;
  for (Id index = 0; index < layout::page_size / sizeof(Address); ++index) {
    const Address word = memory_.contents().word(content, index);
    if (word != 0 && of_word(word) != word) changed.push_back({0, index, of_word(word)});
  }
  return entry->second = memory_.contents().with_words(content, changed);
}

Snapshot Renaming::of_snapshot(const Snapshot& snapshot) {
  Snapshot image = snapshot;
  for (const Shift& shift : slots_)
    image.set(region_of_slot(layout::slot_at(shift.range.begin)), 0);
  // The list of pages grows meanwhile, by images that have never been touched.
  for (Id page = 0; page < memory_.page_count(); ++page) {
    const Piece whole = memory_.piece(snapshot, page, Piece::whole);
    if (whole.value == OwnedMemory::gone) continue;
    const Address address = memory_.bytes_of(whole).begin;
    const auto is_around = [&](const Shift& shift) { return shift.range.contains(address); };
    const Id target = std::ranges::any_of(slots_, is_around)
                          ? memory_.word_at(image, of_word(address)).page
                          : page;
    if (const Piece moved{target, Piece::whole, of_content(static_cast<Id>(whole.value))};
        memory_.piece(image, target, Piece::whole) != moved)
      memory_.write(image, {&moved, 1});
  }
  std::vector<Piece> words;
  for (const Shift& shift : objects_) {
    for (Address at = shift.range.begin; at < shift.range.end; at += sizeof at)
      words.emplace_back(memory_.word_at(image, at + shift.distance)).value =
          of_word(memory_.word_at(snapshot, at).value);
  }
  for (const Address at : pinned_) words.push_back(memory_.word_at(snapshot, at));
  memory_.write(image, words);
  return image;
}

}  // namespace rouse::core
