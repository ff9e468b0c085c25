#include "axioms.hpp"

#include "relation.hpp"

namespace weak {
namespace {

/// The names are the paper's.
class Graph {
 public:
  explicit Graph(const std::vector<Event>& events) : events_(events) {}

  [[nodiscard]] Judgement judgement() const {
    const Relation rb = rf_.inverse() * mo_;
    const Relation eco = (rf_ | mo_ | rb).closure();
    const Relation hb = (sb_ | sw((sb_ & loc_).or_same())).closure();
    const bool is_coherent = (hb * eco.or_same()).is_irreflexive();
    const bool is_atomic = (rmw_ & rb * mo_).is_empty();
    const bool has_no_thin_air = (sb_ | rf_).closure().is_irreflexive();
    if (!is_coherent || !is_atomic || !has_no_thin_air) return {};

    const Relation sc = only([](const Event& e) { return e.is_seq_cst; });
    const Relation sc_fences = sc & fences_;
    const Relation sb_elsewhere = sb_ - loc_;
    const Relation scb = sb_ | sb_elsewhere * hb * sb_elsewhere | (hb & loc_) | mo_ | rb;
    const Relation psc_base =
        (sc | sc_fences * hb.or_same()) * scb * (sc | hb.or_same() * sc_fences);
    const Relation psc_f = sc_fences * (hb | hb * eco * hb) * sc_fences;
    const Relation conflicts = loc_ & pairs([](const Event& a, const Event& b) {
                                 return a.thread != b.thread && !(a.is_atomic && b.is_atomic) &&
                                        (a.kind == Event::write || b.kind == Event::write);
                               });
    // Races are judged as in C++20, where a thread's own later store ends its release sequence.
    const Relation newer_hb = (sb_ | sw(writes_)).closure();
    return {(psc_base | psc_f).closure().is_irreflexive(),
            !(conflicts - newer_hb - newer_hb.inverse()).is_empty()};
  }

 private:
  template <class Test>
  [[nodiscard]] Relation pairs(const Test& holds) const {
    return Relation::where(static_cast<int>(events_.size()),
                           [&](int a, int b) { return holds(events_[a], events_[b]); });
  }
  template <class Test>
  [[nodiscard]] Relation only(const Test& holds) const {
    return pairs([&](const Event& a, const Event& b) { return &a == &b && holds(a); });
  }

  [[nodiscard]] Relation sw(const Relation& later_stores) const {
    const Relation atomics = only([](const Event& e) { return e.is_atomic; });
    const Relation rs =
        writes_ * later_stores * (writes_ & atomics) * (rf_ * rmw_).closure().or_same();
    return only([](const Event& e) { return e.releases; }) * (fences_ * sb_).or_same() * rs * rf_ *
           atomics * (sb_ * fences_).or_same() * only([](const Event& e) { return e.acquires; });
  }

  const std::vector<Event>& events_;
  Relation writes_ = only([](const Event& e) { return e.kind == Event::write; });
  Relation fences_ = only([](const Event& e) { return e.kind == Event::fence; });
  Relation loc_ = pairs([](const Event& a, const Event& b) {
    return a.location == b.location && a.location != Event::none;
  });
  Relation sb_ = pairs([](const Event& a, const Event& b) {
    return b.thread != Event::none &&
           (a.thread == Event::none || (a.thread == b.thread && a.index < b.index));
  });
  Relation rmw_ = pairs([](const Event& a, const Event& b) {
    return b.is_update && a.thread == b.thread && a.index + 1 == b.index;
  });
  Relation rf_ = writes_ * loc_ & pairs([](const Event& a, const Event& b) {
                   return b.kind == Event::read && a.place == b.place;
                 });
  Relation mo_ = writes_ * loc_ * writes_ &
                 pairs([](const Event& a, const Event& b) { return a.place < b.place; });
};

}  // namespace

Judgement judge(const std::vector<Event>& events) { return Graph(events).judgement(); }

}  // namespace weak
