#pragma once

// What rouse knows of the C++ library's private side. A `header` is a file's name with no folder.

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core::cxx_library {

bool is_llvm_path(std::string_view path);
/// The C++ library's headers, and rouse's own.
bool is_standard_path(std::string_view path);
/// The standard paths, the compiler's own headers, and whatever is installed beside the C
/// library's.
bool is_library_path(std::string_view path);

/// Whether an atomic operation in this header is just the one that its caller wrote.
bool only_wraps_atomics(std::string_view header);
bool has_atomics_of_its_own(std::string_view header);
/// Whether a weak write in an atomic shared_ptr has its order from the caller, as against from the
/// library. `functions` are the short names of those that it lies in.
bool writes_in_callers_order(const std::vector<std::string>& functions);
/// Whether a signal in this header is just the one that its caller wrote. Those inside a future or
/// a Monitor are not the user's to change.
bool only_wraps_signals(std::string_view header);
/// Whether a function of this header, as in "mutex::lock", does just what its name says.
bool is_one_operation(std::string_view header, std::string_view function);
/// Whether it is the name of a lock, a condition or the like.
bool is_synchroniser(std::string_view type);

bool counts_references(std::string_view header);
/// Whether a library's function, with its full name, is a destructor, runs a cleanup handler, or
/// counts references.
bool only_cleans_up(std::string_view header, std::string_view function);
bool is_shared_pointer(std::string_view header);
bool is_atomic_pointer(std::string_view header);
bool is_shared_mutex(std::string_view header);
bool is_stop_state(std::string_view header);
bool is_spin_lock(std::string_view header);
/// Whether the header has relaxed operations that must order memory for it to be right. No user can
/// mend that, so they count as stronger.
bool has_too_weak_orders(std::string_view header);
bool is_future(std::string_view header);

/// "future::wait" for a short name such as "__basic_future::wait", whose class is a private base.
std::string public_name(const std::string& function);
bool is_private_member(std::string_view name);
/// The private member that holds the elements of a std::array.
bool is_array_storage(std::string_view name);

/// The size of the string that a call destroys, whose address is then its first argument; or 0.
/// `functions` are those that the call lies in, outermost first. A short string holds its text, and
/// nothing else shows its end: its destructor neither frees nor writes.
std::size_t size_destroyed_in(std::span<const std::string_view> functions, bool is_llvm);

/// Runs and destroys what std::thread passes to pthread_create, without freeing it.
inline void run_thread_state(void* state) {
  using Method = void (*)(void*);
  // Two destructors come first in its table, of which the second also frees.
  const Method* methods = *static_cast<const Method**>(state);
  methods[2](state);
  methods[0](state);
}

/// The heap block that a stop_source shares with its tokens.
struct StopState {
  /// A count of sources and tokens together; and a count of sources, above a bit for the lock and
  /// one for the request. libc++ has them in the other order.
  std::array<std::uint32_t, 2> counts;
  Address callbacks;
  std::uint64_t requester;

  /// Whether a stop has been requested, and somebody holds a token.
  [[nodiscard]] bool has_stopped_token(bool is_llvm) const {
    const std::uint32_t owners = counts[is_llvm ? 1 : 0];
    const std::uint32_t sources = counts[is_llvm ? 0 : 1];
    return sources % 4 == 1 && owners > sources / 4 && callbacks == 0;
  }
};

/// Why the library has aborted, by what it printed, as a sentence that lacks its subject.
std::optional<std::string> explain_abort(const std::string& output);

/// Where cout, cerr and clog lie for the program with this handle, if it has them.
std::vector<Range> standard_streams(void* library);

// Parts of the names of functions that share one call of the C library with others.
inline constexpr std::string_view binary_semaphore = "std::counting_semaphore<1l>::release(";
/// What the functions have in their names through which libstdc++ calls POSIX's.
inline constexpr std::string_view thread_wrappers = "__gthread_";
inline constexpr std::string_view exclusive_unlock = "std::shared_mutex::unlock()";
inline constexpr std::string_view shared_unlock = "std::shared_mutex::unlock_shared()";
inline constexpr std::string_view sleep_for = "this_thread::sleep_for";

inline constexpr const char* runtime = "libstdc++.so.6";
inline constexpr const char* unwinder = "libgcc_s.so.1";
/// The function that constructs the standard streams of libstdc++.
inline constexpr const char* stream_initialiser = "_ZNSt8ios_base4InitC1Ev";
/// Patterns for the files that a debugger should step over.
inline constexpr std::array header_patterns{"*/include/rouse/*", "*/include/c++/*/*",
                                            "*/include/c++/*/*/*", "/usr/include/*/c++/*/*/*"};

/// For each C++ library, how the symbols of the members of its std::ostream begin.
inline constexpr std::array output_streams{"_ZNSo",
                                           "_ZNSt3__113basic_ostreamIcNS_11char_traitsIcEEE"};
/// How the symbol ends of the member to which libstdc++'s inline inserters pass a type.
inline std::string inserter_of(const std::string& type) { return "9_M_insertI" + type + "EERSoT_"; }

/// How the symbols of libc++'s std::to_string begin, and a short string of that library.
inline constexpr const char* llvm_to_string = "_ZNSt3__19to_stringE";
struct LlvmString {
  std::uint8_t twice_the_size;
  std::array<char, 23> short_text;
};

/// libstdc++'s cout, cerr and clog. Another library's handle has none.
class Consoles {
 public:
  Consoles() = default;
  explicit Consoles(void* handle);

  /// Whether the stream is one of them, and still passes each letter straight to the C library.
  [[nodiscard]] bool has(const void* stream) const;

 private:
  std::array<const void*, 3> streams_{};
  const char* table_of_buffer_ = nullptr;
};

/// A stream of libstdc++ goes through all 256 bytes when it first pads something. This has it do so
/// now, since two of those would be taken for hidden values. The handle may be another library's.
void fill_table_of_letters(void* handle);

inline constexpr const char* sync_with_stdio = "_ZNSt8ios_base15sync_with_stdioEb";
inline constexpr std::array standard_outputs{"_ZSt4cout", "_ZSt4cerr", "_ZSt4clog"};
/// Where one of those keeps the address of its buffer.
void*& buffer_of(void* stream);
std::size_t size_of_unsynchronised_buffer();

}  // namespace rouse::core::cxx_library
