// Runs small functions on a fiber, through the translator. Its copies must give the results of the
// originals, and report the accesses, fences and system calls that each is known to make.

#if defined(__x86_64__)

#include "core/platform/translator.hpp"

#include <doctest/doctest.h>

#include <map>
#include <utility>

#include "core/base/text.hpp"
#include "core/platform/access_hooks.hpp"
#include "core/platform/fiber.hpp"

using namespace rouse::core;
using rouse::abi::Op;
using rouse::abi::Word;

// Copies last as long as the process, so each function has one maker, by where it lies.
asm(R"(
  .pushsection .text
  .macro sample name
    .globl sample_\name
    .hidden sample_\name
    sample_\name:
  .endm

  sample prebuilt_begin
  sample sizes
    movzbl (%rdi), %eax
    mov %ax, 2(%rdi)
    addl $1, 4(%rdi)
    mov 8(%rdi,%rsi,8), %rax
    movups 16(%rdi), %xmm0
    movups %xmm0, 32(%rdi)
    ret
  sample no_access
    lea 8(%rdi), %rax
    prefetcht0 (%rdi)
    nopw (%rdi)
    push %rax
    mov (%rsp), %rax
    pop %rcx
    sub %rdi, %rax
    ret
  sample locked
    mov $5, %eax
    lock xadd %eax, (%rdi)
    xchg %rax, 8(%rdi)
    lock cmpxchg %si, 16(%rdi)
    ret
  sample fences
    mfence
    sfence
    lfence
    lock orq $0, (%rsp)
    ret
  sample flags
    cmp %rdx, %rsi
    mov (%rdi), %ecx
    pushf
    pop %rax
    and $0x8d5, %eax
    ret
  sample registers
    .irp register, rax, rcx, rdx, rsi, r8, r9, r10, r11
      mov $1, %\register
    .endr
    movq %rax, %xmm7
    mov %rax, -8(%rsp)
    mov %rax, (%rdi)
    .irp register, rcx, rdx, rsi, r8, r9, r10, r11
      add %\register, %rax
    .endr
    add -8(%rsp), %rax
    movq %xmm7, %rcx
    add %rcx, %rax
    ret
  sample copy
    mov %rdi, %rax
    mov %rsi, %rcx
    mov %rdi, %rsi
    add $32, %rdi
    rep movsb
    sub %rdi, %rax
    ret
  sample copy_down
    lea 7(%rdi), %rsi
    add $39, %rdi
    mov $4, %ecx
    std
    rep movsb
    cld
    ret
  sample compare
    lea 32(%rdi), %rsi
    mov $8, %ecx
    repe cmpsb
    mov %rcx, %rax
    ret
  sample relative
    mov sample_constant(%rip), %eax
    add sample_variable(%rip), %eax
    add %esi, sample_variable(%rip)
    ret
  sample sum
    xor %eax, %eax
    mov %rsi, %rcx
    jrcxz 2f
  1:
    add -8(%rdi,%rcx,8), %rax
    loop 1b
  2:
    ret
  sample long_block
    xor %eax, %eax
    .rept 200
      inc %eax
    .endr
    ret
  sample calls
    call 1f
    mov %rax, %rsi
    lea 1f(%rip), %rax
    call *%rax
    add %rsi, %rax
    ret
  1:
    mov (%rsp), %rax
    ret
  sample replaced
    mov $1, %eax
    ret
  sample stand_in
    mov $2, %eax
    ret
  sample system_call
    mov $39, %eax
    mov $1, %edi
    mov $2, %esi
    mov $3, %edx
    mov $4, %r10d
    mov $5, %r8d
    mov $6, %r9d
    syscall
    ret
  sample clock
    rdtsc
    shl $32, %rdx
    or %rdx, %rax
    ret
  sample random
    rdrand %rax
    ret
  sample spin
    jmp sample_spin

  sample program_begin
  sample plain
    mov (%rdi), %rax
    mov %eax, 8(%rdi)
    lock incl 16(%rdi)
    ret
  sample own_system_call
    mov $39, %eax
    syscall
    ret
  sample end
  .popsection

  .pushsection .data
  sample constant
    .long 40
  sample variable
    .long 2
  .popsection
)");

extern "C" {
using Sample = Word(void* memory, Word first, Word second);
Sample sample_prebuilt_begin, sample_sizes, sample_no_access, sample_locked, sample_fences,
    sample_flags, sample_registers, sample_copy, sample_copy_down, sample_compare, sample_relative,
    sample_sum, sample_long_block, sample_calls, sample_replaced, sample_stand_in,
    sample_system_call, sample_clock, sample_random, sample_spin, sample_program_begin,
    sample_plain, sample_own_system_call, sample_end;
extern int sample_constant, sample_variable;
}

namespace {

using Lines = std::vector<std::string>;

class SampleGuide final : public translator::Guide {
 public:
  std::optional<Maker> maker_of(Address code) override {
    if (code < address_of(&sample_prebuilt_begin) || code >= address_of(&sample_end))
      return Maker::engine;
    return code < address_of(&sample_program_begin) ? Maker::prebuilt : Maker::program;
  }
  bool is_constant(Address data) override { return data == address_of(&sample_constant); }
  std::string name_of(Address /*code*/) override { return "sample"; }
  translator::Intent intent_at(Address /*code*/) override { return translator::Intent::plain; }
  Address stand_in(Address function) override {
    return function == address_of(&sample_replaced) ? address_of(&sample_stand_in) : 0;
  }
  bool runs_natively(Address /*function*/) override { return false; }
  bool has_private_frame(Address /*code*/) override { return true; }
  bool has_fresh_frames(Address /*code*/) override { return false; }
  Range function_around(Address /*code*/) override { return {}; }
  translator::FirstAccess first_access_of(Address /*slot*/) override { return {}; }
  std::uint32_t size_destroyed_by(Address /*call*/) override { return 0; }
  bool marks_a_round(Address /*code*/) override { return false; }
  std::vector<translator::FrameSlot> ended_locals(Address /*call*/, bool /*announces*/) override {
    return {};
  }
  std::optional<translator::DestroyedObject> object_destroyed_at(Address /*code*/) override {
    return {};
  }
};

class Translation {
 public:
  Translation() {
    static SampleGuide guide;
    translator::follow(&guide);
    access_hooks::forget_announcements();
    access_hooks::listen(
        [](void* self, const access_hooks::ObservedAccess& observed) {
          return static_cast<Translation*>(self)->on_access(observed);
        },
        this);
  }
  Translation(const Translation&) = delete;
  Translation& operator=(const Translation&) = delete;
  ~Translation() {
    translator::follow(nullptr);
    access_hooks::listen(nullptr, nullptr);
  }

  /// Runs the function on `memory`, as far as its first request.
  const Request& start(Sample* function, Word first = 0, Word second = 0) {
    accesses.clear();
    const Address bottom = address_of(stack_.data());
    context_ = fiber::make({bottom, bottom + stack_.size()},
                           {address_of(function), rouse::abi::word(memory.data()), first, second});
    return resume(0);
  }

  const Request& resume(Word answer) {
    context_ = fiber::resume(context_, answer);
    return fiber::last_request();
  }

  Word result_of(Sample* function, Word first = 0, Word second = 0) {
    start(function, first, second);
    for (; fiber::last_request().op == Op::yield; resume(0)) ++pauses;
    REQUIRE(fiber::last_request().op == Op::finish);
    return fiber::last_request().object;
  }

  std::array<Word, 8> memory{};
  /// The kind, the size and the offset in `memory` of each.
  Lines accesses;
  bool pauses_at_accesses = false;
  int pauses = 0;

 private:
  std::optional<Request> on_access(const access_hooks::ObservedAccess& observed) {
    if (pauses_at_accesses && !observed.is_resumed) return Request{Op::yield, 0, 0, 0, 0, 0};
    static const std::map<AccessKind, std::string> names{
        {AccessKind::read, "read"},
        {AccessKind::write, "write"},
        {AccessKind::atomic_write, "atomic write"},
        {AccessKind::word_read, "word read"},
        {AccessKind::machine_read, "machine read"},
        {AccessKind::machine_write, "machine write"}};
    const Access& access = observed.access;
    const bool is_variable = access.begin == address_of(&sample_variable);
    accesses.push_back(
        names.at(access.kind) + " of " + std::to_string(access.size) + " at " +
        (is_variable ? "variable" : std::to_string(access.begin - address_of(memory.data()))) +
        (observed.is_update && !access.is_atomic() ? ", after a read" : ""));
    return std::nullopt;
  }

  std::vector<std::byte> stack_ = std::vector<std::byte>(std::size_t{1} << 16U);
  fiber::Context context_ = nullptr;
};

std::string text_of(const Request& request) {
  return {pointer_to<char>(request.text), request.length};
}

}  // namespace

#define CHECK_ACCESSES(...) CHECK(join(accesses, "; ") == join(Lines{__VA_ARGS__}, "; "))

TEST_CASE_FIXTURE(Translation, "each access is reported with its kind, size and address") {
  memory = {0x1'0000'0007, 0, 30, 40};
  CHECK(result_of(sample_sizes, 2) == 40);
  CHECK(memory == std::array<Word, 8>{0x2'0007'0007, 0, 30, 40, 30, 40});
  CHECK_ACCESSES("machine read of 1 at 0", "machine write of 2 at 2",
                 "machine write of 4 at 4, after a read", "machine read of 8 at 24",
                 "read of 16 at 16", "write of 16 at 32");
}

TEST_CASE_FIXTURE(Translation, "what instrumented code does not announce is no machine word") {
  result_of(sample_plain);
  CHECK_ACCESSES("word read of 8 at 0", "write of 4 at 8", "atomic write of 4 at 16");
}

TEST_CASE_FIXTURE(Translation, "addresses, hints and a private frame are no accesses") {
  CHECK(result_of(sample_no_access) == 8);
  CHECK_ACCESSES();
}

TEST_CASE_FIXTURE(Translation, "a locked instruction is atomic, and so is an exchange") {
  memory = {10, 20, 20};
  CHECK(result_of(sample_locked, 99) == 20);
  CHECK(memory == std::array<Word, 8>{15, 10, 99});
  CHECK_ACCESSES("atomic write of 4 at 0", "atomic write of 8 at 8", "atomic write of 2 at 16");
}

TEST_CASE_FIXTURE(Translation, "a fence is a request with its order") {
  start(sample_fences);
  for (const int order : {__ATOMIC_SEQ_CST, __ATOMIC_RELEASE, __ATOMIC_ACQUIRE, __ATOMIC_SEQ_CST}) {
    REQUIRE(fiber::last_request().op == Op::fence);
    CHECK(fiber::last_request().value == rouse::abi::flag::of_order(order));
    resume(0);
  }
  CHECK(fiber::last_request().op == Op::finish);
  CHECK_ACCESSES();
}

TEST_CASE_FIXTURE(Translation, "flags, registers and the red zone outlast a report and a pause") {
  constexpr std::array<Word, 6> operands{INT64_MIN, -1, 0, 1, 16, INT64_MAX};
  for (const bool with_pauses : {false, true}) {
    pauses_at_accesses = with_pauses;
    for (const Word first : operands) {
      for (const Word second : operands)
        CHECK(result_of(sample_flags, first, second) == sample_flags(memory.data(), first, second));
    }
    CHECK(result_of(sample_registers) == 10);
    CHECK_ACCESSES("machine write of 8 at 0");
    CHECK(pauses == (with_pauses ? 37 : 0));
  }
}

TEST_CASE_FIXTURE(Translation, "a paused instruction has not run yet") {
  pauses_at_accesses = true;
  memory = {10};
  REQUIRE(start(sample_locked).op == Op::yield);
  CHECK(memory[0] == 10);
  memory[0] = 100;
  REQUIRE(resume(0).op == Op::yield);
  CHECK(memory[0] == 105);
}

TEST_CASE_FIXTURE(Translation, "a repeated move is one access of each side, up or down") {
  memory = {0x0807'0605'0403'0201};
  CHECK(result_of(sample_copy, 3) == -35);
  CHECK_ACCESSES("read of 3 at 0", "write of 3 at 32");
  result_of(sample_copy_down);
  CHECK_ACCESSES("read of 4 at 4", "write of 4 at 36");
  CHECK(memory[4] == 0x0807'0605'0003'0201);
}

TEST_CASE_FIXTURE(Translation, "a repeated comparison reads no further than the first difference") {
  memory = {0x0100};
  CHECK(result_of(sample_compare) == 6);
  CHECK_ACCESSES("read of 1 at 32", "read of 1 at 0", "read of 1 at 33", "read of 1 at 1");
}

TEST_CASE_FIXTURE(Translation,
                  "a copy reaches the original's data, and constants are not reported") {
  CHECK(result_of(sample_relative, 5) == 42);
  CHECK(std::exchange(sample_variable, 2) == 7);
  CHECK_ACCESSES("machine read of 4 at variable", "machine write of 4 at variable, after a read");
}

TEST_CASE_FIXTURE(Translation, "short branches and long blocks go where the original does") {
  memory = {1, 20, 300};
  CHECK(result_of(sample_sum, 0) == 0);
  CHECK(result_of(sample_sum, 3) == 321);
  CHECK_ACCESSES("machine read of 8 at 16", "machine read of 8 at 8", "machine read of 8 at 0");
  CHECK(result_of(sample_long_block) == 200);
}

TEST_CASE_FIXTURE(Translation, "a call pushes the original's return address") {
  CHECK(result_of(sample_calls) == sample_calls(nullptr, 0, 0));
}

TEST_CASE_FIXTURE(Translation, "a stand-in runs in place of its function") {
  CHECK(result_of(sample_replaced) == 2);
}

TEST_CASE_FIXTURE(Translation, "a system call of any checked code goes to the model") {
  static std::array<Word, 7> given;
  const auto model = [](Word number, Word a, Word b, Word c, Word d, Word e, Word f) -> Word {
    given = {number, a, b, c, d, e, f};
    return -7;
  };
  const auto before = std::exchange(translator::system_call, +model);
  CHECK(result_of(sample_own_system_call) == -7);
  CHECK(result_of(sample_system_call) == -7);
  translator::system_call = before;
  CHECK(given == std::array<Word, 7>{39, 1, 2, 3, 4, 5, 6});
}

TEST_CASE_FIXTURE(Translation, "the time stamp counter is the virtual clock") {
  REQUIRE(start(sample_clock).op == Op::now);
  CHECK(resume(0x1234'5678'9abc).object == 0x1234'5678'9abc);
}

TEST_CASE_FIXTURE(Translation, "what could not be repeated or rolled back is refused by name") {
  REQUIRE(start(sample_random).op == Op::fail);
  CHECK(text_of(fiber::last_request()) == "rdrand");
}

TEST_CASE_FIXTURE(Translation, "a jump to itself yields again and again") {
  CHECK(start(sample_spin).op == Op::yield);
  CHECK(resume(0).op == Op::yield);
}

#else

#include <doctest/doctest.h>

#include "core/platform/processor.hpp"

TEST_CASE("this processor has no translator to test") {
  CHECK_FALSE(rouse::core::processor::has_translator);
}

#endif
