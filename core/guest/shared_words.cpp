#include "core/guest/shared_words.hpp"

#include <utility>

#include "core/platform/layout.hpp"

namespace rouse::core {
namespace {

/// An address in an image is saved as the image's number, from this bit on, and an offset.
constexpr unsigned image_shift = 34;
constexpr Address atomic_bit = 1;

bool could_be_atomics(const Access& first, const Access& second) {
  const auto could_be = [](const Access& access) {
    return access.is_machines() || access.may_be_atomic();
  };
  return could_be(first) && could_be(second);
}

Access overlap_of(const Access& first, const Access& second) {
  const Address begin = std::max(first.begin, second.begin);
  return {begin, static_cast<std::uint32_t>(std::min(first.end(), second.end()) - begin),
          first.kind};
}

}  // namespace

std::uint64_t saved_address(Address address, const std::vector<Image>& images) {
  const Image* image = image_at(images, address);
  if (image == nullptr) return address;
  return static_cast<Address>(image - images.data()) << image_shift | (address - image->bias);
}

Address address_from_saved(std::uint64_t saved, const std::vector<Image>& images) {
  const std::size_t image = saved >> image_shift;
  return image < images.size() ? saved + images[image].bias - (image << image_shift) : saved;
}

bool SharedWords::may_share(const Access& first, const Access& second) const {
  if (first.ends_a_life() || second.ends_a_life()) return false;
  const Access bytes = overlap_of(first, second);
  return could_be_atomics(first, second) || excused_.overlaps(bytes) ||
         (volatile_.overlaps(bytes) && locked_.overlaps(bytes));
}

void SharedWords::propose(const Access& first, const Access& second) {
  const bool is_to_be_atomic = could_be_atomics(first, second);
  Words met;
  met.add(overlap_of(first, second));
  for (const Address word : met.words) {
    if (learns_ && !(is_to_be_atomic ? atomic_ : racing_).words.contains(word))
      proposals_.emplace(word, is_to_be_atomic);
  }
}

bool SharedWords::adopt_proposals() {
  if (!has_proposals()) return false;
  for (const auto& [word, is_to_be_atomic] : std::exchange(proposals_, {}))
    (is_to_be_atomic ? atomic_ : racing_).words.insert(word);
  return true;
}

std::vector<std::uint64_t> SharedWords::saved(const std::vector<Image>& images) const {
  std::vector<std::uint64_t> numbers;
  for (const Words* set : {&racing_, &atomic_}) {
    for (const Address word : set->words)
      numbers.push_back(saved_address(word, images) | (set == &atomic_ ? atomic_bit : 0));
  }
  return numbers;
}

void SharedWords::restore(const std::vector<std::uint64_t>& numbers,
                          const std::vector<Image>& images) {
  for (const std::uint64_t number : numbers)
    ((number & atomic_bit) != 0 ? atomic_ : racing_)
        .words.insert(address_from_saved(number & ~atomic_bit, images));
}

}  // namespace rouse::core
