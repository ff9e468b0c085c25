#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace rouse::core {

/// What a thread does in an event, or waits to do.
class Operation {
 public:
  enum Kind : std::uint8_t {
    /// In a thread's status: nothing stops it.
    run,

    lock,
    try_lock,
    /// It joins the queue for a lock.
    queue,
    unlock,
    handover,
    read_lock,
    write_lock,
    try_read_lock,
    try_write_lock,
    /// A writer begins to hold new readers back.
    announce,

    wait,
    signal,
    broadcast,
    /// It goes on from a wait or a signal without taking a lock.
    resume,
    spurious_wakeup,

    acquire,
    try_acquire,
    release,
    arrive,
    pass,
    initialise,

    load,
    store,
    exchange,
    compare_exchange,
    spurious_failure,
    update,
    /// A library updates a reference count.
    count,
    fence,
    read,
    write,
    free,

    sleep,
    /// A sleep that may take any time, and so has no deadline.
    nap,
    wake,
    timeout,
    tick,
    delay,
    now,
    /// A deadline is invalid.
    refused,

    spawn,
    join,
    detach,
    stop,
    interrupt,
    await_asleep,
    yield,
    idle,
    finish,
    clean_up,
    exit,

    expiry,
    handler,
    end_of_handler,
    cancelled,
    /// A process ends, by its own will or by a signal.
    process_exit,
    death,
    fault,

    choose,
    draw,
    progress,
    note,
    /// The two ends of a call whose linearizability is checked.
    call,
    end_of_call,
    fail,
    /// It stands for the steps of a long run that the story leaves out.
    untold,

    /// These two carry a name: that of the function, or one that no logic depends on, such as
    /// "fetch_add". A name of several words is a whole phrase, such as "make a task".
    system_call,
    other,
  };

  Operation(Kind kind = run) : kind_(kind) {}  // NOLINT(*-explicit-*)
  static Operation call_of(std::string function) { return {system_call, std::move(function)}; }
  /// The inverse of `name`. Requests and saved traces identify operations by these names.
  static Operation named(std::string_view name);

  [[nodiscard]] Kind kind() const { return kind_; }
  /// As in "try-lock", or "read()" for a system call.
  [[nodiscard]] std::string name() const;
  /// Of a system call.
  [[nodiscard]] const std::string& function() const { return name_; }

  [[nodiscard]] bool is_one_of(std::initializer_list<Kind> kinds) const {
    return std::find(kinds.begin(), kinds.end(), kind_) != kinds.end();
  }
  bool operator==(Kind kind) const { return kind_ == kind; }
  bool operator==(const Operation&) const = default;

 private:
  Operation(Kind kind, std::string name) : kind_(kind), name_(std::move(name)) {}

  Kind kind_;
  std::string name_;
};

}  // namespace rouse::core
