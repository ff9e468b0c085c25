// Translates one block: the instructions up to the first unconditional jump, call or return. Most
// are copied byte for byte, after a call of a gate if they touch memory. Jumps, calls, returns and
// operands that are relative to rip must be rewritten, because the copy lies at another address.

#include "core/platform/x86_64/block_copier.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "core/platform/fiber.hpp"
#include "core/platform/frames.hpp"
#include "core/platform/x86_64/extent_checks.hpp"
#include "core/platform/x86_64/filter_probe.hpp"
#include "core/platform/x86_64/gates.hpp"
#include "core/platform/x86_64/hidden_checks.hpp"
#include "core/platform/x86_64/lifetime_checks.hpp"
#include "core/platform/x86_64/poison_checks.hpp"
#include "core/platform/x86_64/special_instructions.hpp"
#include "core/platform/x86_64/status_flags.hpp"
#include "core/platform/x86_64/trail_writer.hpp"

namespace rouse::core {
namespace {

constexpr int longest_block = 64;
Address spilled_base = 0;
Address spilled_rdx = 0;

/// Copied code adds to `code_count`, and steps aside when that carries into its upper half.
constexpr Address code_of_a_long_loop = 8 * layout::mebibyte;
constexpr Address first_code_count = (Address{1} << 32U) - code_of_a_long_loop;
Address code_count = first_code_count;
Address earlier_code_counts = 0;

bool is_access_hook(Address code) {
  return Range{address_of(&rouse_log_hooks), address_of(&rouse_log_hooks_end)}.contains(code);
}

using translator::is_gate;

class BlockCopier {
 public:
  BlockCopier(CodeCache& cache, translator::Guide& guide, Maker maker)
      : cache_(cache), out_(cache.out()), guide_(guide), maker_(maker) {}

  void copy(Address code) {
    for (int count = 0; copy_instruction(code); code = instruction_.next()) {
      // After an announcement, the copy of the next instruction has been promised to begin here.
      if (++count < longest_block || cache_.find(instruction_.next()) == out_.here()) continue;
      link(out_.jump(0), instruction_.next());
      break;
    }
    for (const Miss& miss : misses_) write_miss(miss);
    hidden_checks_.write_asides();
    poison_checks_.write_asides();
    extent_checks_.write_asides();
    for (const Site& site : links_) {
      Assembler::aim(site.field, out_.here());
      out_.store(rouse_spilled_rax, Assembler::rax);
      cache_.write_aside(site, rouse_aside);
    }
  }

 private:
  /// The way out of a probe of the access filter. It is written after the block.
  struct Miss {
    filter_probe::Misses fields;
    Site site;
    /// For an instruction: the gate, and the copy to go on at. For an announcement: the hook, and
    /// the address that it returns to.
    void (*gate)();
    Address next;
    Address hook = 0;
    bool keeps_flags = false;
  };

  /// Returns whether the block goes on.
  bool copy_instruction(Address code) {
    cache_.note_original(code);
    if (!instruction_.read(code)) return refuse(code, "(unknown)");
    if (const auto kind = emulation_of(instruction_); kind && maker_ >= Maker::prebuilt) {
      out_.store(rouse_spilled_rax, Assembler::rax);
      cache_.write_aside({*kind, instruction_.next()}, rouse_aside);
      return false;
    }
    if (maker_ >= Maker::library && is_refused(instruction_))
      return refuse(code, ZydisMnemonicGetString(instruction_.is.mnemonic));
    if (maker_ >= Maker::prebuilt && !translator::allowed.thread_pointers &&
        uses_thread_pointer(instruction_)) {
      out_.store(rouse_spilled_rax, Assembler::rax);
      cache_.write_aside({Site::Kind::thread_pointer, code}, rouse_aside);
    }
    if (instruction_.is.encoding == ZYDIS_INSTRUCTION_ENCODING_VEX)
      rouse_vector_state |= gates::avx_state;
    if (instruction_.is.encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX)
      rouse_vector_state |= gates::avx512_state;
    if (const std::optional<int> order = fence_order(instruction_);
        order && maker_ >= Maker::library) {
      out_.store(rouse_spilled_rax, Assembler::rax);
      cache_.write_aside({.kind = Site::Kind::fence, .code = code, .order = *order}, rouse_aside);
    }
    if (cache_.checks_hidden_values()) hidden_checks_.write_for_address(instruction_);
    if (maker_ != Maker::engine) watch_memory();
    if (cache_.leaves_a_trail()) trail::write(instruction_, maker_, cache_);
    if (cache_.checks_hidden_values()) hidden_checks_.write_before(instruction_);
    poison_checks_.write_before(instruction_);
    if (maker_ == Maker::program) check_index();
    if (maker_ >= Maker::library) count_code_run();
    switch (instruction_.is.meta.category) {
      case ZYDIS_CATEGORY_RET:
        if (maker_ == Maker::program)
          lifetime_checks::write_before_return(instruction_.at, guide_, cache_);
        cache_.write_return(
            instruction_.is.operand_count_visible > 0 ? instruction_.all[0].imm.value.s : 0, true);
        return false;
      case ZYDIS_CATEGORY_CALL:
        return copy_call();
      case ZYDIS_CATEGORY_UNCOND_BR:
        copy_jump();
        return false;
      case ZYDIS_CATEGORY_COND_BR:
        copy_branch();
        return true;
      case ZYDIS_CATEGORY_STRINGOP:
        copy_string();
        return true;
      default:
        loads_stack_pointer(instruction_) ? copy_stack_switch() : copy_plainly();
        if (cache_.checks_hidden_values()) hidden_checks_.write_after(instruction_);
        poison_checks_.write_after(instruction_);
        if (maker_ == Maker::program) check_offset_into_global();
        return instruction_.is.mnemonic != ZYDIS_MNEMONIC_UD2;
    }
  }

  bool refuse(Address code, const char* name) {
    out_.store(rouse_spilled_rax, Assembler::rax);
    cache_.write_aside({.kind = Site::Kind::refusal, .code = code, .name = name}, rouse_aside);
    return false;
  }

  void link(Address field, Address target) {
    if (const Address copy = is_gate(target) ? target : cache_.find(target))
      return Assembler::aim(field, copy);
    links_.push_back({.kind = Site::Kind::link, .code = target, .field = field});
  }

  [[nodiscard]] Address direct_target() const { return instruction_.direct_target(); }

  void check_index() {
    const std::optional<Derivation> access = indexed_access_after(instruction_, guide_);
    if (access && live_flags(instruction_.at) == 0) extent_checks_.write(*access, instruction_.at);
  }

  void check_offset_into_global() {
    const std::optional<Derivation> access = access_to_global_after(instruction_, guide_);
    if (access && live_flags(instruction_.next()) == 0)
      extent_checks_.write(*access, instruction_.at);
  }

  /// See translator::bytes_run.
  void count_code_run() {
    constexpr Word short_function = 64;
    constexpr Word longest_loop = 256;
    const ZydisInstructionCategory category = instruction_.is.meta.category;
    const bool jumps = category == ZYDIS_CATEGORY_COND_BR || category == ZYDIS_CATEGORY_UNCOND_BR;
    const Word bytes = category == ZYDIS_CATEGORY_RET ? short_function
                       : jumps && direct_target() != 0
                           ? static_cast<Word>(instruction_.next() - direct_target())
                           : 0;
    if (bytes <= 0) return;
    out_.store(spilled_base, Assembler::rcx);
    out_.load(Assembler::rcx, code_count);
    out_.bytes({0x48, 0x8d, 0x89});  // lea bytes(%rcx), %rcx
    out_.value(static_cast<std::int32_t>(std::min(bytes, longest_loop)));
    out_.store(code_count, Assembler::rcx);
    if (jumps) {
      out_.bytes({0x8b, 0x0d});  // mov the upper half, %ecx
      out_.distance(address_of(&code_count) + sizeof(std::uint32_t));
      out_.bytes({0xe3, 0});  // jrcxz past the aside
      const Address aside = out_.here();
      out_.store(rouse_spilled_rax, Assembler::rax);
      cache_.write_aside({Site::Kind::long_loop, instruction_.at, maker_}, rouse_aside);
      *pointer_to<std::uint8_t>(aside - 1) = static_cast<std::uint8_t>(out_.here() - aside);
    }
    out_.load(Assembler::rcx, spilled_base);
  }

  void watch_memory() {
    const ZydisDecodedOperand* operand = instruction_.memory();
    if (operand == nullptr || operand->mem.type != ZYDIS_MEMOP_TYPE_MEM ||
        instruction_.only_hints() || operand->mem.segment == ZYDIS_REGISTER_GS ||
        (operand->mem.segment == ZYDIS_REGISTER_FS &&
         (maker_ < Maker::prebuilt || is_in_control_block(*operand))))
      return;
    if (const Address fixed = instruction_.fixed_address(); fixed != 0 && guide_.is_constant(fixed))
      return;
    const bool is_locked =
        instruction_.has(ZYDIS_ATTRIB_HAS_LOCK) || instruction_.is.mnemonic == ZYDIS_MNEMONIC_XCHG;
    // An access relative to rsp needs no report if no other thread can know the address. The C and
    // C++ libraries share no locals, and nor does a function with a private frame. A locked
    // instruction there is reported unless it is only a fence.

    if (operand->mem.base == ZYDIS_REGISTER_RSP &&
        (maker_ < Maker::prebuilt || fence_order(instruction_) ||
         (!is_locked && guide_.has_private_frame(instruction_.at))))
      return;

    const bool writes = (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
    const std::uint32_t size = operand->size / 8;
    const bool may_be_atomic = maker_ >= Maker::library && size <= sizeof(Word);
    using translator::Intent;
    const Intent intent =
        maker_ == Maker::program ? guide_.intent_at(instruction_.at) : Intent::plain;
    Site site{Site::Kind::access, instruction_.at, maker_,
              writes          ? AccessKind::write
              : may_be_atomic ? AccessKind::word_read
                              : AccessKind::read,
              size};
    if (may_be_atomic && (maker_ == Maker::prebuilt || intent == Intent::assembly))
      site.access = writes ? AccessKind::machine_write : AccessKind::machine_read;
    if (is_locked && maker_ != Maker::host) site.access = AccessKind::atomic_write;
    site.is_update = writes && (operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0;
    site.is_excused = intent == Intent::excused;
    out_.store(rouse_spilled_rax, Assembler::rax);
    instruction_.compute_address(*operand, out_);
    const bool may_be_announced =
        maker_ == Maker::program && !is_locked && size <= 0xff && intent != Intent::assembly;
    const auto gate = !may_be_announced ? rouse_aside
                      : writes          ? rouse_aside_to_write
                                        : rouse_aside_to_read;
    if (is_locked || size == 0 || size > line_size || intent != Intent::plain)
      return cache_.write_aside(site, gate);
    probe_filter(site, gate);
  }

  /// The address is in rax, which has been spilled.
  void probe_filter(const Site& site, void (*gate)()) {
    const access_filter::Use use = *access_filter::use_of(site.access, maker_);
    const bool keeps_flags = live_flags(instruction_.at) != 0;
    out_.store(rouse_spilled_rcx, Assembler::rcx);
    out_.store(spilled_rdx, Assembler::rdx);
    out_.bytes({0x48, 0x89, 0xc1});  // mov %rax, %rcx
    if (keeps_flags) save_flags(out_);
    // Such a load may be wider than what the program reads, which only the engine can tell.
    const bool may_be_widened =
        use == access_filter::unannounced_read && site.size > 1 && site.size <= sizeof(int);
    filter_probe::Misses fields = filter_probe::write(out_, use, site.size, may_be_widened);
    if (keeps_flags) restore_flags(out_);
    out_.load(Assembler::rdx, spilled_rdx);
    out_.load(Assembler::rcx, rouse_spilled_rcx);
    out_.load(Assembler::rax, rouse_spilled_rax);
    misses_.push_back({std::move(fields), site, gate, out_.here(), 0, keeps_flags});
  }

  void write_miss(const Miss& miss) {
    cache_.note_original(miss.site.code);
    for (const Address field : miss.fields) Assembler::aim(field, out_.here());
    if (miss.hook != 0) return transfer(miss.hook, miss.next);
    // Dead flags are made constant, since a suspended fiber's state includes them.
    if (miss.keeps_flags) {
      restore_flags(out_);
    } else {
      out_.bytes({0x29, 0xc0});  // sub %eax, %eax
    }
    out_.bytes({0x48, 0x89, 0xc8});  // mov %rcx, %rax
    out_.load(Assembler::rdx, spilled_rdx);
    out_.load(Assembler::rcx, rouse_spilled_rcx);
    cache_.write_aside(miss.site, miss.gate);
    out_.jump(miss.next);
  }

  /// The access hook that the call leads to, or 0.
  Address hook_called() {
    if (direct_target() == 0 || !guide_.maker_of(direct_target())) return 0;
    const Address slot = instruction_.slot_called();
    return slot != 0 && guide_.is_constant(slot) && is_access_hook(*pointer_to<Address>(slot))
               ? *pointer_to<Address>(slot)
               : 0;
  }

  void copy_jump() {
    const Address code = instruction_.at;
    if (direct_target() != code) return transfer(direct_target(), 0);
    // Either `while (true);`, or what is left of `while (!flag);` once the read has been hoisted.
    const bool is_meant = maker_ == Maker::program && guide_.marks_a_round(code);
    transfer(address_of(is_meant ? &fiber::idle_for_ever : &fiber::spin_for_ever), code + 1);
  }

  /// Returns whether the block goes on, as it can after an announcement that the filter takes.
  bool copy_call() {
    const Address hook = maker_ == Maker::program ? note_call() : 0;
    const std::optional<Access> announced = access_hooks::plain_access_of(hook);
    const Address next = instruction_.next();
    if (!announced) {
      transfer(hook != 0 ? hook : direct_target(), next);
      return false;
    }
    const auto use = announced->writes() ? access_filter::write : access_filter::read;
    misses_.push_back({filter_probe::write_announced(out_, use, announced->size),
                       {Site::Kind::access, instruction_.at},
                       nullptr,
                       next,
                       hook});
    // After a miss the hook returns to the same copy.
    const Address known = cache_.find(next);
    if (known != 0) {
      out_.jump(known);
    } else {
      cache_.add(next, out_.here());
    }
    return known == 0;
  }

  /// Writes what must come before a call in instrumented code. Returns the access hook that it
  /// calls, or 0.
  Address note_call() {
    if (guide_.marks_a_round(instruction_.at)) out_.store(rouse_round_mark, Assembler::rsp);
    const Address hook = hook_called();
    lifetime_checks::write_before_call(instruction_.at, hook != 0, guide_, cache_);
    return hook;
  }

  /// Writes a jump, or a call if there is a return address. If `target` is 0, the instruction's
  /// operand gives the target at run time.
  void transfer(Address target, Address return_address) {
    if (target == 0) {
      cache_.write_spills();
      if (const ZydisDecodedOperand* operand = instruction_.memory()) {
        instruction_.compute_address(*operand, out_);

        out_.bytes({0x48, 0x8b, 0x00});  // mov (%rax), %rax
      } else {
        out_.compute(instruction_.all[0].reg.value, ZYDIS_REGISTER_NONE, 0, 0);
      }
    }
    Address constant = 0;
    if (return_address != 0) {
      out_.bytes({0xff, 0x35});  // push a constant that follows the jump
      constant = out_.distance(0);
    }
    if (target == 0) {
      cache_.write_dispatch();
    } else {
      link(out_.jump(0), target);
    }
    if (return_address == 0) return;
    Assembler::aim(constant, out_.here());
    out_.value(return_address);
  }

  void copy_branch() {
    const unsigned opcode = instruction_.is.opcode;
    if (instruction_.is.opcode_map == ZYDIS_OPCODE_MAP_DEFAULT && opcode >= 0xe0) {
      // loop and jrcxz have only a short form, so they hop to a long jump.
      out_.copy(pointer_to(instruction_.at), instruction_.is.length - 1);
      out_.bytes({2, 0xeb, 5});
      return link(out_.jump(0), direct_target());
    }
    const std::vector<Derivation> walks = maker_ == Maker::program
                                              ? walking_accesses_after(instruction_, guide_)
                                              : std::vector<Derivation>{};
    if (walks.empty() || live_flags(direct_target()) != 0) {
      out_.bytes({0x0f, 0x80 | (opcode & 0xfU)});
      return link(out_.distance(0), direct_target());
    }
    out_.bytes({0x0f, 0x80 | ((opcode & 0xfU) ^ 1U)});
    const Address if_left = out_.distance(0);
    for (const Derivation& walk : walks) extent_checks_.write(walk, direct_target());
    link(out_.jump(0), direct_target());
    Assembler::aim(if_left, out_.here());
  }

  void copy_string() {
    if (maker_ == Maker::engine) return copy_plainly();
    Site site{Site::Kind::string, instruction_.at, maker_};
    site.describe_string(instruction_.operands());
    site.repeats = instruction_.has(ZYDIS_ATTRIB_HAS_REP);
    const bool compares = instruction_.has(ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE);
    if (compares) {
      out_.bytes({0xe3, 2, 0xeb, 5});  // jrcxz to the way out
      link(out_.jump(0), instruction_.next());
    }
    out_.store(rouse_spilled_rax, Assembler::rax);
    out_.store(rouse_spilled_rbp, Assembler::rbp);
    cache_.write_aside(site, rouse_aside);
    if (!compares) return copy_plainly();
    // How far a comparison goes is not known beforehand, so it is made a round at a time.
    for (const std::uint8_t byte :
         std::span{pointer_to<std::uint8_t>(instruction_.at), instruction_.is.length}) {
      if (byte != 0xf2 && byte != 0xf3) out_.value(byte);
    }
    out_.bytes({0x48, 0x8d, 0x49, 0xff});  // lea -1(%rcx), %rcx
    out_.bytes({0x0f, instruction_.has(ZYDIS_ATTRIB_HAS_REPE) ? 0x84U : 0x85U});
    link(out_.distance(0), instruction_.at);
  }

  /// Compiled code loads the stack pointer to end an array of variable length or an aligned frame,
  /// and the system's libraries do so for longjmp and exceptions.
  void copy_stack_switch() {
    Site site{Site::Kind::stack_switch, instruction_.next()};
    site.may_unwind = maker_ == Maker::host || maker_ == Maker::library ||
                      instruction_.is.mnemonic == ZYDIS_MNEMONIC_LEA ||
                      (maker_ != Maker::engine && frames::has_frame_pointer(instruction_.at) &&
                       (maker_ != Maker::program ||
                        guide_.intent_at(instruction_.at) != translator::Intent::assembly));
    out_.store(stack_left, Assembler::rsp);
    copy_plainly();
    out_.store(rouse_spilled_rax, Assembler::rax);
    cache_.write_aside(site, rouse_aside);
  }

  void copy_plainly() {
    const Address fixed = instruction_.only_hints() ? 0 : instruction_.fixed_address();
    if (fixed == 0) return out_.copy(pointer_to(instruction_.at), instruction_.is.length);
    // The copy is too far from that address, so a register that it does not use points there.
    std::array<std::uint8_t, ZYDIS_MAX_INSTRUCTION_LENGTH> bytes{};
    std::memcpy(bytes.data(), pointer_to(instruction_.at), instruction_.is.length);
    std::memset(&bytes[instruction_.is.raw.disp.offset], 0, sizeof(std::int32_t));
    std::uint8_t& mode = bytes[instruction_.is.raw.modrm.offset];
    for (const unsigned candidate :
         {Assembler::rsi, Assembler::rdi, Assembler::rbx, Assembler::rcx}) {
      mode = 0x80 | (mode & 0x38U) | candidate;
      Decoded edited;
      if (!edited.read(address_of(bytes.data()))) continue;
      const ZydisRegister base = edited.memory()->mem.base;
      if (edited.uses_of(base) > 0) continue;
      out_.store(spilled_base, ZydisRegisterGetId(base));
      out_.set(ZydisRegisterGetId(base), fixed);
      out_.copy(bytes.data(), instruction_.is.length);
      return out_.load(ZydisRegisterGetId(base), spilled_base);
    }
    refuse(instruction_.at, ZydisMnemonicGetString(instruction_.is.mnemonic));
  }

  CodeCache& cache_;
  Assembler& out_;
  translator::Guide& guide_;
  Maker maker_;
  Decoded instruction_{};
  std::vector<Site> links_;
  std::vector<Miss> misses_;
  HiddenChecks hidden_checks_{cache_, maker_};
  PoisonChecks poison_checks_{cache_, guide_, maker_};
  ExtentChecks extent_checks_{cache_};
};

}  // namespace

void restart_count_of_code() {
  earlier_code_counts += std::exchange(code_count, first_code_count) - first_code_count;
}

std::uint64_t translator::bytes_run() {
  return earlier_code_counts + code_count - first_code_count;
}

bool translator::is_gate(Address code) {
  return is_access_hook(code) || code == address_of(&rouse_fiber_call) ||
         code == address_of(&rouse_back_afar) ||
         Range{address_of(&rouse_interrupt), address_of(&rouse_plain_resume)}.contains(code);
}

Address copy_of(Address code, CodeCache& cache, translator::Guide& guide) {
  if (is_gate(code)) return code;
  if (const Address known = cache.find(code)) return known;
  if (const Address stand_in = guide.stand_in(code)) {
    cache.add(code, copy_of(stand_in, cache, guide));
    return cache.find(code);
  }
  Assembler& out = cache.out();
  const Address copy = out.here();
  cache.add(code, copy);
  cache.note_original(code);
  const std::optional<Maker> maker = guide.maker_of(code);
  if (!maker) {
    out.bytes({0xff, 0x25, 0, 0, 0, 0});  // jump there, and meet the fault
    out.value(code);
  } else if (guide.runs_natively(code)) {
    out.set(Assembler::rax, code);
    out.move_stack(-8);
    out.bytes({0xff, 0xd0});  // call *%rax
    out.move_stack(8);
    cache.write_return(0, true);
  } else {
    BlockCopier(cache, guide, *maker).copy(code);
  }
  return copy;
}

}  // namespace rouse::core
