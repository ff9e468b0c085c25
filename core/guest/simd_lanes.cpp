#include "core/guest/simd_lanes.hpp"

#include <span>

#include "core/platform/access_filter.hpp"

namespace rouse::core {
namespace {

constexpr std::size_t most_simd_addresses = std::size_t{1} << 16U;

bool is_private_to_lane(Address address) {
  const SimdMarks& marks = simd_marks;
  return Range{layout::stack(running_slot).begin,
               marks.is_frame_private ? marks.frame.end : marks.frame.begin}
             .contains(address) ||
         std::ranges::any_of(std::span{marks.private_variables}.first(marks.private_count),
                             [&](Range variable) { return variable.contains(address); });
}

bool may_run_beside(std::uint64_t earlier) {
  return earlier != 0 && earlier < simd_marks.iteration &&
         (simd_marks.safe_length == 0 || simd_marks.iteration - earlier < simd_marks.safe_length);
}

}  // namespace

void SimdLanes::begin_run() {
  ++simd_marks.loop;
  simd_marks.is_in_body = access_filter::is_bypassed = false;
}

void SimdLanes::move_to(const access_hooks::ObservedAccess& observed) {
  const Address code =
      observed.is_announced ? *pointer_to<Address>(observed.stack_pointer) : observed.code;
  position_ = observed.stack_pointer + sizeof(Address) >= simd_marks.frame.begin
                  ? Position{code, 0}
                  : Position{position_.first, code};
}

bool SimdLanes::races_with(const Use& earlier) const {
  return may_run_beside(earlier.iteration) && position_ <= earlier.position;
}

[[gnu::noinline]] std::optional<Request> SimdLanes::check(
    const access_hooks::ObservedAccess& observed) {
  const Access& access = observed.access;
  if (std::exchange(loop_, simd_marks.loop) != simd_marks.loop ||
      uses_.size() > most_simd_addresses || access.kind == AccessKind::free)
    uses_ = {};
  if (observed.maker != Maker::program || !access.is_plain() || observed.is_excused)
    return std::nullopt;
  move_to(observed);
  if (is_private_to_lane(access.begin)) return std::nullopt;
  Uses& uses = uses_[access.begin];
  // The body's own variables lie in the frame too. No value of theirs outlives its iteration.
  const bool overwrites = access.writes() && !simd_marks.frame.contains(access.begin);
  const char* sentence = nullptr;
  if (overwrites && races_with(uses.read))
    sentence = "{thread} writes {object} in a simd loop, and an iteration beside this one reads it";
  if (overwrites && races_with(uses.write))
    sentence = "{thread} writes {object} in two iterations of a simd loop that may run at once";
  if ((!access.writes() || observed.is_update) && races_with(uses.write))
    sentence = "{thread} reads {object} in a simd loop, and an iteration beside this one writes it";
  if (sentence != nullptr)
    return Request{
        Op::fail, abi::word(access.begin), abi::word(sentence), abi::word(Verdict::data_race), 0,
        0};
  if (access.writes()) {
    uses.write = {simd_marks.iteration, position_};
  } else if (!races_with(uses.read) || position_ == uses.read.position) {
    uses.read = {simd_marks.iteration, position_};
  }
  return std::nullopt;
}

}  // namespace rouse::core
