#include "core/result/packed_turns.hpp"

#include <utility>

namespace rouse::core {
namespace {

constexpr unsigned leb_bits = 7;
constexpr unsigned leb_goes_on = 1U << leb_bits;

/// Reads a number and moves past it. Nothing if it is cut off, or too long.
std::optional<std::size_t> read_leb(const std::string& bytes, std::size_t& at) {
  std::size_t number = 0;
  for (unsigned shift = 0; at < bytes.size() && shift < 32; shift += leb_bits) {
    const auto byte = static_cast<std::uint8_t>(bytes[at++]);
    number |= std::size_t{byte % leb_goes_on} << shift;
    if (byte < leb_goes_on) return number;
  }
  return std::nullopt;
}

}  // namespace

const Turn* PackedTurns::Reader::next() {
  const std::optional<std::size_t> index = read_leb(turns_->order_, at_);
  return index ? &turns_->distinct_[*index] : nullptr;
}

std::optional<PackedTurns> PackedTurns::from(Schedule distinct, std::string order) {
  PackedTurns turns;
  for (std::size_t at = 0; at < order.size(); ++turns.size_) {
    if (read_leb(order, at).value_or(distinct.size()) >= distinct.size()) return std::nullopt;
  }
  turns.distinct_ = std::move(distinct);
  turns.order_ = std::move(order);
  return turns;
}

bool PackedTurns::Before::operator()(const Turn& a, const Turn& b) const {
  if (a.move != b.move)
    return std::pair(a.move.thread, a.move.kind) < std::pair(b.move.thread, b.move.kind);
  return a.pauses != b.pauses ? a.pauses < b.pauses : a.choices < b.choices;
}

void PackedTurns::push_back(const Turn& turn) {
  const auto [entry, is_new] = indices_.try_emplace(turn, distinct_.size());
  if (is_new) distinct_.push_back(turn);
  std::size_t index = entry->second;
  for (; index >= leb_goes_on; index >>= leb_bits)
    order_.push_back(static_cast<char>(index % leb_goes_on | leb_goes_on));
  order_.push_back(static_cast<char>(index));
  ++size_;
}

}  // namespace rouse::core
