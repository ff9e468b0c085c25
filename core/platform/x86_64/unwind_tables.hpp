#pragma once

#include <array>
#include <map>
#include <optional>

#include "core/platform/images.hpp"

struct Elf;
struct Dwarf_CFI_s;

namespace rouse::core {

/// rbx, rbp and r12 to r15: the registers that keep their values across a call.
inline constexpr std::size_t preserved_registers = 6;

/// How a frame is laid out at one instruction. Offsets are from the frame's top, which is its
/// caller's stack pointer.
struct FrameLayout {
  static constexpr std::size_t frame_pointer = 1;

  /// The top is this far above the stack pointer, or else above the frame pointer.
  Word size = 0;
  bool uses_frame_pointer = false;
  /// Where the caller's value of each preserved register is saved; 0 if it is still in place.
  std::array<Word, preserved_registers> saved{};
};

struct FunctionCode {
  Range code;
  /// By the start of each stretch of code, where an exception from there lands, or 0.
  std::map<Address, Address> landing_pads{};
};

/// Reads an image's tables for exception handling. Whatever is unusual in them counts as absent.
class UnwindTables {
 public:
  explicit UnwindTables(const Image& image);
  UnwindTables(const UnwindTables&) = delete;
  UnwindTables& operator=(const UnwindTables&) = delete;
  ~UnwindTables();

  /// Images stay loaded, and a suite makes hundreds of checks on one, so they are read once.
  static const UnwindTables& of(const Image& image);

  [[nodiscard]] std::optional<FrameLayout> layout_at(Address code) const;
  [[nodiscard]] std::optional<FunctionCode> function_at(Address code) const;

 private:
  Address bias_;
  int file_;
  Elf* elf_ = nullptr;
  Dwarf_CFI_s* frames_ = nullptr;
  /// The loaded .eh_frame_hdr.
  Address index_ = 0;
};

}  // namespace rouse::core
