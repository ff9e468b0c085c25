#include "core/guest/simd_lanes.hpp"

#include <algorithm>
#include <set>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "core/image/frame_variables.hpp"
#include "core/image/program.hpp"
#include "core/image/types.hpp"
#include "core/platform/access_filter.hpp"
#include "core/platform/frames.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

using access_hooks::ObservedAccess;

/// A place in a loop's text: the latest instruction of the loop's function, and of each function on
/// the way down from there. The last entry puts an instruction's read before its write.
using TextPlace = std::vector<Address>;

/// Follows where the fiber stands, by the code and the stack pointer of each access.
class TextCursor {
 public:
  void move_to(const ObservedAccess& observed) {
    const Address code =
        observed.is_announced ? *pointer_to<Address>(observed.stack_pointer) : observed.code;
    const Address stack_pointer =
        std::min(observed.stack_pointer + (observed.is_announced ? sizeof(Address) : 0),
                 simd_marks.loops[0].frame.begin);
    while (!calls_.empty() && calls_.back().stack_pointer <= stack_pointer) calls_.pop_back();
    calls_.push_back({stack_pointer, code});
  }

  /// That of the access to which it has just moved.
  const TextPlace* place_of(const Access& access) {
    place_.clear();
    for (const Call& call : calls_) place_.push_back(call.code);
    // g++ announces the write of a structure's copy before its read.
    if (access.writes()) {
      last_write_ = place_;
    } else if (access_hooks::pending_write() == access.size && !last_write_.empty()) {
      place_ = last_write_;
    }
    place_.push_back(access.writes() ? 1 : 0);
    return &*places_.insert(place_).first;
  }

 private:
  struct Call {
    Address stack_pointer;
    Address code;
  };

  std::vector<Call> calls_;
  TextPlace place_;
  TextPlace last_write_;
  std::set<TextPlace> places_;
};

bool is_private_to_lane(const SimdLoop& loop, Address address) {
  return Range{layout::stack(running_slot).begin,
               loop.is_frame_private ? loop.frame.end : loop.frame.begin}
             .contains(address) ||
         std::ranges::any_of(std::span{loop.private_variables}.first(loop.private_count),
                             [&](Range variable) { return variable.contains(address); });
}

/// The arrays and structures in the loop's frame that are declared outside its body.
std::vector<Range> outer_variables_of(const SimdLoop& loop, const Program& program) {
  const processor::KeptStatus kept;
  const Image* image = image_at(program.images, loop.site);
  const std::optional<frames::Place> frame =
      frames::frame_around(loop.frame.begin, {loop.site, loop.frame.begin, loop.frame.end});
  std::vector<Range> variables;
  if (image == nullptr || !frame) return variables;
  for (FrameVariable local : declared_variables(*image, loop.site)) {
    const Address begin = frame->address_of(local.slot);
    if (dwarf_haspc(&local.owner, loop.site - image->bias) > 0 &&
        is_compound(type_of(local.die).value_or(Type{})))
      variables.push_back({begin, begin + local.slot.size});
  }
  return variables;
}

/// What the iterations of one loop have done so far.
class LoopHistory {
 public:
  /// Returns the words for the race, if the access is in one.
  const char* add(const SimdLoop& loop, const ObservedAccess& observed, const TextPlace* place,
                  const Program& program) {
    constexpr std::size_t most_addresses = std::size_t{1} << 16U;
    constexpr Address longest_access = 1024;
    if (std::exchange(number_, loop.number) != loop.number || uses_.size() > most_addresses)
      forget();
    const Access& access = observed.access;
    const bool overwrites = access.writes() && outlives_iteration(loop, access.begin, program);
    const Address unit = (access.begin | access.size) % sizeof(int) == 0 ? sizeof(int) : 1;
    const Use own{loop.iteration, place};
    for (Address at = access.begin; at < std::min(access.end(), access.begin + longest_access);
         at += unit) {
      Uses& uses = uses_[at];
      if ((!access.writes() || observed.is_update) && races(loop, uses.write, own))
        return "{thread} reads {object} in a simd loop, and an iteration beside this one writes it";
      if (overwrites && races(loop, uses.write, own))
        return "{thread} writes {object} in two iterations of a simd loop that may run at once";
      if (overwrites && races(loop, uses.read, own))
        return "{thread} writes {object} in a simd loop, and an iteration beside this one reads it";
      if (access.writes()) {
        uses.write = own;
      } else if (!races(loop, uses.read, own) || place == uses.read.place) {
        uses.read = own;
      }
    }
    return nullptr;
  }

  void forget() {
    if (!uses_.empty()) uses_ = std::unordered_map<Address, Uses>{};
  }

 private:
  struct Use {
    std::uint64_t iteration = 0;
    const TextPlace* place = nullptr;
  };
  struct Uses {
    Use write;
    Use read;
  };

  static bool races(const SimdLoop& loop, const Use& earlier, const Use& own) {
    return earlier.iteration != 0 && earlier.iteration < own.iteration &&
           (loop.safe_length == 0 || own.iteration - earlier.iteration < loop.safe_length) &&
           *own.place <= *earlier.place;
  }

  /// The body's own variables and temporaries lie in the frame too. Compilers treat a scalar that
  /// each iteration sets first as one of them.
  bool outlives_iteration(const SimdLoop& loop, Address address, const Program& program) {
    if (!loop.frame.contains(address)) return true;
    const std::pair where{loop.site, loop.frame.end};
    if (std::exchange(where_, where) != where) outer_variables_ = outer_variables_of(loop, program);
    return std::ranges::any_of(outer_variables_,
                               [&](Range variable) { return variable.contains(address); });
  }

  std::uint64_t number_ = 0;
  std::unordered_map<Address, Uses> uses_;
  std::pair<Address, Address> where_;
  std::vector<Range> outer_variables_;
};

}  // namespace

struct SimdLanes::Nest {
  TextCursor cursor;
  std::array<LoopHistory, SimdMarks::most_nested> histories;
};

SimdLanes::SimdLanes(const Program& program) : program_(program), nest_(std::make_unique<Nest>()) {}
SimdLanes::~SimdLanes() = default;

void SimdLanes::begin_run() {
  // The next body that begins is then another loop's.
  simd_marks.loops[0].site = 0;
  simd_marks.depth = 0;
  access_filter::is_bypassed = false;
}

[[gnu::noinline]] std::optional<Request> SimdLanes::check(const ObservedAccess& observed) {
  const Access& access = observed.access;
  if (access.kind == AccessKind::free)
    std::ranges::for_each(nest_->histories, &LoopHistory::forget);
  if ((observed.maker != Maker::program && observed.maker != Maker::stand_in) ||
      !access.is_plain() || observed.is_excused)
    return std::nullopt;
  nest_->cursor.move_to(observed);
  const TextPlace* place = nullptr;
  // What is private to the lanes of a loop is not shared by those of the loops around it.
  for (std::size_t level = simd_marks.depth;
       level-- > 0 && !is_private_to_lane(simd_marks.loops[level], access.begin);) {
    if (place == nullptr) place = nest_->cursor.place_of(access);
    if (const char* sentence =
            nest_->histories[level].add(simd_marks.loops[level], observed, place, program_))
      return Request{
          Op::fail, abi::word(access.begin), abi::word(sentence), abi::word(Verdict::data_race), 0,
          0};
  }
  return std::nullopt;
}

}  // namespace rouse::core
