#pragma once

#include <set>
#include <vector>

#include "core/base/access.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {

/// The words whose plain accesses are steps, and how a search comes to know them.
///
/// Machine code has no memory orders: a load or store may be an atomic one. It counts as plain
/// until two threads meet in it with nothing to order them. Then the word is `atomic`, each access
/// by machine code is a sequentially consistent step, and the search starts again. So a search that
/// ends has had a step at every access whose order could matter. Instrumented code says what it
/// means, and its plain access to such a word is still a race.
///
/// In a `racing` word every plain access is a step. That is for races that the user wants explored,
/// or has excused in the source.
class SharedWords {
 public:
  [[nodiscard]] bool is_atomic(const Access& access) const { return atomic_.overlaps(access); }
  [[nodiscard]] bool is_racing(const Access& access) const { return racing_.overlaps(access); }
  [[nodiscard]] bool has_atomic() const { return !atomic_.words.empty(); }
  [[nodiscard]] bool has_racing() const { return !racing_.words.empty(); }

  /// Whether any access has been made that `may_share` could hold of.
  [[nodiscard]] bool is_in_play() const { return is_in_play_; }
  void note_machine_code() { is_in_play_ = true; }
  void excuse(const Access& access) { add_to(excused_, access); }
  /// Volatile accesses are how C pairs with locked instructions in inline assembly.
  void note_volatile(const Access& access) { volatile_.add(access); }
  void note_locked(const Access& access) { add_to(locked_, access); }

  /// Whether these conflicting accesses are no race, but a sign that the word is shared on purpose.
  [[nodiscard]] bool may_share(const Access& first, const Access& second) const;
  /// Takes that sign. The word is adopted later, unless learning is off.
  void propose(const Access& first, const Access& second);
  void add_racing(Address address) { racing_.add({address, 1, AccessKind::read}); }

  [[nodiscard]] bool has_proposals() const { return learns_ && !proposals_.empty(); }
  /// Returns whether there were any.
  bool adopt_proposals();
  /// A schedule fits only the words that were known when it was found.
  void stop_learning() { learns_ = false; }

  /// As a trace keeps them, with no address that differs from process to process.
  [[nodiscard]] std::vector<std::uint64_t> saved(const std::vector<Image>& images) const;
  void restore(const std::vector<std::uint64_t>& numbers, const std::vector<Image>& images);

 private:
  struct Words {
    static constexpr Address size = 4;
    std::set<Address> words;

    void add(const Access& access) {
      for (Address word = access.begin / size * size; word < access.end(); word += size)
        words.insert(word);
    }
    [[nodiscard]] bool overlaps(const Access& access) const {
      if (words.empty()) return false;
      const auto word = words.lower_bound(access.begin / size * size);
      return word != words.end() && *word < access.end();
    }
  };

  void add_to(Words& words, const Access& access) {
    is_in_play_ = true;
    words.add(access);
  }

  Words atomic_;
  Words racing_;
  Words excused_;
  Words volatile_;
  Words locked_;
  /// Each with whether it is to be atomic.
  std::set<std::pair<Address, bool>> proposals_;
  bool is_in_play_ = false;
  bool learns_ = true;
};

}  // namespace rouse::core
