// The calls by which the compiler's checks of undefined behaviour report a fault. Their arguments
// are laid out as UndefinedBehaviorSanitizer's run-time library expects them.

#include <cstdlib>
#include <cstring>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

struct TypeDescriptor {
  std::uint16_t kind;
  /// For an integer, twice the logarithm of its bits, plus 1 if it is signed.
  std::uint16_t info;

  [[nodiscard]] const char* name() const { return reinterpret_cast<const char*>(this + 1); }
  /// A wider integer is passed by its address, and only its low half is shown.
  [[nodiscard]] long long number_in(Address handle) const {
    const unsigned bits = 1U << (info >> 1U);
    if (bits > 64) return *core::pointer_to<long long>(handle);
    return (info & 1U) != 0 ? static_cast<long long>(handle << (64 - bits)) >> (64 - bits)
                            : static_cast<long long>(handle);
  }
};

struct CheckedPlace {
  const char* file;
  std::uint32_t line;
  std::uint32_t column;
  const TypeDescriptor* type;
  /// Only for an index.
  const TypeDescriptor* index_type;
};

using Description = std::array<char, 200>;

void index_out_of_bounds(const CheckedPlace* check, Address index) {
  if (!checks(core::Check::extents)) return;
  const long long number = check->index_type->number_in(index);
  const char* extent = std::strrchr(check->type->name(), '[');
  // The access itself is still checked against the end of its block or variable.
  if (number >= 0 && extent != nullptr &&
      ask(Op::indexes_tail, core::address_of(__builtin_return_address(0)) - 1,
          std::strtoul(extent + 1, nullptr, 10)) != 0)
    return;
  Description text{};
  std::snprintf(text.data(), text.size(), "%lld %s", number, check->type->name());
  fail(Verdict::crash, "{thread} uses {element}", nullptr, text.data());
}

template <char sign>
void overflow(const CheckedPlace* check, Address left, Address right) {
  if (!core::circumstances.checks_overflow) return;
  Description text{};
  std::snprintf(text.data(), text.size(), "%lld %c %lld, which does not fit in %s",
                check->type->number_in(left), sign, check->type->number_in(right),
                check->type->name());
  misuse("{thread} calculates {text}", nullptr, text.data());
}

}  // namespace

void bind_undefined_behaviour(Bindings& bindings) {
  bindings.add(
      "__ubsan_handle_missing_return", +[] {
        fail(Verdict::misuse, "{thread} runs off the end of a function that must return a value");
      });
  bindings.add("__ubsan_handle_out_of_bounds", index_out_of_bounds);
  bindings.add("__ubsan_handle_add_overflow", overflow<'+'>);
  bindings.add("__ubsan_handle_sub_overflow", overflow<'-'>);
  bindings.add("__ubsan_handle_mul_overflow", overflow<'*'>);
  bindings.add("__ubsan_handle_divrem_overflow", overflow<'/'>);
  bindings.add(
      "__ubsan_handle_negate_overflow",
      +[](const CheckedPlace* check, Address number) { overflow<'-'>(check, 0, number); });
}

}  // namespace rouse::posix
