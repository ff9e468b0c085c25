// The engine's side of the translator. It handles each site at which a copy steps aside: it makes
// the copies that are missing, reports accesses, and suspends the fiber when it has to make a
// request.

#include "core/platform/translator.hpp"

#include <cstring>
#include <utility>

#include "core/platform/access_filter.hpp"
#include "core/platform/fiber.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/stack_switches.hpp"
#include "core/platform/thread_storage.hpp"
#include "core/platform/x86_64/block_copier.hpp"
#include "core/platform/x86_64/extent_checks.hpp"
#include "core/platform/x86_64/gates.hpp"
#include "core/platform/x86_64/hidden_emulation.hpp"
#include "core/platform/x86_64/trail_writer.hpp"

namespace rouse::core::translator {
namespace {

CodeCache* code_cache = nullptr;
Trail* code_trail = nullptr;
Guide* code_guide = nullptr;

Address interrupt(Address code, const Request& request) {
  rouse_side_request = request;
  rouse_interrupted = code;
  return address_of(&rouse_interrupt);
}

Address refuse(Address code, const char* sentence, const char* text) {
  return interrupt(code, {Op::fail, 0, abi::word(sentence), abi::word(Verdict::error),
                          address_of(text), std::strlen(text)});
}

Address need(Address code, bool is_allowed, std::string_view name) {
  return is_allowed
             ? 0
             : interrupt(code, {Op::need_import, 0, 0, 0, address_of(name.data()), name.size()});
}

Address follow_switch(const Site& site) {
  using stack_switches::Move;
  const Move move = stack_switches::follow(stack_left, rouse_spilled_rsp, site.may_unwind);
  if (move == Move::into_another_thread)
    return refuse(site.code, "{thread} {text}, which rouse cannot follow",
                  "switches to the frames with which another thread began");
  return need(site.code, move == Move::at_home || allowed.other_stacks,
              Allowances::for_other_stacks);
}

Address reach(const Site& site) {
  const Address target = site.kind == Site::Kind::link ? site.code : CodeCache::sought();
  if (!code_cache->has_room())
    return refuse(target, "{thread} passes rouse's limit of {text} of translated code", "128 MiB");
  const processor::KeptStatus kept;
  const Address field = site.field;
  const Address copy = copy_of(target, *code_cache, *code_guide);
  if (field != 0) {
    Assembler::aim(field, copy);
  } else {
    code_cache->add_entry(target, copy);
  }
  return copy;
}

Address observe(const Site& site, const Access& access, bool is_resumed) {
  const std::optional<Request> request = gates::report(
      {access, site.maker, false, is_resumed, rouse_spilled_rsp, false, site.is_update,
       site.is_excused, site.code, site.kind == Site::Kind::string, rouse_spilled_rbp});
  return request ? interrupt(site.code, *request) : 0;
}

Address observe_string(const Site& site, const gates::Registers& registers, bool is_resumed) {
  const auto observe_from = [&](Address start, AccessKind kind) {
    return observe(site, site.string_access(registers, start, kind), is_resumed);
  };
  const Address exit = site.uses_source ? observe_from(registers.rsi, AccessKind::read) : 0;
  return exit != 0 || !site.uses_destination ? exit : observe_from(registers.rdi, site.access);
}

Address serve(gates::Registers& registers, Address address) {
  const Site& site = code_cache->site(registers.site >> 8U);
  switch (site.kind) {
    case Site::Kind::access:
      return observe(site, {address, site.size, site.access},
                     std::exchange(rouse_is_resumed, false));
    case Site::Kind::string:
      return observe_string(site, registers, std::exchange(rouse_is_resumed, false));
    case Site::Kind::fence:
      return std::exchange(rouse_is_resumed, false)
                 ? 0
                 : interrupt(site.code, {Op::fence, 0, 0, abi::flag::of_order(site.order), 0, 0});
    case Site::Kind::long_loop:
      restart_count_of_code();
      if (translator::cuts_long_steps && site.maker >= Maker::prebuilt)
        return interrupt(site.code, {gates::emulation, abi::word(site.kind), 0, 0, 0, 0});
      access_filter::is_closed = true;
      access_filter::select_table();
      return 0;
    case Site::Kind::refusal:
      return refuse(site.code,
                    "{thread} executes the machine instruction {text}, which rouse can neither "
                    "model nor roll back",
                    site.name);
    case Site::Kind::stack_switch:
      return follow_switch(site);
    case Site::Kind::thread_pointer:
      return need(site.code, allowed.thread_pointers, Allowances::for_thread_pointers);
    case Site::Kind::system_call:
    case Site::Kind::clock:
    case Site::Kind::clock_and_processor:
      return interrupt(site.code, {gates::emulation, abi::word(site.kind), 0, 0, 0, 0});
    case Site::Kind::hidden:
    case Site::Kind::hidden_address:
      if (const std::optional<hidden::Origin> used = hidden::emulate(site, registers))
        return interrupt(site.code, {Op::used_hidden, *used, 0, 0, 0, 0});
      return 0;
    case Site::Kind::poison:
      return poison::is_reported ? interrupt(site.code, poison::failure(address, "branches on"))
                                 : 0;
    case Site::Kind::out_of_scope:
      if (!poison::is_reported) return 0;
      return interrupt(site.code,
                       {Op::fail, abi::word(address),
                        abi::word("{thread} uses a local variable after the end of its block"),
                        abi::word(Verdict::use_after_free), 0, 0});
    case Site::Kind::derived:
      if (const std::optional<Request> failure = ExtentChecks::serve(site, address))
        return interrupt(site.code, *failure);
      return 0;
    case Site::Kind::lookup:
    case Site::Kind::link:
      return reach(site);
    default:
      trail::serve(site, registers, address, *code_trail);
      return 0;
  }
}

}  // namespace

void leave(Trail* trail) {
  if (std::exchange(code_trail, trail) != trail) follow(code_guide);
}

void hide_values(hidden::Source* source) {
  if (std::exchange(hidden::source, source) != source) follow(code_guide);
}

void flush_trail() {
  if (code_trail != nullptr) trail::flush(*code_trail);
}

void note_inspection(Range bytes) {
  if (code_trail == nullptr) return;
  trail::flush(*code_trail);
  code_trail->on_inspection(bytes);
}

void follow(Guide* guide) {
  if (guide != nullptr)
    code_cache = &CodeCache::of(code_trail != nullptr, hidden::source != nullptr);
  code_guide = guide;
  rouse_return_via = guide != nullptr ? code_cache->gate_return : address_of(&rouse_plain_return);
  rouse_resume_via =
      guide != nullptr ? code_cache->interrupt_return : address_of(&rouse_plain_resume);
}

Address original_of(Address code) {
  return code_cache != nullptr ? code_cache->original_of(code) : code;
}

bool take_round() { return std::exchange(rouse_round_mark, 0) != 0; }

bool has_round() { return rouse_round_mark != 0; }

void begin_run() {
  stack_switches::rouse_home_floor =
      allowed.other_stacks ? stack_switches::floor_of(running_slot) : 0;
  restart_count_of_code();
  CodeCache::take_highest_return();
  hidden::has_progression = {};
}

void revoke_clearances() { ExtentChecks::revoke_clearances(); }

Address take_highest_return() { return CodeCache::take_highest_return(); }

}  // namespace rouse::core::translator

[[gnu::used]] rouse::core::Address rouse_serve_aside(rouse::core::gates::Registers* registers,
                                                     rouse::core::Address address) {
  return rouse::core::translator::serve(*registers, address);
}

[[gnu::used]] void rouse_emulate(rouse::core::gates::Interrupted* fiber, rouse::core::Word kind) {
  using namespace rouse::core;
  if (kind == rouse::abi::word(Site::Kind::long_loop)) {
    rouse_side_call(Op::yield, 0, 0, 0, nullptr, 0);
    return;
  }
  if (kind != rouse::abi::word(Site::Kind::system_call)) {
    // The counter runs at 1 GHz.
    const Word now = rouse_side_call(Op::now, 0, 0, rouse::abi::flag::system_clock, nullptr, 0);
    fiber->rax = static_cast<std::uint32_t>(now);
    fiber->rdx = now >> 32U;
    if (kind == rouse::abi::word(Site::Kind::clock_and_processor)) fiber->rcx = 0;
    return;
  }
  fiber->rax = translator::system_call(fiber->rax, fiber->rdi, fiber->rsi, fiber->rdx, fiber->r10,
                                       fiber->r8, fiber->r9);
  fiber->rcx = fiber->r11 = 0;
}
