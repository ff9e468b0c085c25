// What would differ from run to run, or keeps state inside the C library.

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

using std::size_t;

constexpr int processors = 2;

/// The threads share one sequence, so the order of their draws matters.
Generators& generators() {
  Generators& state = process_data().generators;
  ask(Op::caveat, 0, 0, 0, "random numbers: one fixed sequence was used");
  ask(Op::access, &state, 0, abi::flag::no_acquire | abi::flag::no_release);
  if (state.random.state == nullptr) {
    initstate_r(1, state.table.data(), state.table.size(), &state.random);
  }
  return state;
}

long draw() {
  std::int32_t value = 0;
  random_r(&generators().random, &value);
  return value;
}

unsigned draw_entropy() {
  long value = 0;
  mrand48_r(&generators().entropy, &value);
  return static_cast<unsigned>(value);
}

size_t fill(unsigned char* bytes, size_t size) {
  std::generate_n(bytes, size, draw_entropy);
  return size;
}

long system_setting(int name) {
  return name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF ? processors : sysconf(name);
}

/// The C library's would borrow memory that rouse does not own while it calls checked code.
void sort(char* items, size_t count, size_t size, int (*compare)(const void*, const void*, void*),
          void* context) {
  auto** order = static_cast<char**>(allocate(count * (sizeof(char*) + size)));
  char* copy = reinterpret_cast<char*>(order + count);
  note_write(items, count * size);
  std::memcpy(copy, items, count * size);
  for (size_t i = 0; i < count; ++i) order[i] = copy + i * size;
  const auto precedes = [&](const char* a, const char* b) {
    const int sign = compare(a, b, context);
    return sign != 0 ? sign < 0 : a < b;
  };
  // A heap stays within bounds whatever the comparison answers.
  std::make_heap(order, order + count, precedes);
  std::sort_heap(order, order + count, precedes);
  for (size_t i = 0; i < count; ++i) std::memcpy(items + i * size, order[i], size);
  deallocate(order);
}

/// A buffer that every thread shares, as in the C library, so that its races are found.
template <class T>
T* shared(T& buffer) {
  note_write(&buffer, sizeof buffer);  // NOLINT(bugprone-sizeof-expression)
  return &buffer;
}

}  // namespace

void bind_environment(Bindings& bindings) {
  bindings.add("sysconf", system_setting);
  bindings.add(
      {"get_nprocs", "get_nprocs_conf"}, +[] { return processors; });
  bindings.add(
      "getpid", +[] { return 1; });
  bindings.add(
      "sched_getcpu", +[] { return 0; });
  bindings.add({"qsort", "qsort_r"}, sort);
  bindings.add(
      "strtok", +[](char* text, const char* separators) {
        return strtok_r(text, separators, shared(process_data().token_rest));
      });
  bindings.add(
      {"gmtime", "localtime"},
      +[](const time_t* time) { return gmtime_r(time, shared(process_data().calendar)); });
}

void bind_random(Bindings& bindings) {
  bindings.add({"rand", "random"}, draw);
  bindings.add(
      {"srand", "srandom"}, +[](unsigned seed) { srandom_r(seed, &generators().random); });
  bindings.add(
      "srand48", +[](long seed) { srand48_r(seed, &generators().rand48); });
  bindings.add(
      "lrand48", +[] {
        long value = 0;
        lrand48_r(&generators().rand48, &value);
        return value;
      });
  bindings.add(
      "drand48", +[] {
        double value = 0;
        drand48_r(&generators().rand48, &value);
        return value;
      });
  bindings.add({"arc4random", "_ZNSt13random_device9_M_getvalEv"}, draw_entropy);
  bindings.add("getrandom", fill);
  bindings.add(
      {"_ZNSt13random_device7_M_finiEv",
       "_ZNSt13random_device7_M_initERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"},
      +[] {});
}

}  // namespace rouse::posix
