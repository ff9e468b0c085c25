#pragma once

// Writes the tests for hidden values that come before an instruction in a copy. They look only for
// the mark, and step aside to hidden::emulate if they see it.

#include "core/platform/x86_64/code_cache.hpp"
#include "core/platform/x86_64/decoded.hpp"

namespace rouse::core {

class HiddenChecks {
 public:
  HiddenChecks(CodeCache& cache, Maker maker) : cache_(cache), out_(cache.out()), maker_(maker) {}

  /// This comes before all other code for the instruction, which may follow its address.
  void write_for_address(const Decoded& instruction);
  void write_before(const Decoded& instruction);
  /// For an instruction that neither jumps nor repeats.
  void write_after(const Decoded& instruction);
  /// At the end of the block.
  void write_asides();

 private:
  struct Aside {
    Site site;
    /// The fields of the jumps that lead to it.
    std::vector<Address> jumps{};
    bool keeps_flags = false;
    /// A bit for each general register that the instruction uses.
    std::uint32_t registers = 0;
  };

  void test_register(ZydisRegister part, unsigned bits);
  void test_memory(const Decoded& instruction, const ZydisDecodedOperand& operand);
  void test_end_of_store(const Decoded& instruction, const ZydisDecodedOperand& operand);
  void test_marks(unsigned bits);
  void begin_test();
  void end_tests();
  void step_aside_if(Assembler::Condition condition);

  CodeCache& cache_;
  Assembler& out_;
  Maker maker_;
  std::vector<Aside> asides_;
  /// That of the instruction in hand, once it has a test.
  Aside next_{};
};

}  // namespace rouse::core
