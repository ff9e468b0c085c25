#include "core/steps/state_key.hpp"

namespace rouse::core {

StateKey KeyPacker::encode(std::span<const Id> parts) {
  StateKey key;
  return encode_short(parts, key) ? key : StateKey{no_id, long_keys_.intern(parts)};
}

void KeyPacker::decode(const StateKey& key, Parts& parts) const {
  const auto world = static_cast<Id>(key.low);
  if (world == no_id) {
    const std::span<const Id> list = long_keys_[static_cast<Id>(key.high)];
    parts.assign(list.begin(), list.end());
    return;
  }
  parts.resize(sizes_[world]);
  parts[0] = world;
  const unsigned width = width_for(parts.size());
  StateKey::Bits bits = key.bits() >> world_bits;
  for (std::size_t i = 1; i < parts.size(); ++i, bits >>= width)
    parts[i] = static_cast<Id>(bits) & ((Id{1} << width) - 1);
}

}  // namespace rouse::core
