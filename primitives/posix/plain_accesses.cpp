// The plain reads and writes of instrumented code, and those that libraries make on its behalf.

#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <string>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

using core::AccessKind;
using std::size_t;

void bind_hooks(Bindings& bindings) {
  for (const size_t size : {1, 2, 4, 8, 16}) {
    for (const std::string prefix : {"__tsan_", "__tsan_unaligned_", "__tsan_volatile_"}) {
      const auto add = [&](const char* name, AccessKind kind) {
        bindings.add(prefix + name + std::to_string(size),
                     core::pointer_to(core::AccessLog::hook(size, kind)));
      };
      add("read", AccessKind::read);
      add("write", AccessKind::write);
    }
  }
  bindings.add("__tsan_read_range", note_read);
  bindings.add("__tsan_write_range", note_write);
  bindings.add(
      "__tsan_vptr_read", +[](void** pointer) { note_read(pointer, sizeof(void*)); });
  // A destructor stores the pointer that is already there, which nobody can notice.
  bindings.add(
      "__tsan_vptr_update", +[](void** pointer, void* next) {
        if (*pointer != next) note_write(pointer, sizeof(void*));
      });
  bindings.add(
      {"__tsan_init", "__tsan_func_entry", "__tsan_func_exit", "__tsan_ignore_thread_begin",
       "__tsan_ignore_thread_end"},
      +[] {});
}

size_t read_string(const char* text, size_t most = ~size_t{0} / 2) {
  const size_t length = strnlen(text, most);
  note_read(text, length < most ? length + 1 : most);
  return length;
}

void* move_bytes(void* to, const void* from, size_t size) {
  note_read(from, size);
  note_write(to, size);
  return std::memmove(to, from, size);
}

void* set_bytes(void* to, int value, size_t size) {
  note_write(to, size);
  return std::memset(to, value, size);
}

int compare_strings(const char* a, const char* b, size_t most) {
  size_t same = 0;
  while (same < most && a[same] == b[same] && a[same] != '\0') ++same;
  note_read(a, same < most ? same + 1 : most);
  note_read(b, same < most ? same + 1 : most);
  return std::strncmp(a, b, most);
}

char* append(char* to, const char* from, size_t most) {
  char* end = to + read_string(to);
  const size_t length = read_string(from, most);
  move_bytes(end, from, length);
  set_bytes(end + length, 0, 1);
  return to;
}

int format_into(char* to, size_t size, const char* format, va_list arguments) {
  const int length = std::vsnprintf(to, size, format, arguments);
  if (length >= 0) note_write(to, std::min<size_t>(size, length + 1));
  return length;
}

int format_bounded(char* to, size_t size, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int length = format_into(to, size, format, arguments);
  va_end(arguments);
  return length;
}

int format_unbounded(char* to, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const int length = format_into(to, INT32_MAX, format, arguments);
  va_end(arguments);
  return length;
}

void bind_strings(Bindings& bindings) {
  constexpr size_t any = ~size_t{0} / 2;
  bindings.add(
      {"memcpy", "memmove", "__memcpy_chk", "__memmove_chk", "__tsan_memcpy", "__tsan_memmove"},
      move_bytes);
  bindings.add({"memset", "__memset_chk", "__tsan_memset"}, set_bytes);
  bindings.add(
      {"bzero", "explicit_bzero"}, +[](void* to, size_t size) { set_bytes(to, 0, size); });
  bindings.add(
      {"memcmp", "bcmp"}, +[](const void* a, const void* b, size_t size) {
        note_read(a, size);
        note_read(b, size);
        return std::memcmp(a, b, size);
      });
  bindings.add(
      "memchr", +[](const char* bytes, int wanted, size_t size) {
        const auto* found = static_cast<const char*>(std::memchr(bytes, wanted, size));
        note_read(bytes, found != nullptr ? found - bytes + 1 : size);
        return found;
      });
  bindings.add(
      "strlen", +[](const char* text) { return read_string(text); });
  bindings.add("strnlen", read_string);
  bindings.add(
      "strchr", +[](const char* text, int wanted) {
        note_read(text, strchrnul(text, wanted) - text + 1);
        return std::strchr(text, wanted);
      });
  bindings.add(
      "strcmp", +[](const char* a, const char* b) { return compare_strings(a, b, any); });
  bindings.add("strncmp", compare_strings);
  bindings.add(
      {"strcpy", "__strcpy_chk"},
      +[](char* to, const char* from) { return move_bytes(to, from, std::strlen(from) + 1); });
  bindings.add(
      {"strncpy", "__strncpy_chk"}, +[](char* to, const char* from, size_t size) {
        const size_t length = read_string(from, size);
        set_bytes(to + length, 0, size - length);
        return move_bytes(to, from, length);
      });
  bindings.add(
      {"strcat", "__strcat_chk"},
      +[](char* to, const char* from) { return append(to, from, any); });
  bindings.add({"strncat", "__strncat_chk"}, append);
  bindings.add("vsnprintf", format_into);
  bindings.add("snprintf", format_bounded);
  bindings.add("sprintf", format_unbounded);
}

struct ListNode {
  ListNode* next;
  ListNode* previous;
};
constexpr size_t tree_links_size = 32;

Real<void(bool, void*, void*, void*)> tree_insert{
    "_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_"};
Real<void*(void*, void*)> tree_erase{
    "_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_"};
Real<void*(void*)> tree_next{"_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base"};
Real<void(ListNode*, ListNode*)> list_hook{"_ZNSt8__detail15_List_node_base7_M_hookEPS0_"};
Real<void(ListNode*)> list_unhook{"_ZNSt8__detail15_List_node_base9_M_unhookEv"};
Real<void()> end_catch{"__cxa_end_catch"};
Real<void(void*)> release_exception{"_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv"};

/// The compiled parts of std::map and std::list, and the counts of exceptions that threads share.
void bind_compiled_library(Bindings& bindings) {
  const auto wrap = [&](auto& real, auto* wrapper) {
    if (real.find("libstdc++.so.6")) bindings.add(real.name, wrapper);
  };
  // Every lookup reads the header, so a write to it stands for the rebalancing.
  wrap(
      tree_insert, +[](bool left, void* node, void* parent, void* header) {
        note_write(header, tree_links_size);
        note_write(parent, tree_links_size);
        tree_insert(left, node, parent, header);
      });
  wrap(
      tree_erase, +[](void* node, void* header) {
        note_write(header, tree_links_size);
        return tree_erase(node, header);
      });
  const auto next = +[](void* node) {
    note_read(node, tree_links_size);
    return tree_next(node);
  };
  wrap(tree_next, next);
  bindings.add("_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base", next);
  wrap(
      list_hook, +[](ListNode* node, ListNode* before) {
        note_write(&before->previous->next, sizeof(void*));
        note_write(&before->previous, sizeof(void*));
        list_hook(node, before);
      });
  wrap(
      list_unhook, +[](ListNode* node) {
        note_write(&node->previous->next, sizeof(void*));
        note_write(&node->next->previous, sizeof(void*));
        list_unhook(node);
      });
  // Whoever drops the last count destroys the exception, after all that the others did with it.
  static constexpr auto drop_count = [] {
    ask(Op::release, &process_data().exception_counts);
    ask(Op::settled, &process_data().exception_counts);
  };
  wrap(
      end_catch, +[] {
        drop_count();
        end_catch();
      });
  wrap(
      release_exception, +[](void* pointer) {
        drop_count();
        release_exception(pointer);
      });
}

}  // namespace

void bind_plain_accesses(Bindings& bindings) {
  bind_hooks(bindings);
  bind_strings(bindings);
  bind_compiled_library(bindings);
}

}  // namespace rouse::posix
