// The parts of libstdc++ that come compiled, and so report no accesses of their own: trees, lists,
// streams, and the counts of exceptions that threads share.

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

struct ListNode {
  ListNode* next;
  ListNode* previous;
};
constexpr std::size_t tree_links_size = 32;

Real<void(bool, void*, void*, void*)> tree_insert{
    "_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_"};
Real<void*(void*, void*)> tree_erase{
    "_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_"};
Real<void*(void*)> tree_next{"_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base"};
Real<void(ListNode*, ListNode*)> list_hook{"_ZNSt8__detail15_List_node_base7_M_hookEPS0_"};
Real<void(ListNode*)> list_unhook{"_ZNSt8__detail15_List_node_base9_M_unhookEv"};
Real<void*(void*)> tree_previous{"_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base"};
Real<void(ListNode*, ListNode*, ListNode*)> list_transfer{
    "_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_"};
Real<void(ListNode*)> list_reverse{"_ZNSt8__detail15_List_node_base10_M_reverseEv"};
Real<void(ListNode*, ListNode*)> list_swap{"_ZNSt8__detail15_List_node_base4swapERS0_S1_"};
Real<void(void*, void*)> begin_output{"_ZNSo6sentryC1ERSo"};
Real<void(void*, void*, bool)> begin_input{"_ZNSi6sentryC1ERSib"};
Real<void()> end_catch{"__cxa_end_catch"};
Real<void(void*)> release_exception{"_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv"};

template <class Function>
void wrap(Bindings& bindings, Real<Function>& real, Function* wrapper) {
  if (real.find(core::cxx_library::runtime)) bindings.add(real.name, wrapper);
}

/// The two links between a node and the one before it.
void note_cut_before(ListNode* node) {
  note_write(&node->previous->next, sizeof(void*));
  note_write(&node->previous, sizeof(void*));
}

}  // namespace

void bind_compiled_library(Bindings& bindings) {
  // Every lookup reads the header, so a write to it stands for the rebalancing.
  wrap(
      bindings, tree_insert, +[](bool left, void* node, void* parent, void* header) {
        note_write(header, tree_links_size);
        note_write(parent, tree_links_size);
        tree_insert(left, node, parent, header);
      });
  wrap(
      bindings, tree_erase, +[](void* node, void* header) {
        note_write(header, tree_links_size);
        return tree_erase(node, header);
      });
  const auto next = +[](void* node) {
    note_read(node, tree_links_size);
    return tree_next(node);
  };
  wrap(bindings, tree_next, next);
  bindings.add("_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base", next);
  const auto previous = +[](void* node) {
    note_read(node, tree_links_size);
    return tree_previous(node);
  };
  wrap(bindings, tree_previous, previous);
  bindings.add("_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base", previous);
  wrap(
      bindings, list_hook, +[](ListNode* node, ListNode* before) {
        note_cut_before(before);
        list_hook(node, before);
      });
  wrap(
      bindings, list_unhook, +[](ListNode* node) {
        note_write(&node->previous->next, sizeof(void*));
        note_write(&node->next->previous, sizeof(void*));
        list_unhook(node);
      });
  wrap(
      bindings, list_transfer, +[](ListNode* before, ListNode* first, ListNode* last) {
        for (ListNode* node : {before, first, last}) note_cut_before(node);
        list_transfer(before, first, last);
      });
  wrap(
      bindings, list_reverse, +[](ListNode* head) {
        note_write(head, sizeof *head);
        list_reverse(head);
      });
  wrap(
      bindings, list_swap, +[](ListNode* a, ListNode* b) {
        for (ListNode* head : {a, b}) note_write(head, sizeof *head);
        list_swap(a, b);
      });
  // Whoever drops the last count destroys the exception, after all that the others did with it.
  static constexpr auto drop_count = [] {
    ask(Op::release, &process_data().exception_counts);
    ask(Op::settled, &process_data().exception_counts);
  };
  wrap(
      bindings, end_catch, +[] {
        drop_count();
        end_catch();
      });
  wrap(
      bindings, release_exception, +[](void* pointer) {
        drop_count();
        release_exception(pointer);
      });
}

void bind_streams(Bindings& bindings) {
  // Every operation on a stream begins with a sentry. The standard streams, which threads may
  // share, lie in the runtime's own memory and are not checked.
  wrap(
      bindings, begin_output, +[](void* sentry, void* stream) {
        note_write(stream, sizeof(void*));
        begin_output(sentry, stream);
      });
  wrap(
      bindings, begin_input, +[](void* sentry, void* stream, bool keeps_spaces) {
        note_write(stream, sizeof(void*));
        begin_input(sentry, stream, keeps_spaces);
      });
}

}  // namespace rouse::posix
