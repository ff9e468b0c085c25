#include <array>
#include <atomic>
#include <rouse/rouse.hpp>

#include "variants.hpp"

namespace {

constexpr const char* topic = "Weak memory";

enum class Flags { release_and_acquire, fenced };

/// Each side raises its flag and then looks at the other's.
struct Handshake {
  std::array<rouse::Atomic<bool>, 2> raised{{{false, "raised[0]"}, {false, "raised[1]"}}};

  bool sees_other(int me) {
    raised[me].store(true, std::memory_order_release);
    if (variant::is(Flags::fenced)) std::atomic_thread_fence(std::memory_order_seq_cst);
    return raised[1 - me].load(std::memory_order_acquire);
  }
};

void shake_hands() {
  Handshake handshake;
  bool left_saw = false;
  auto left = rouse::spawn("left", [&] { left_saw = handshake.sees_other(0); });
  bool right_saw = false;
  auto right = rouse::spawn("right", [&] { right_saw = handshake.sees_other(1); });
  left.join();
  right.join();
  rouse::check(left_saw || right_saw, "neither side saw the other's flag");
}

enum class Publication { relaxed, released };

struct Mailbox {
  rouse::Atomic<int> letter{0, "letter"};
  rouse::Atomic<bool> full{false, "full"};

  void send(int value) {
    letter.store(value, std::memory_order_relaxed);
    if (variant::is(Publication::relaxed)) full.store(true, std::memory_order_relaxed);
    if (variant::is(Publication::released)) full.store(true, std::memory_order_release);
  }
  [[nodiscard]] int receive() const {
    while (!full.load(std::memory_order_acquire)) rouse::yield();
    return letter.load(std::memory_order_relaxed);
  }
};

void pass_a_message() {
  Mailbox box;
  auto sender = rouse::spawn("sender", [&] { box.send(42); });
  auto receiver = rouse::spawn(
      "receiver", [&] { rouse::check(box.receive() == 42, "the letter has not arrived"); });
}

enum class Turn { stored, exchanged };

struct PetersonLock {
  std::array<rouse::Atomic<bool>, 2> wants{{{false, "wants[0]"}, {false, "wants[1]"}}};
  rouse::Atomic<int> turn{0, "turn"};

  void lock(int me) {
    const int other = 1 - me;
    wants[me].store(true, std::memory_order_release);
    if (variant::is(Turn::stored)) turn.store(other, std::memory_order_release);
    if (variant::is(Turn::exchanged)) turn.exchange(other, std::memory_order_acq_rel);
    while (wants[other].load(std::memory_order_acquire) &&
           turn.load(std::memory_order_acquire) == other)
      rouse::yield();
  }
  void unlock(int me) { wants[me].store(false, std::memory_order_release); }
};

void take_turns() {
  PetersonLock lock;
  rouse::Atomic<bool> busy{false, "busy"};
  const auto visit = [&](int me) {
    lock.lock(me);
    rouse::check(!busy.load(std::memory_order_relaxed), "the other thread is still inside");
    busy.store(true, std::memory_order_relaxed);
    busy.store(false, std::memory_order_relaxed);
    lock.unlock(me);
  };
  auto left = rouse::spawn("left", [&] { visit(0); });
  auto right = rouse::spawn("right", [&] { visit(1); });
}

}  // namespace

ROUSE_SCENARIO("store-buffering", "Two threads each miss the other's flag", .topic = topic,
               .lesson =
                   "In any interleaving, one of the two stores comes first, and the other thread "
                   "sees it. But a store may wait in a buffer while its thread's next load goes "
                   "ahead, even on x86. Release and acquire do not forbid that.",
               .fix = "store-buffering-fixed", .defaults = "--memory-model c11",
               .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Flags::release_and_acquire);
  shake_hands();
}

ROUSE_SCENARIO("store-buffering-fixed", "A seq_cst fence between the store and the load",
               .topic = topic,
               .lesson =
                   "Only seq_cst keeps a store ahead of a later load from another address. Both "
                   "sides need it, as a fence between the two, or on the store and on the load.",
               .defaults = "--memory-model c11", .expect = {{"ok"}}) {
  variant::pick(Flags::fenced);
  shake_hands();
}

ROUSE_SCENARIO("message-passing", "The flag arrives before the letter", .topic = topic,
               .lesson =
                   "A relaxed store promises nothing about other addresses, so the receiver can "
                   "see the flag and still read the empty letter. An acquire is of no use without "
                   "a release to meet. x86 hides this bug, and ARM shows it.",
               .fix = "message-passing-fixed", .defaults = "--memory-model c11",
               .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Publication::relaxed);
  pass_a_message();
}

ROUSE_SCENARIO("message-passing-fixed", "The flag is released and acquired", .topic = topic,
               .lesson =
                   "An acquire that reads a release sees all that came before it. The letter "
                   "itself can stay relaxed, or be a plain variable.",
               .defaults = "--memory-model c11", .expect = {{"ok"}}) {
  variant::pick(Publication::released);
  pass_a_message();
}

ROUSE_SCENARIO("peterson", "The textbook lock, with release and acquire", .topic = topic,
               .lesson =
                   "Peterson's proof assumes that a thread's wish is visible before it looks at "
                   "the other's. That is store buffering again: each can read the other's old "
                   "flag, and both walk in.",
               .fix = "peterson-fixed", .defaults = "--memory-model c11",
               .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Turn::stored);
  take_turns();
}

ROUSE_SCENARIO("peterson-fixed", "The turn is given by an exchange", .topic = topic,
               .lesson =
                   "An exchange always reads the store just before its own. So the second thread "
                   "to give up the turn acquires the first one's wish, and waits. The lock is for "
                   "two threads and no more.",
               .defaults = "--memory-model c11", .expect = {{"ok"}}) {
  variant::pick(Turn::exchanged);
  take_turns();
}
