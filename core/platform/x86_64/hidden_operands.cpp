#include "core/platform/x86_64/hidden_operands.hpp"

#include <printf.h>

#include <string_view>
#include <utility>

namespace rouse::core::hidden {
namespace {

/// What is known of a register while `has_progression` says so.
struct Known {
  Progression number;
  unsigned bits;
};
std::array<Known, 16> progressions;
std::uint64_t unknowns = 0;

Address low_bits(Address number, unsigned bits) { return number & ~Address{0} >> (64 - bits); }

bool is_high_byte(ZydisRegister part) {
  return part >= ZYDIS_REGISTER_AH && part <= ZYDIS_REGISTER_BH;
}

/// Each reading of a pattern stands for a number of its own.
Value decoded(Address bits, unsigned width) {
  const std::optional<Origin> origin = origin_in(bits);
  if (!origin) return Value::of(bits);
  if (origin == clock) return {bits, origin, source->times.number_in(bits, width)};
  const Address remainder = bits - pattern(*origin, 0);
  if (*origin == blurred || remainder >= source->periods[*origin]) return {bits, origin};
  constexpr Address least_descriptor = 3;
  if (*origin == descriptor)
    return {bits, origin,
            Progression{least_descriptor, 1, longest_period - 1 - least_descriptor, ++unknowns}};
  const unsigned period = source->periods[*origin];
  const unsigned least = source->floors[*origin] + 1U;
  const Address first = least + (remainder + period - least % period) % period;
  return {bits, origin, Progression{first, period, (most_counted - first) / period, ++unknowns}};
}

Value read_part_of_number(Address address, unsigned bits) {
  Address own = 0;
  std::memcpy(&own, pointer_to(address), bits / 8);
  const Value whole = decoded(*pointer_to<std::uint32_t>(address & ~Address{3}), 32);
  if (whole.origin && whole.origin != blurred)
    return {unknown(*whole.origin), whole.origin, address % 4 == 0 ? whole.number : std::nullopt};
  if (bits == 8 && own == text_byte && origin_in(text)) return {text, blurred};
  if (own == low_bits(unknown(blurred), bits) && origin_in(unknown(blurred)))
    return {unknown(blurred), blurred};
  return Value::of(own);
}

/// A bit for each argument of the format that may be a width or a precision.
std::uint64_t widths_in(std::string_view format) {
  if (format.find('*') == std::string_view::npos) return 0;
  std::uint64_t widths = 0;
  std::uint64_t argument = 1;
  bool is_in_conversion = false;
  for (const char letter : format) {
    if (!is_in_conversion || letter == '%' || letter == 'm') {
      is_in_conversion = !is_in_conversion && letter == '%';
    } else if (letter == '$') {
      return ~std::uint64_t{0};
    } else if (letter == '*') {
      widths |= std::exchange(argument, argument << 1U);
    } else if (std::string_view("-+ #'I.0123456789hlLqjzZt").find(letter) ==
               std::string_view::npos) {
      argument <<= 1U;
      is_in_conversion = false;
    }
  }
  return widths;
}

}  // namespace

Value Value::of(const Number& number, unsigned bits, Origin origin) {
  if (number && number->is_constant()) return of(low_bits(number->first, bits));
  if (const auto time =
          number && origin == clock ? source->times.pattern_for(*number, bits) : std::nullopt)
    return {*time, origin, number};
  if (constexpr Address half = Address{1} << 32U;
      number && number->is_exact() && bits == 64 && number->step % half == 0)
    return {of(number->divided_by(half), 32, origin).bits << 32U | low_bits(number->first, 32),
            origin, number};
  const Number exact = number ? number->as_number(bits, false) : std::nullopt;
  if (!exact || exact->greatest() > UINT32_MAX)
    return {bits == 64 ? static_cast<Address>(unknown_word(origin)) : unknown(origin), origin,
            number};
  // Only a sum keeps the remainder, since only that is taken to stay below most_counted.
  const bool is_counted = origin != blurred && exact->is_exact() &&
                          exact->step == source->periods[origin] &&
                          exact->first > source->floors[origin] && exact->first < most_counted / 2;
  return {is_counted ? hide(static_cast<Word>(exact->first), origin) : unknown(origin), origin,
          number};
}

Address& Operands::general(unsigned number) {
  gates::Registers& saved = registers_;
  const std::array<Address*, 12> places{&rouse_spilled_rax, &saved.rcx, &saved.rdx, nullptr,
                                        &rouse_spilled_rsp, nullptr,    &saved.rsi, &saved.rdi,
                                        &saved.r8,          &saved.r9,  &saved.r10, &saved.r11};
  return number < places.size() && places[number] != nullptr ? *places[number]
                                                             : kept_registers[number];
}

Address Operands::address_in(const ZydisDecodedOperand& operand) {
  if (operand.mem.base == ZYDIS_REGISTER_RIP) return instruction_.fixed_address();
  const Address segment =
      operand.mem.segment == ZYDIS_REGISTER_FS ? address_of(__builtin_thread_pointer()) : 0;
  return segment + read(operand.mem.base, 64).bits +
         read(operand.mem.index, 64).bits * operand.mem.scale + operand.mem.disp.value;
}

std::byte* Operands::bytes_of(const ZydisDecodedOperand& operand) {
  constexpr std::size_t place_after_xsave = 160;
  if (operand.type == ZYDIS_OPERAND_TYPE_MEMORY) return pointer_to<std::byte>(address_in(operand));
  const auto number = static_cast<std::size_t>(operand.reg.value - ZYDIS_REGISTER_XMM0);
  if (number >= 16) return nullptr;
  return &rouse_aside_vectors[16 * number +
                              (rouse_vector_state == gates::sse_state ? 0 : place_after_xsave)];
}

Value Operands::read(ZydisRegister part, unsigned bits) {
  const ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, part);
  if (ZydisRegisterGetClass(whole) != ZYDIS_REGCLASS_GPR64) return Value::of(0);
  const unsigned number = static_cast<std::uint8_t>(ZydisRegisterGetId(whole));
  Value value = decoded(low_bits(general(number), std::max(bits, 32U)), bits);
  if (!value.origin) return Value::of(low_bits(value.bits >> (is_high_byte(part) ? 8 : 0), bits));
  Known& known = progressions[number];
  if (is_high_byte(part)) return {unknown(*value.origin), value.origin};
  if (value.origin == clock) return value;
  if (!has_progression[number]) {
    has_progression[number] = value.number.has_value();
    known = {value.number.value_or(Progression{}), 32};
  } else if (known.bits >= bits) {
    value.number = known.number;
  } else {
    const bool is_extended = known.bits == 32 && value.bits <= UINT32_MAX;
    value.number = is_extended ? known.number.as_number(32, false) : std::nullopt;
  }
  return value;
}

Value Operands::read(const ZydisDecodedOperand& operand) {
  if (operand.type == ZYDIS_OPERAND_TYPE_IMMEDIATE) return Value::of(operand.imm.value.u);
  if (general_register_of(operand)) return read(operand.reg.value, operand.size);
  const std::byte* bytes = bytes_of(operand);
  if (bytes == nullptr) {
    // The upper halves of wider vectors are not looked at, and could hold anything.
    const bool is_vector =
        ZydisRegisterGetClass(ZydisRegisterGetLargestEnclosing(
            ZYDIS_MACHINE_MODE_LONG_64, operand.reg.value)) == ZYDIS_REGCLASS_ZMM;
    return is_vector ? Value{0, blurred} : Value{};
  }
  if (operand.size < 32) return read_part_of_number(address_of(bytes), operand.size);
  Value value;
  for (unsigned at = 0; at < operand.size / 8U && !value.origin; at += sizeof(Address)) {
    Address bits = 0;
    std::memcpy(&bits, bytes + at, std::min<unsigned>(operand.size / 8 - at, sizeof bits));
    value = decoded(bits, operand.size);
  }
  return value;
}

void Operands::write_general(const ZydisDecodedOperand& operand, unsigned number,
                             const Value& value) {
  Address& whole = general(number);
  has_progression[number] = value.origin && value.number && !is_high_byte(operand.reg.value);
  progressions[number] = {value.number.value_or(Progression{}), operand.size};
  if (operand.size >= 32) {
    whole = low_bits(value.bits, operand.size);
  } else if (value.origin) {
    whole = value.is_text() ? text : unknown(*value.origin);
  } else {
    prepare_for_byte(operand);
    const unsigned shift = is_high_byte(operand.reg.value) ? 8 : 0;
    whole ^= low_bits((whole >> shift) ^ value.bits, operand.size) << shift;
  }
}

bool Operands::write(const ZydisDecodedOperand& operand, const Value& value) {
  if (const std::optional<unsigned> number = general_register_of(operand)) {
    write_general(operand, *number, value);
    return *number != Assembler::rsp;
  }
  std::byte* bytes = bytes_of(operand);
  if (bytes == nullptr) return false;
  Address bits = value.bits;
  if (value.origin && operand.size < 32 && !value.is_text()) {
    if (value.origin != blurred) source->blurred_origins |= 1U << *value.origin;
    bits = unknown(blurred);
  }
  for (unsigned at = 0; at < operand.size / 8U; at += sizeof bits)
    std::memcpy(bytes + at, &bits, std::min<unsigned>(operand.size / 8 - at, sizeof bits));
  return true;
}

void Operands::write_flags(ZydisAccessedFlagsMask changed, ZydisAccessedFlagsMask set) {
  // The gate has them from lahf and seto.
  const auto as_saved = [](Address flags) {
    return (flags & 0xffU) << 8U | ((flags & ZYDIS_CPUFLAG_OF) != 0 ? 1 : 0);
  };
  registers_.arithmetic_flags =
      (registers_.arithmetic_flags & ~as_saved(changed)) | as_saved(set & changed);
}

void Operands::add_halves(const ZydisDecodedOperand& target, const ZydisDecodedOperand& other,
                          int sign) {
  std::array<Address, 2> sums{};
  std::array<Address, 2> terms{};
  std::memcpy(sums.data(), bytes_of(target), sizeof sums);
  std::memcpy(terms.data(), bytes_of(other), sizeof terms);
  for (std::size_t half = 0; half < sums.size(); ++half) {
    const Value first = decoded(sums[half], 64);
    const Value second = decoded(terms[half], 64);
    const Number sum = first.number && second.number
                           ? first.number->plus(second.number->times(sign))
                           : std::nullopt;
    sums[half] = Value::of(sum, 64, first.origin.value_or(second.origin.value_or(blurred))).bits;
  }
  std::memcpy(bytes_of(target), sums.data(), sizeof sums);
}

bool Operands::meets_condition() const {
  const auto has = [&](Address flag) { return (registers_.arithmetic_flags >> 8U & flag) != 0; };
  const bool overflows = (registers_.arithmetic_flags & 1U) != 0;
  const bool is_zero = has(ZYDIS_CPUFLAG_ZF);
  const bool is_below = has(ZYDIS_CPUFLAG_CF);
  const bool is_less = has(ZYDIS_CPUFLAG_SF) != overflows;
  const std::array conditions{overflows,
                              is_below,
                              is_zero,
                              is_below || is_zero,
                              has(ZYDIS_CPUFLAG_SF),
                              has(ZYDIS_CPUFLAG_PF),
                              is_less,
                              is_less || is_zero};
  const unsigned code = instruction_.is.opcode & 0xfU;
  return conditions[code / 2] != (code % 2 != 0);
}

void Operands::prepare_for_byte(const ZydisDecodedOperand& operand) {
  const std::optional<unsigned> number = general_register_of(operand);
  if (number && operand.size < 32 && origin_in(low_bits(general(*number), 32)))
    general(*number) = 0;
}

void Operands::prepare_for_store(const ZydisDecodedOperand& operand) {
  if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY) return;
  const Address count = instruction_.has(ZYDIS_ATTRIB_HAS_REP) ? registers_.rcx : 1;
  const Address end = address_in(operand) + count * (operand.size / 8);
  if (count == 0 || end % 4 == 0) return;
  std::uint32_t& word = *pointer_to<std::uint32_t>(end & ~Address{3});
  if (const std::optional<Origin> origin = origin_in(word); origin && origin != blurred) {
    source->blurred_origins |= 1U << *origin;
    word = unknown(blurred);
  }
}

int reveal_arguments(const char* format, va_list arguments, bool is_kept) {
  /// A va_list, as the System V ABI lays it out.
  struct Position {
    unsigned general, vector;
    char *stack, *registers;
  } next{};
  constexpr unsigned end_of_general = 48;
  constexpr unsigned end_of_vectors = 176;
  std::memcpy(&next, arguments, sizeof next);
  std::array<int, 64> types{};
  const std::size_t count = parse_printf_format(format, types.size(), types.data());
  const std::uint64_t widths = widths_in(format);
  int found = -1;
  for (std::size_t i = 0; i < std::min(count, types.size()); ++i) {
    const int type = types[i];
    const bool is_double = (type & ~PA_FLAG_MASK) == PA_DOUBLE;
    if (is_double && (type & PA_FLAG_LONG_DOUBLE) != 0) break;
    unsigned& offset = is_double ? next.vector : next.general;
    char* place = offset < (is_double ? end_of_vectors : end_of_general)
                      ? next.registers + std::exchange(offset, offset + (is_double ? 16 : 8))
                      : std::exchange(next.stack, next.stack + sizeof(Word));
    const bool is_long = is_double || (type & (PA_FLAG_LONG | PA_FLAG_LONG_LONG)) != 0;
    const bool is_whole = (type & PA_FLAG_PTR) == 0 && (type & ~PA_FLAG_MASK) <= PA_CHAR;
    // A width or a letter is no numeral. It stays hidden, so the C library's use of it is noticed.
    const bool stays = is_kept && ((widths >> i & 1U) != 0 || type == PA_CHAR);
    if ((!is_double && !is_whole) || stays) continue;
    const std::size_t size = is_long ? sizeof(Word) : sizeof(int);
    const int origin = is_kept ? reveal_numeral(place, size, is_double) : reveal(place, size);
    if (origin >= 0 && (found < 0 || origin != thread_index)) found = origin;
  }
  return found;
}

}  // namespace rouse::core::hidden
