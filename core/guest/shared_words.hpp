#pragma once

// Infers which words uninstrumented code uses as atomics. Machine code has no memory orders, so any
// load or store of a word may be an atomic one. Each counts as plain until two threads meet in the
// word with nothing to order them. Then the word becomes `atomic`, every access to it by machine
// code is a sequentially consistent step, and the search starts again. So a search that ends has
// had a step at every access whose order could matter.
//
// The price is that a true race on a single word within such code is explored and not reported.
// Instrumented code says what it means, so its plain access to the word is still a race.
//
// In a `racing` word, every plain access is a step. That is for races that the user wants explored,
// or has excused in the source.

#include <set>
#include <vector>

#include "core/base/access.hpp"
#include "core/memory/address_spaces.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {

/// An address as a trace stores it, and the way back. One in an image is made relative, since it
/// may differ from process to process.
std::uint64_t saved_address(Address address, const std::vector<Image>& images);
Address address_from_saved(std::uint64_t saved, const std::vector<Image>& images);

/// The words whose plain accesses are steps, and the evidence for adding more.
class SharedWords {
 public:
  [[nodiscard]] bool is_atomic(const Access& access) const { return atomic_.overlaps(access); }
  [[nodiscard]] bool is_racing(const Access& access) const {
    return racing_.overlaps(access) || has_known_race(access);
  }
  /// Whether it has a byte whose race is a known bug. Such a step orders nothing, so that the race
  /// hides no other.
  [[nodiscard]] bool has_known_race(const Access& access) const { return known_.overlaps(access); }
  /// The bytes of a line that lie in a word of either kind.
  [[nodiscard]] ByteMask bytes_in(Address line) const {
    return atomic_.bytes_in(line) | racing_.bytes_in(line) | known_.bytes_in(line);
  }
  [[nodiscard]] bool has_atomic() const { return !atomic_.words.empty(); }
  [[nodiscard]] bool has_racing() const { return !racing_.words.empty(); }

  /// Whether the program has made any access for which `may_share` could be true.
  [[nodiscard]] bool is_in_play() const { return is_in_play_; }
  void note_machine_code() { is_in_play_ = true; }
  void excuse(const Access& access) { add_to(excused_, access); }
  /// C code commonly pairs volatile loads and stores with locked instructions in inline assembly. A
  /// word that sees both is shared on purpose.
  void note_volatile(const Access& access) { volatile_.add(access); }
  void note_locked(const Access& access) { add_to(locked_, access); }

  /// Whether these conflicting accesses are no race, but a sign that the word is shared on purpose.
  [[nodiscard]] bool may_share(const Access& first, const Access& second) const;
  /// Whether that could be so of this access and any other.
  [[nodiscard]] bool may_share(const Access& access) const {
    return !access.ends_a_life() && (access.is_machines() || access.may_be_atomic() ||
                                     excused_.overlaps(access) || locked_.overlaps(access));
  }
  /// Proposes the word in which two such accesses meet. It takes effect at `adopt_proposals`,
  /// unless learning is off.
  void propose(const Access& first, const Access& second);
  void add_racing(Address address) { racing_.add({address, 1, AccessKind::read}); }

  void add_known_race(Address byte) { known_.words.insert(local_address(byte)); }
  [[nodiscard]] bool has_proposals() const { return learns_ && !proposals_.empty(); }
  /// Makes steps of the accesses to the proposed words. Returns whether there were any.
  bool adopt_proposals();
  /// Call this before replaying a schedule, which fits only the words that were known when it was
  /// found.
  void stop_learning() { learns_ = false; }

  /// The words as a trace stores them.
  [[nodiscard]] std::vector<std::uint64_t> saved(const std::vector<Image>& images) const;
  void restore(const std::vector<std::uint64_t>& numbers, const std::vector<Image>& images);

 private:
  /// A word stands for those at its address in all processes.
  struct Words {
    Address size = 4;
    std::set<Address> words{};

    void add(const Access& access) {
      const Address begin = local_address(access.begin);
      for (Address word = begin / size * size; word < begin + access.size; word += size)
        words.insert(word);
    }
    [[nodiscard]] ByteMask bytes_in(Address line) const {
      ByteMask bytes = 0;
      for (auto at = words.lower_bound(line); at != words.end() && *at < line + line_size; ++at)
        bytes |= ((ByteMask{1} << size) - 1) << (*at - line);
      return bytes;
    }
    [[nodiscard]] bool overlaps(const Access& access) const {
      if (words.empty()) return false;
      const Address begin = local_address(access.begin);
      const auto word = words.lower_bound(begin / size * size);
      return word != words.end() && *word < begin + access.size;
    }
  };

  void add_to(Words& words, const Access& access) {
    is_in_play_ = true;
    words.add(access);
  }

  Words atomic_;
  Words racing_;
  Words known_{1};
  Words excused_;
  Words volatile_;
  Words locked_;
  /// Each word comes with true if it is to be atomic, and with false if it is to be racing.
  std::set<std::pair<Address, bool>> proposals_;
  bool is_in_play_ = false;
  bool learns_ = true;
};

}  // namespace rouse::core
