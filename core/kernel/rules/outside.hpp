#pragma once

#include <array>
#include <unordered_map>

#include "core/kernel/failure.hpp"
#include "core/kernel/rules/rules.hpp"

namespace rouse::core {

/// What passes between the program and the user: parameters, output and failures. It has no state.
class Outside : public Rules {
 public:
  using Rules::Rules;
  static constexpr std::array ops{Op::param,       Op::option,       Op::outcome,
                                  Op::note,        Op::print,        Op::caveat,
                                  Op::fail,        Op::trapped,      Op::via_shared_mutex,
                                  Op::lies_in,     Op::drawn,        Op::stored,
                                  Op::exiting,     Op::dated,        Op::refused,
                                  Op::seeding,     Op::is_alone,     Op::look_outside,
                                  Op::system_note, Op::open_library, Op::open_program,
                                  Op::find_symbol, Op::need_import,  Op::started,
                                  Op::allocated,   Op::used_hidden,  Op::indexes_tail};

  bool pauses_before(ThreadId id, const Call& call);
  Answer perform(ThreadId id, const Call& call);
  static void add_conflicts(ThreadId /*id*/, const Call& /*call*/, Action& /*action*/) {}
  static void add_awaited(const Call& /*call*/, Footprint& /*footprint*/) {}
  static bool is_local(ThreadId /*id*/, const Call& /*call*/) { return true; }

  Word parameter(const Call& call, const Snapshot& memory);
  /// The failure that a `fail` or `trapped` request reports.
  Failure failure_of(ThreadId id, const Call& call, const Snapshot& memory);

 private:
  Answer fail(ThreadId id, const Call& call);

  /// The answers to `lies_in`, by request id. Working one out means reading its text from memory,
  /// which is slow.
  std::unordered_map<Id, bool> places_;
};

}  // namespace rouse::core
