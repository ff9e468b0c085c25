#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "core/platform/translator.hpp"
#include "core/platform/x86_64/assembler.hpp"
#include "core/platform/x86_64/gates.hpp"

namespace rouse::core {

/// A place at which copied code steps aside into the engine.
struct Site {
  enum class Kind : std::uint8_t {
    /// An indirect jump has found no copy of its target.
    lookup,
    /// A direct jump has no copy of its target yet. Its distance is at `field`, and is patched once
    /// there is one.
    link,
    access,
    /// A string instruction, which touches what rsi and rdi point to.
    string,
    /// A fence, with the C11 order `order`.
    fence,
    refusal,
    /// A loop has run for long since the last request.
    long_loop,
    /// An instruction that the engine carries out, and after which the fiber goes on at `code`.
    system_call,
    clock,
    clock_and_processor,
    /// The instruction before `code` has loaded the stack pointer, which was `stack_left` before.
    stack_switch,
    /// The instruction uses the thread pointer, which is not yet the thread's own.
    thread_pointer,
    /// An instruction is watched, or may have a hidden operand. Its copy lies at `field`, and ends
    /// at `past`.
    hidden,
    /// The same, but only the address of its operand is in question.
    hidden_address,
    /// A comparison that decides a branch has met the pattern in rax.
    poison,
    /// An access is about to be announced to a local of this frame whose scope has ended.
    out_of_scope,
    /// An access is not covered by the Clearance at `field`.
    derived,
    // The remaining kinds occur only in copies that leave a trail.
    full_trail,
    trail_string,
    comparison,
    arithmetic,
    vector_comparison,
  };

  Kind kind;
  /// The original instruction, or a link's target.
  Address code = 0;
  Maker maker = Maker::engine;
  AccessKind access = AccessKind::read;
  std::uint32_t size = 0;
  bool uses_source = false;
  bool uses_destination = false;
  bool repeats = false;
  Address field = 0;
  Address past = 0;
  /// The mnemonic of a refused instruction.
  const char* name = nullptr;
  int order = 0;
  bool is_update = false;
  bool is_excused = false;
  bool may_unwind = false;
  /// See Derivation.
  Word stride = 0;
  Address global = 0;

  /// Fills in what a string instruction does.
  void describe_string(std::span<const ZydisDecodedOperand> operands);
  /// The bytes that it is about to touch, from rsi or rdi on.
  [[nodiscard]] Access string_access(const gates::Registers& registers, Address start,
                                     AccessKind use) const;
};

inline Address stack_left = 0;

/// The code cache: the memory that holds the copies, and the tables that lead from an original
/// address to its copy and back.
class CodeCache {
 public:
  /// A process has one of each kind, which is made when it is first needed.
  static CodeCache& of(bool leaves_a_trail, bool checks_hidden_values);

  [[nodiscard]] bool leaves_a_trail() const { return leaves_a_trail_; }
  [[nodiscard]] bool checks_hidden_values() const { return checks_hidden_values_; }
  Assembler& out() { return out_; }
  [[nodiscard]] bool has_room() const;

  /// The copy that starts at this instruction, or 0.
  [[nodiscard]] Address find(Address code) const {
    const auto found = copies_.find(code);
    return found != copies_.end() ? found->second : 0;
  }
  void add(Address code, Address copy) { copies_[code] = copy; }
  /// Enters the copy in the hash table that indirect jumps search.
  void add_entry(Address code, Address copy);

  /// Says that what is written next stands for this instruction.
  void note_original(Address code) { originals_.push_back({out_.here(), code}); }
  [[nodiscard]] Address original_of(Address copy) const;

  [[nodiscard]] const Site& site(std::size_t number) const { return sites_[number]; }

  /// Writes a call of a gate. rax must have been spilled, and is restored.
  void write_aside(const Site& site, void (*gate)());
  /// Writes a jump to the copy of what rax points to. rax and rcx must have been spilled.
  void write_dispatch();
  void write_spills();
  /// Writes a return, which pops `released` more bytes after the address. With `notes_height`, it
  /// also records the highest stack pointer, which tells which frames have ended.
  void write_return(std::int32_t released, bool notes_height);

  /// The target of the indirect jump that has just missed.
  static Address sought();
  static Address take_highest_return();

  /// The addresses of the code that rouse_return_via and rouse_resume_via point to while this cache
  /// is in use.
  Address gate_return = 0;
  Address interrupt_return = 0;

 private:
  struct Original {
    Address copy;
    Address code;
  };

  struct Memory;

  CodeCache(Memory& memory, bool leaves_a_trail, bool checks_hidden_values);

  [[nodiscard]] Address start() const;

  bool leaves_a_trail_;
  bool checks_hidden_values_;
  Memory& memory_;
  Assembler out_;
  std::unordered_map<Address, Address> copies_;
  std::vector<Original> originals_;
  std::vector<Site> sites_;
};

}  // namespace rouse::core
