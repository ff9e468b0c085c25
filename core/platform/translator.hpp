#pragma once

// A dynamic binary translator, which shows the engine every memory access of any machine code,
// whoever compiled it. It works as DynamoRIO does (Bruening, 2004). A fiber runs copies of its code
// from a code cache, which are made a block at a time when they are first needed. Direct jumps are
// linked from copy to copy, and indirect ones go through a hash table.
//
// A copy calls the engine before each instruction that touches memory, unless the access filter
// takes the access, and is otherwise the same.
// Registers and stacks only ever hold the original's addresses, so exceptions, backtraces and
// states do not depend on the copies.
//
// It builds no traces and never discards a copy, so it does not support code that changes.
// Instructions whose effect could not be rolled back or repeated are refused. There is a translator
// only for x86-64.
//
// These words recur. An access is "announced" if the compiler's instrumentation has called a hook
// for it. A "gate" is an assembly routine through which a copy enters the engine, and doing so is
// "stepping aside".

#include <optional>
#include <string>
#include <vector>

#include "core/base/access.hpp"
#include "core/platform/hidden_values.hpp"

namespace rouse::core::translator {

/// A local variable, by its offset from the frame's top or from one of two registers.
struct FrameSlot {
  enum class Base { top, stack_pointer, frame_pointer };

  Base base;
  Word offset;
  std::uint32_t size;
};

struct DestroyedObject {
  /// Where its address lies.
  FrameSlot pointer;
  std::uint32_t size;
};

enum class Intent : std::uint8_t { plain, assembly, excused };

/// What a function of another file is known to do with the address in its first argument.
struct FirstAccess {
  /// How many bytes it is sure to use there, or 0.
  std::uint32_t size = 0;
  /// Whether it does nothing else, and so surely returns.
  bool is_all = false;
  /// Whether it reports a check of the compiler's that has failed.
  bool reports_fault = false;
};

/// Says how to copy each piece of code. Copies last as long as the process, so the answers must
/// too.
class Guide {
 public:
  Guide() = default;
  Guide(const Guide&) = delete;
  Guide& operator=(const Guide&) = delete;
  virtual ~Guide() = default;

  /// What kind of code lies at that address, or nothing if there is none.
  virtual std::optional<Maker> maker_of(Address code) = 0;
  virtual bool is_constant(Address data) = 0;
  virtual std::string name_of(Address code) = 0;
  /// What the author has said of an access that instrumented code makes here and does not announce.
  virtual Intent intent_at(Address code) = 0;
  /// The function to run in place of this one, or 0.
  virtual Address stand_in(Address function) = 0;
  /// Whether the function is to run as it is. It must make no request and call no checked code.
  virtual bool runs_natively(Address function) = 0;
  /// Whether the function that holds this instruction lets no address in its frame out.
  virtual bool has_private_frame(Address code) = 0;
  /// Whether a frame of this code holds nothing when it is made: it has no red zone, and the
  /// compiler does not fill it.
  virtual bool has_fresh_frames(Address code) = 0;
  virtual Range function_around(Address code) = 0;
  /// For the function in this word of an offset table, which may be 0.
  virtual FirstAccess first_access_of(Address slot) = 0;
  /// The size of the object that this call destroys, if no access would show that; or 0.
  virtual std::uint32_t size_destroyed_by(Address call) = 0;
  /// Whether a thread that passes this call or jump is going round an endless loop.
  virtual bool marks_a_round(Address code) = 0;
  /// The locals that are out of scope at this call, which may only announce an access. Their slots
  /// are given from a register, and never from the frame's top.
  virtual std::vector<FrameSlot> ended_locals(Address call, bool announces) = 0;
  /// The object whose destructor ends with this return, if that is known.
  virtual std::optional<DestroyedObject> object_destroyed_at(Address code) = 0;
};

/// On a processor with no translator, patches a new image's functions in place, as far as that is
/// possible. The functions must be sorted. Throws Error for code that cannot be checked without a
/// translator.
void prepare(const std::vector<Range>& functions, Guide& guide);
/// On such a processor, patches the C++ library's code so that its atomic updates are steps.
void prepare_runtime(Range code);

/// From now on fibers run copies, or the original code if `guide` is null. A fiber that was
/// suspended in one way can resume in the other.
void follow(Guide* guide);

/// Takes the place of the instruction that calls the system. It runs on the
/// fiber, and returns as Linux does.
inline Word (*system_call)(Word number, Word, Word, Word, Word, Word, Word) = nullptr;

/// Receives a far more detailed record than race detection needs: what every instruction reads and
/// overwrites, on the stack and in the engine's own code too, and the words that it compares or
/// calculates with. TouchedWords and DynamicAnalysis use it.
class Trail {
 public:
  Trail() = default;
  Trail(const Trail&) = delete;
  Trail& operator=(const Trail&) = delete;
  virtual ~Trail() = default;

  /// These calls are buffered, and keep their order. They err towards liveness: a read may be
  /// reported wider than it was, and a write as a read.
  virtual void on_read(Range bytes) = 0;
  virtual void on_overwrite(Range bytes) = 0;
  /// The engine itself has looked at these bytes, or changed them.
  virtual void on_inspection(Range /*bytes*/) {}
  /// These calls are not buffered. They come only for words that could point into the arena, and
  /// not for the engine's own calculations. Reading a part of a word counts as arithmetic on it.
  virtual void on_comparison(Address first, Address second) = 0;
  virtual void on_arithmetic(Address operand) = 0;
  virtual void on_vector_comparison() = 0;
};

/// From now on fibers run a second set of copies, which leave this trail, or the first set if
/// `trail` is null. Only gates leave no trail, and they touch nothing but what they have pushed.
void leave(Trail* trail);
/// From now on fibers run copies that test for hidden values, unless `source` is null.
void hide_values(hidden::Source* source);
/// Delivers the reads and overwrites that are still buffered.
void flush_trail();
/// Adds to the trail what the engine touches on behalf of the fiber. `inspect` reads a word.
void note_inspection(Range bytes);
inline Address inspect(Address word) {
  note_inspection({word, word + sizeof(Address)});
  return *pointer_to<Address>(word);
}
bool is_gate(Address code);

/// The instruction that this one is a copy of, or else the same address.
Address original_of(Address code);

/// What the engine is prepared for. Each has a cost, so the first instruction that needs one asks
/// the loader for it by name, and the check starts again.
struct Allowances {
  static constexpr std::string_view for_other_stacks = "other stacks";
  static constexpr std::string_view for_thread_pointers = "thread pointers";

  bool other_stacks = false;
  bool thread_pointers = false;
};
inline Allowances allowed;

/// Whether a fiber yields each time that a loop has run for long with no request.
inline bool cuts_long_steps = false;

/// Call this at the start of each run of a fiber.
void begin_run();

/// Makes each derived access be checked afresh. See derived_access.hpp.
void revoke_clearances();

/// The highest stack pointer that a return has left in this run, or 0.
Address take_highest_return();

/// Roughly how many bytes of the checked code have run in this process: a jump back counts the
/// loop that it closes, and a return a short function. The C library's code is left out, since that
/// differs from machine to machine.
std::uint64_t bytes_run();

/// Whether a fiber has gone round an endless loop since the last call of `take_round`.
bool take_round();
bool has_round();

}  // namespace rouse::core::translator
