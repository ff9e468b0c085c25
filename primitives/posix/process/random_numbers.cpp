// Random numbers. Each variation has sequences of its own; in a proof they are glibc's.

#include <algorithm>
#include <cstdlib>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

unsigned varied(unsigned seed) { return seed ^ static_cast<unsigned>(core::circumstances.draw(1)); }

/// The threads share one sequence, so the order of their draws matters.
Generators& generators() {
  Generators& state = process_data().generators;
  ask(Op::caveat, 0, 0, 0, "random numbers: the proof used one fixed sequence");
  ask(Op::access, &state, 0, orders_nothing);
  if (state.random.state == nullptr) {
    const Unwatched setting_up;
    initstate_r(varied(1), state.table.data(), state.table.size(), &state.random);
    if (core::circumstances.variation != 0) srand48_r(varied(2), &state.entropy);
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

template <class Value>
Value draw48(int (*draw)(drand48_data*, Value*)) {
  Value value = 0;
  draw(&generators().rand48, &value);
  return value;
}

unsigned draw_entropy() {
  return static_cast<unsigned>(draw_locked(mrand48_r, &Generators::entropy));
}

std::size_t fill_with_entropy(unsigned char* bytes, std::size_t size) {
  std::for_each_n(bytes, size, [](unsigned char& byte) {
    put(&byte, static_cast<unsigned char>(draw_entropy()));
  });
  return size;
}

}  // namespace

void bind_random(Bindings& bindings) {
  bindings.add(
      {"rand", "random"}, +[]() -> long { return draw_locked(random_r, &Generators::random); });
  bindings.add(
      {"srand", "srandom"}, +[](unsigned seed) {
        random_data& state = generators().random;
        const Unwatched locked;
        srandom_r(varied(seed), &state);
      });
  bindings.add(
      "srand48", +[](long seed) { srand48_r(varied(seed), &generators().rand48); });
  bindings.add(
      "lrand48", +[] { return draw48(lrand48_r); });
  bindings.add(
      "mrand48", +[] { return draw48(mrand48_r); });
  bindings.add(
      "drand48", +[] { return draw48(drand48_r); });
  bindings.add({"arc4random", "_ZNSt13random_device9_M_getvalEv"}, draw_entropy);
  bindings.add("getrandom", fill_with_entropy);
  bindings.add(
      {"_ZNSt13random_device7_M_finiEv",
       "_ZNSt13random_device7_M_initERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"},
      +[] {});
}

}  // namespace rouse::posix
