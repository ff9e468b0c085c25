#pragma once

// What is known of a function's registers and locals at one instruction. This is the domain of a
// conditional constant propagation (Wegman and Zadeck, 1991), with intervals for constants, so that
// it can say that an allocation gives no null pointer.
//
// Values are read sign-extended from their size. Only slots of the function's own frame are
// followed, and whatever is read from other memory that can change is unknown.

#include <map>
#include <optional>
#include <set>

#include "core/image/call_outcomes.hpp"
#include "core/platform/instructions.hpp"

namespace rouse::core::flow {

using Arguments = std::array<Interval, 6>;

class Constants {
 public:
  explicit Constants(const Arguments& arguments);

  /// Applies an instruction other than a call.
  void run(const Instruction& instruction, const Image& image);
  /// Applies a call of a function, or of a hook that announces a plain access.
  void call(Interval result);
  void announce();
  /// Forgets whatever is not also known on another path. Returns whether that changed anything.
  bool join(const Constants& other);

  /// The small constants among the arguments of a call that is made here.
  [[nodiscard]] Arguments arguments() const;
  [[nodiscard]] Interval result() const { return registers_[convention.result]; }
  /// Whether the condition of a branch holds, if that is known.
  [[nodiscard]] std::optional<bool> decide(const Instruction& branch) const;

 private:
  struct Slot {
    Interval value;
    std::uint8_t size;
    bool operator==(const Slot&) const = default;
  };

  [[nodiscard]] std::optional<Word> address_in(const Operand& operand) const;
  [[nodiscard]] Interval read(const Operand& operand, const Image& image) const;
  [[nodiscard]] Interval result_of(const Instruction& instruction, const Image& image) const;
  void write(const Operand& operand, Interval value);
  void clobber(std::uint32_t registers);
  void let_out(Interval value);

  std::array<Interval, register_count> registers_;
  std::map<Word, Slot> slots_;
  std::array<Interval, 2> compared_;
  /// The lowest address in the frame that other code may know, and the slots whose accesses the
  /// compiler has announced. Other code can change only a slot that is announced and lies above
  /// that address.
  Word lowest_let_out_ = std::numeric_limits<Word>::max();
  std::set<Word> announced_;
};

}  // namespace rouse::core::flow
