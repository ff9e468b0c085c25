#pragma once

// Machine code in a form that is the same for every processor. It keeps what an analysis of control
// flow needs: the jumps, and the moves and comparisons of whole numbers that decide them.

#include <array>
#include <vector>

#include "core/platform/images.hpp"

namespace rouse::core::flow {

using Register = std::uint8_t;
inline constexpr Register register_count = 32;
inline constexpr Register no_register = register_count;

struct Operand {
  enum class Kind : std::uint8_t { unknown, constant, in_register, in_memory };

  Kind kind = Kind::unknown;
  /// The register, or the one to which `number` is added to give the address.
  Register base = no_register;
  std::uint8_t size = sizeof(Word);
  Word number = 0;

  [[nodiscard]] bool is_same_place(const Operand& other) const {
    return kind >= Kind::in_register && kind == other.kind && base == other.base &&
           number == other.number;
  }
};

/// How the first operand of the latest comparison relates to the second. `below` and `above` take
/// them as unsigned.
enum class Condition : std::uint8_t { unknown, equal, less, greater, below, above };

struct Instruction {
  enum class Kind : std::uint8_t {
    /// It leaves an unknown value in `to`, if that is a place.
    other,
    /// These set `to`: to `from`, to the address of `from`, and to the result of an operation on
    /// both.
    move,
    take_address,
    add,
    bit_and,
    bit_xor,
    /// It compares `to` with `from`.
    compare,
    /// It sets `to` to whether the condition holds.
    set,
    branch,
    jump,
    call,
    leave,
    trap,
  };

  Address at = 0;
  Address next = 0;
  Kind kind = Kind::other;
  Operand to{};
  Operand from{};
  Condition condition = Condition::unknown;
  bool is_negated = false;
  /// A bit for each other register that it changes.
  std::uint32_t clobbers = 0;
  /// Whether it replaces the latest comparison. An operation compares its result with 0.
  bool compares = false;
  /// Whether a comparison looks only at the lowest bit of `to`.
  bool compares_lowest_bit = false;
  /// Where a branch, a jump or a call goes, or 0 if that is computed.
  Address target = 0;
  /// If a call goes through the image's offset table, the word that holds its real target.
  Address slot = 0;
  /// Where an exception from a call lands in this function, or 0.
  Address landing_pad = 0;
};

struct CallingConvention {
  std::array<Register, 6> arguments;
  Register result;
  Register stack_pointer;
  Register frame_pointer;
  /// A bit for each register that a call leaves as it was.
  std::uint32_t preserved;
};
extern const CallingConvention convention;

/// The value that a function's frame pointer is taken to have. Its stack pointer is taken to be far
/// below, so that the slots which each of them names are kept apart.
inline constexpr Word frame_pointer_value = Word{1} << 61U;

/// The function's instructions in order, or none if some cannot be decoded. One instruction of the
/// processor's may give two.
std::vector<Instruction> decode(const Image& image, Range function);

}  // namespace rouse::core::flow
