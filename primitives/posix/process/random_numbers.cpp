// Random numbers. A number comes from the kernel if that can pick the values that matter (see
// Choices::draw), and otherwise from a real generator in owned memory. A proof uses glibc's
// sequences, and each variation of the audit has sequences of its own for a generator that was
// seeded. Either way only some values are tried, and the report says so.

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "core/base/draws.hpp"
#include "primitives/posix/text/hidden_text.hpp"

namespace rouse::posix {
namespace {

unsigned varied(unsigned seed) { return seed ^ static_cast<unsigned>(core::circumstances.draw(1)); }

bool asks_about_draws() {
  return core::circumstances.asks_first && core::circumstances.variation.is_default();
}

/// Whether the generator with this flag has only one sequence that a real run could get.
bool is_fixed(bool Generators::*is_seeded) {
  return checks(Check::unseeded_sequence) && !(process_data().generators.*is_seeded);
}

/// One sequence stands for those of all seeds anyway, so a hidden seed may be any number.
Word as_seed(Word value) { return reveal(value) ? 0 : value; }

void note_sampling() {
  if (!asks_about_draws()) assume(core::Assumption::random_numbers);
}

/// The threads share one sequence, so the order of their draws matters.
Generators& generators() {
  Generators& state = process_data().generators;
  note_sampling();
  ask(Op::access, &state, 0, orders_nothing | abi::flag::unless_alone);
  if (state.random.state == nullptr) {
    const Unwatched setting_up;
    initstate_r(checks(Check::unseeded_sequence) ? 1 : varied(1), state.table.data(),
                state.table.size(), &state.random);
    if (!core::circumstances.variation.is_default()) srand48_r(varied(2), &state.entropy);
  }
  return state;
}

/// glibc locks the state of rand and random. That of drand48 it does not, so that can race.
template <class Value, class State>
Value draw_locked(int (*draw)(State*, Value*), State Generators::*which) {
  State& state = generators().*which;
  const Unwatched locked;
  Value value = 0;
  draw(&state, &value);
  return value;
}

/// See Variation::pools_draws. It is -1 for a number that is to come from the generator.
Word pooled_draw() {
  constexpr unsigned pooled_draws = 16;
  const core::Circumstances& given = core::circumstances;
  if (!given.variation.pools_draws || process_data().generators.draws == pooled_draws) return -1;
  const std::uint64_t luck = given.draw(100 + generators().draws++);
  if (const std::optional<unsigned> least = given.variation.least_draws_in_eight)
    return luck % 8 < *least ? 0 : core::draws::greatest;
  return static_cast<Word>(given.draw(10 + luck % (2 + given.draw(3) % 2)) >> 33U);
}

/// After this many draws in a row that the kernel did not pick, the thread stops asking for the
/// rest of a batch. It is most likely filling a table.
constexpr unsigned draws_asked_about = 64;
constexpr unsigned draws_in_a_batch = 1U << 16U;

/// 31 bits from the kernel or the pool, or -1 to use the generator.
[[gnu::always_inline]] inline Word picked_bits(bool has_one_sequence = false) {
  unsigned& unpicked = thread_data().unpicked_draws;
  if (!asks_about_draws()) return has_one_sequence ? -1 : pooled_draw();
  const Word bits = unpicked < draws_asked_about
                        ? ask(Op::draw, __builtin_return_address(0), has_one_sequence)
                        : -1;
  if (bits < 0 && has_one_sequence && core::circumstances.splits_sequence && unpicked == 0)
    assume(core::Assumption::unseeded_sequence, abi::flag::continued);
  unpicked = bits >= 0 ? 0 : (unpicked + 1) % draws_in_a_batch;
  return bits;
}

Word told(Word value) {
  if (thread_data().unpicked_draws > draws_asked_about) return value;
  note_sampling();
  if (core::circumstances.is_narrated) ask(Op::drawn, value);
  return value;
}

/// As `picked_bits`, but a spawned thread falls back on a sequence of its own. With one sequence
/// for all, each order of the threads would give them other numbers, and multiply the states.
[[gnu::always_inline]] inline Word picked_or_own_bits(bool has_one_sequence = false) {
  const Word bits = picked_bits(has_one_sequence);
  const core::layout::Slot slot = core::running_slot;
  if (bits >= 0 || !asks_about_draws() || !core::circumstances.splits_sequence ||
      slot == core::layout::slot_of_thread(0))
    return bits;
  // The sequence depends on the thread's slot, so symmetry reduction must be told that this thread
  // differs from the others.
  if (thread_data().draws == 0) ask(Op::self);
  return static_cast<Word>(core::mix(core::mix(slot) + thread_data().draws++) >> 33U);
}

long draw_random() {
  const Word bits = picked_or_own_bits(is_fixed(&Generators::is_random_seeded));
  return told(bits >= 0 ? bits : draw_locked(random_r, &Generators::random));
}

int draw_with_seed(unsigned* seed) {
  note_write(seed, sizeof *seed);
  reveal(*seed);
  const Word bits = picked_bits();
  return static_cast<int>(told(bits >= 0 ? bits : rand_r(seed)));
}

unsigned draw_entropy() {
  const Word bits = picked_or_own_bits();
  return told(static_cast<unsigned>(bits >= 0 ? 2 * bits + 1
                                              : draw_locked(mrand48_r, &Generators::entropy)));
}

long as_it_is(Word bits) { return bits; }
long with_sign(Word bits) { return static_cast<std::int32_t>(2 * bits); }
double as_fraction(Word bits) { return std::ldexp(static_cast<double>(bits), -31); }

/// drand48's state can race, whoever picks the number.
template <class Value, int (*draw)(drand48_data*, Value*), auto from_bits>
Value draw48() {
  note_write(&process_data().generators.rand48, 1);
  if (const Word bits = picked_bits(is_fixed(&Generators::is_rand48_seeded)); bits >= 0)
    return from_bits(told(bits));
  Value value = 0;
  draw(&generators().rand48, &value);
  return value;
}

}  // namespace

std::size_t fill_with_entropy(void* bytes, std::size_t size) {
  std::for_each_n(static_cast<unsigned char*>(bytes), size, [](unsigned char& byte) {
    put(&byte, static_cast<unsigned char>(draw_entropy()));
  });
  return size;
}

void bind_random(Bindings& bindings) {
  bindings.add({"rand", "random"}, draw_random);
  bindings.add("rand_r", draw_with_seed);
  bindings.add(
      {"srand", "srandom"}, +[](unsigned given) {
        const auto seed = static_cast<unsigned>(as_seed(given));
        random_data& state = generators().random;
        const Unwatched locked;
        process_data().generators.draws = thread_data().draws = 0;
        process_data().generators.is_random_seeded = true;
        srandom_r(varied(seed), &state);
      });
  bindings.add(
      "srand48", +[](long given) {
        const Word seed = as_seed(given);
        srand48_r(varied(seed), &generators().rand48);
        process_data().generators.is_rand48_seeded = true;
      });
  bindings.add("rouse_seed", as_seed);
  bindings.add("lrand48", draw48<long, lrand48_r, as_it_is>);
  bindings.add("mrand48", draw48<long, mrand48_r, with_sign>);
  bindings.add("drand48", draw48<double, drand48_r, as_fraction>);
  bindings.add(
      "rouse_draw", +[](const void* engine) {
        note_write(engine, 1);
        // The engine needs no scheduling point, but an endless loop that only draws does.
        constexpr unsigned draws_per_request = 256;
        if (!asks_about_draws() && checks(Check::waits_by_behaviour) &&
            ++thread_data().draws % draws_per_request == 0)
          ask(Op::draw);
        const Word bits = asks_about_draws() ? picked_bits() : -1;
        return bits >= 0 ? told(bits) : bits;
      });
  bindings.add({"arc4random", "_ZNSt13random_device9_M_getvalEv", "_ZNSt3__113random_deviceclEv"},
               draw_entropy);
  bindings.add({"getrandom", "arc4random_buf"}, fill_with_entropy);
  bindings.add(
      "getentropy", +[](void* bytes, std::size_t size) {
        constexpr std::size_t most = 256;
        return size > most ? errno_status(EIO) : (fill_with_entropy(bytes, size), 0);
      });
  bindings.add(
      "arc4random_uniform", +[](unsigned bound) {
        // Only the upper 31 bits of a number that the kernel picks vary.
        return bound < 2 ? 0 : draw_entropy() / 2 % bound;
      });
  bindings.add(
      {"_ZNSt13random_device7_M_finiEv", "_ZNSt3__113random_deviceD1Ev",
       "_ZNSt3__113random_deviceD2Ev",
       "_ZNSt3__113random_deviceC2ERKNS_12basic_stringIcNS_11char_traitsIcEENS_9allocatorIcEEEE",
       "_ZNSt3__113random_deviceC1ERKNS_12basic_stringIcNS_11char_traitsIcEENS_9allocatorIcEEEE",
       "_ZNSt13random_device7_M_initERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"},
      +[] {});
}

}  // namespace rouse::posix
