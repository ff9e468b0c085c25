#pragma once

// Decides which values are hidden (see hidden_values.hpp). Sample runs suggest the instructions
// that count up for ever, and those that fetch a thread's own number. A run that needs one of their
// results refutes the suggestion. The counter then keeps a longer remainder or gets a higher floor
// if that would have helped, and is otherwise left as it is.

#include <map>
#include <set>
#include <vector>

#include "core/platform/hidden_values.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {

class HiddenOrigins final : public hidden::Source {
 public:
  HiddenOrigins();
  ~HiddenOrigins() override;

  /// Which kinds may be hidden from the next run on.
  struct Kinds {
    bool counters = false;
    bool indices = false;
    bool clock = false;
    bool floating_clock = false;
    bool operator==(const Kinds&) const = default;
  };
  void allow(Kinds kinds);
  [[nodiscard]] Kinds allowed() const { return allowed_; }
  /// Whether the code must be tested for hidden values.
  [[nodiscard]] bool is_in_use() const;

  /// Begins or ends hiding descriptors. A refutation ends it too.
  void hide_descriptors(bool on) { periods[hidden::descriptor] = on ? hidden::longest_period : 0; }
  [[nodiscard]] bool hides_descriptors() const { return periods[hidden::descriptor] != 0; }

  /// A reading of the clock.
  Word hide_time();
  /// Notes a real reading. Returns whether there have been so many that the clock is to float once
  /// the refutations are adopted.
  bool note_time(Word now);
  void let_clock_float();
  [[nodiscard]] bool floats_clock() const {
    return allowed_.floating_clock && clock_ == Clock::floating;
  }

  /// In a sample run, nothing new is hidden and every result is noted. A counter must still be
  /// growing at the end of a run that `is_cut`.
  void begin_sample();
  void end_sample(bool is_cut);
  /// Begins to hide what the samples suggest, as far as there is room. Returns whether there was
  /// any.
  bool adopt_suggestions();

  void note_use(hidden::Origin origin);
  [[nodiscard]] bool has_refutations() const { return used_ != 0 || wants_to_float(); }
  /// No state or remembered run that is known fits afterwards. A floor rises only in an
  /// endless program, since elsewhere it is as a rule the bound of a loop.
  void adopt_refutations(bool is_endless);

  /// Whether some hidden value has been written as text, in any run.
  [[nodiscard]] bool has_made_text() const { return written_origins != 0; }
  /// The instructions that count. One is growing if some run has gone on from a hidden result,
  /// which it has not from the last step of a short loop.
  [[nodiscard]] std::vector<Address> counters(bool only_growing = false) const;
  [[nodiscard]] bool hides_indices() const { return !indices_.empty(); }
  [[nodiscard]] bool hides_time() const {
    return clock_ == Clock::unused && periods[hidden::clock] != 0;
  }
  [[nodiscard]] bool needs_time() const { return clock_ != Clock::unused; }

 private:
  /// What has been learned of the clock, in the order of learning.
  enum class Clock : std::uint8_t { unused, needed, floating, real };

  /// What an instruction has calculated in the present sample.
  struct Results {
    Word least = 0;
    Word greatest = 0;
    unsigned records = 0;
    std::uint64_t latest_record = 0;
    std::map<layout::Slot, Word> by_thread{};
  };

  std::optional<hidden::Origin> on_result(Address code, Use use, Word result) override;
  void on_loss(hidden::Origin origin, unsigned factor) override { factors_[origin] = factor; }
  void on_limit(hidden::Origin origin, Word limit) override;
  void note_result(Address code, Use use, Word result);
  void drop(hidden::Origin origin);
  void watch_own() const;
  [[nodiscard]] bool wants_to_float() const;

  Kinds allowed_;
  bool is_sampling_ = false;
  std::uint64_t results_seen_ = 0;
  std::map<Address, Results> results_;
  std::set<Address> suggested_counters_;
  std::set<Address> suggested_indices_;
  /// The instructions that are never to be suggested again.
  std::set<Address> rejected_;

  std::map<Address, hidden::Origin> counters_;
  std::set<Address> indices_;
  bool needs_indices_ = false;
  Clock clock_ = Clock::unused;
  std::set<Word> readings_;
  /// A bit for each origin that a run has refuted.
  std::uint32_t used_ = 0;
  std::array<unsigned, hidden::blurred> factors_{};
  std::array<Word, hidden::blurred> limits_{};
};

}  // namespace rouse::core
