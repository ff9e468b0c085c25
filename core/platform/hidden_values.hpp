#pragma once

// Values that a search leaves out of its states, such as a counter that is only printed.
//
// A hidden number is a marked pattern of 32 bits, so whatever copies memory copies it too. While
// any exist, fibers run copies of their code that test the operands of every other instruction for
// the mark. The result of a calculation is hidden in turn, unless the remainder that the pattern
// keeps decides it. A hidden value that would decide a branch, an address or a request ends the run
// with Op::used_hidden. So a run that goes on is the real run for every value that it stands for,
// except that text which is made from one has a single length in each pass.
//
// Ordinary data can bear the mark by chance. It is then treated as unknown, which loses no run.

#include <array>
#include <cstdarg>
#include <optional>

#include "core/base/types.hpp"
#include "core/platform/floating_times.hpp"

namespace rouse::core::hidden {

/// Where a value comes from, so that a use of it can be blamed on that.
using Origin = unsigned;
inline constexpr Origin clock = 0;
inline constexpr Origin thread_index = 1;
/// The remainder of a descriptor's pattern names its file. It stands for any number above 2.
inline constexpr Origin descriptor = 2;
inline constexpr Origin first_counter = 3;
/// The patterns of the origins from here on belong to FloatingTimes.
inline constexpr Origin end_of_counters = 23;
/// Single bytes have no room for their origin.
inline constexpr Origin blurred = 31;

/// The upper half of a hidden number. Its origin follows in 5 bits, and then its remainder.
inline constexpr std::uint16_t mark = 0xf9f9;
inline constexpr unsigned remainder_bits = 11;
inline constexpr unsigned longest_period = 1024;
inline constexpr unsigned highest_floor = 1024;
/// A number with a remainder is positive, and is taken to stay below this.
inline constexpr Word most_counted = (Word{1} << 31U) - (Word{1} << 24U);
/// A byte of a hidden number, and a byte of text that depends on one. Neither occurs in UTF-8.
inline constexpr std::uint8_t unknown_byte = 0xf9;
inline constexpr std::uint8_t text_byte = 0xf8;

/// A text_byte stands for any but these, which the functions that copy and print text look for.
constexpr bool is_kept_in_text(Address letter) {
  return letter == 0 || letter == '\n' || letter == '%';
}

constexpr std::uint32_t pattern(Origin origin, unsigned remainder) {
  return std::uint32_t{mark} << 16U | origin << remainder_bits | remainder;
}
static_assert(pattern(end_of_counters, 0) == FloatingTimes::upper_half &&
              pattern(blurred, 0) == FloatingTimes::last_pattern + 1);
/// Any number at all.
constexpr std::uint32_t unknown(Origin origin) {
  return origin == blurred ? 0x01010101U * unknown_byte : pattern(origin, longest_period);
}
constexpr Word unknown_word(Origin origin) {
  return static_cast<Word>(Address{unknown(origin)} << 32U | unknown(origin));
}
/// Any number of one or two digits, such as the hour of a hidden time.
inline constexpr std::uint32_t part_of_date = unknown(clock) + 1;
/// A register that holds a text_byte.
inline constexpr std::uint32_t text = unknown(blurred) - unknown_byte + text_byte;

/// Decides what is hidden, and learns from the checked code.
class Source {
 public:
  enum class Use : std::uint8_t { addition, copy };

  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  /// A watched instruction has calculated this. Returns an origin if the result is to be hidden.
  virtual std::optional<Origin> on_result(Address code, Use use, Word result) = 0;
  /// A calculation has lost what a period that is so many times longer would have kept.
  virtual void on_loss(Origin origin, unsigned factor) = 0;
  /// A comparison would have been known if only the numbers above this were hidden.
  virtual void on_limit(Origin origin, Word limit) = 0;

  /// The origin of the first hidden number among these bits.
  [[nodiscard]] std::optional<Origin> origin_in(Address bits) const;

  /// The divisor whose remainders an origin's numbers keep, or 0 if the origin is not in use.
  std::array<std::uint16_t, blurred> periods{};
  /// The greatest of its numbers that is not hidden.
  std::array<std::uint16_t, blurred> floors{};
  /// A bit for each origin whose values have become single bytes, or text.
  std::uint32_t blurred_origins = 0;
  std::uint32_t written_origins = 0;
  /// A bit for each origin whose values have been operands of a calculation.
  std::uint32_t calculated_origins = 0;
  /// Whether a counter or a time has become text that did not go straight to the console.
  bool has_kept_numerals = false;
  /// As the model's `numerals` say.
  bool writes_longest = false;
  bool writes_real = false;
  FloatingTimes times;
  /// By a hash of its address, whether an instruction is watched.
  static inline std::array<std::uint8_t, 0x10000> is_watched;
  static std::uint8_t& watch_of(Address code) { return is_watched[code % is_watched.size()]; }
};

/// It is null while fibers run copies that test nothing.
inline Source* source = nullptr;

inline std::optional<Origin> origin_in(Address bits) { return source->origin_in(bits); }
/// The pattern for a result of this origin. Those up to its floor stay as they are.
std::uint32_t hide(Word number, Origin origin);

// For the modelled library, which may call these only if there is a source. They run untranslated,
// and so can look at a hidden value without using it.

/// Replaces each hidden number among these bytes by a sample. Returns the origin of one, or -1.
int reveal(void* bytes, std::size_t size);
/// The same for one number of 4 or 8 bytes whose text the program keeps. The sample has the
/// shortest text of all that the number stands for, or the longest.
int reveal_numeral(void* bytes, std::size_t size, bool is_floating);
/// One of those for each number that a format of printf takes. It returns the origin of a thread's
/// number only if there is no other.
int reveal_arguments(const char* format, va_list arguments, bool is_kept);
void hide_text(char* letters, std::size_t size, Origin origin);
/// Hides the sum of an atomic addition that was called from `code`, if that is to be hidden.
void count(void* sum, std::size_t size, Address code);
/// The hidden descriptor that names a file, and the reverse, which is -1 for any other number.
Word descriptor_of(unsigned file);
int file_named_by(int number);

bool is_service(Address function);

}  // namespace rouse::core::hidden
