#pragma once

// Writes what a copy does about poison (see poison.hpp): it fills new frames, tests the operands of
// the comparisons that decide a branch, and lets sums pass a pattern on.

#include "core/platform/x86_64/code_cache.hpp"
#include "core/platform/x86_64/decoded.hpp"

namespace rouse::core {

class PoisonChecks {
 public:
  PoisonChecks(CodeCache& cache, translator::Guide& guide, Maker maker)
      : cache_(cache), out_(cache.out()), guide_(guide), maker_(maker) {}

  void write_before(const Decoded& instruction);
  /// For an instruction that neither jumps nor repeats.
  void write_after(const Decoded& instruction);
  /// At the end of the block.
  void write_asides();

  enum class Action : std::uint8_t {
    report,
    /// The result is the pattern, and the instruction is skipped.
    pass_on,
    /// The operand loses its pattern, since the instruction writes some of its bits.
    spoil,
  };

 private:
  /// What is done if an operand has a pattern in its low half.
  struct Aside {
    Address code;
    Action action;
    ZydisDecodedOperand operand;
    std::array<Address, 2> jumps{};
    /// The copy after the test, and after the instruction.
    Address resumed = 0;
    Address past = 0;
  };

  void test(const Decoded& instruction, const ZydisDecodedOperand& operand, Action action);
  void test_inputs(const Decoded& instruction, Action action);
  void spoil_word_around(const Decoded& instruction, const ZydisDecodedOperand& operand);
  void fill_frame(const Decoded& instruction);
  void write_aside(const Aside& aside);
  void load(const Decoded& instruction, const ZydisDecodedOperand& operand);
  void store_result(const Decoded& instruction, const ZydisDecodedOperand& operand);

  CodeCache& cache_;
  Assembler& out_;
  translator::Guide& guide_;
  Maker maker_;
  std::vector<Aside> asides_;
};

}  // namespace rouse::core
