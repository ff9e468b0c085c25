#pragma once

#include <Zydis/Zydis.h>

#include <cstring>
#include <initializer_list>

#include "core/base/types.hpp"

namespace rouse::core {

/// Writes the dozen instructions that copied code needs besides its own. None changes a flag.
/// Variables that it names must lie within 2 GiB, as the engine's do.
class Assembler {
 public:
  /// A general register's number in an instruction.
  enum Register : std::uint8_t { rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi };

  /// The low four bits of a conditional jump's opcode.
  enum Condition : std::uint8_t { below = 2, not_below, equal, not_equal, not_above, above };

  explicit Assembler(Address start) : here_(start) {}

  [[nodiscard]] Address here() const { return here_; }

  void bytes(std::initializer_list<unsigned> list) {
    for (const unsigned byte : list) value(static_cast<std::uint8_t>(byte));
  }
  void copy(const void* from, std::size_t size) {
    std::memcpy(pointer_to(here_), from, size);
    here_ += size;
  }
  template <class T>
  void value(T number) {
    copy(&number, sizeof number);
  }

  /// Ends an instruction with the distance to a target, and returns where that is written.
  Address distance(Address target) {
    here_ += sizeof(std::int32_t);
    aim(here_ - sizeof(std::int32_t), target);
    return here_ - sizeof(std::int32_t);
  }
  static void aim(Address field, Address target) {
    const auto offset = static_cast<std::int32_t>(target - field - sizeof(std::int32_t));
    std::memcpy(pointer_to(field), &offset, sizeof offset);
  }

  Address jump(Address target) {
    bytes({0xe9});
    return distance(target);
  }
  /// Returns the field that is to be aimed.
  Address jump_if(Condition condition) {
    bytes({0x0f, 0x80U | condition});
    return distance(0);
  }
  void call(Address target) {
    bytes({0xe8});
    distance(target);
  }
  void store(Address& variable, unsigned from) { on_variable(0x89, from, address_of(&variable)); }
  void load(unsigned to, Address& variable) { on_variable(0x8b, to, address_of(&variable)); }
  void point(unsigned to, Address target) { on_variable(0x8d, to, target); }
  void set(unsigned to, Address number) {
    if (number <= UINT32_MAX && to <= rdi) {
      bytes({0xb8 | to});
      return value(static_cast<std::uint32_t>(number));
    }
    bytes({0x48 | to >> 3U, 0xb8 | (to & 7U)});
    value(number);
  }
  void move_stack(std::int32_t change) {
    bytes({0x48, 0x8d, 0xa4, 0x24});
    value(change);
  }
  void push(std::uint32_t number) {
    bytes({0x68});
    value(number);
  }

  /// rax = base + index * scale + offset. Either register may be none.
  void compute(ZydisRegister base, ZydisRegister index, unsigned scale, Word offset) {
    constexpr unsigned no_base = 5;
    constexpr unsigned no_index = 4;
    const bool has_base = base != ZYDIS_REGISTER_NONE;
    const unsigned base_id = has_base ? ZydisRegisterGetId(base) : no_base;
    const unsigned index_id = index != ZYDIS_REGISTER_NONE ? ZydisRegisterGetId(index) : no_index;
    if (ZydisRegisterGetClass(has_base ? base : index) == ZYDIS_REGCLASS_GPR32) bytes({0x67});
    const unsigned shift = scale > 1 ? __builtin_ctz(scale) : 0;
    bytes({0x48 | index_id >> 3U << 1U | base_id >> 3U, 0x8d, has_base ? 0x84U : 0x04U,
           shift << 6U | (index_id & 7U) << 3U | (base_id & 7U)});
    value(static_cast<std::int32_t>(offset));
  }

  void on_variable(unsigned opcode, unsigned number, Address variable) {
    bytes({0x48 | number >> 3U << 2U, opcode, (number & 7U) << 3U | 5U});
    distance(variable);
  }

 private:
  Address here_;
};

}  // namespace rouse::core
