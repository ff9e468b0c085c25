#pragma once

// What is changed in a file's copy, so that the dynamic linker loads it and runs none of it.

#include "core/image/loaded_files.hpp"

namespace rouse::core::file_edits {

/// The string that an entry of the dynamic section names.
std::string text_of(const ElfCopy& copy, const Elf64_Dyn& entry);
void drop(Elf64_Dyn& entry);

/// Throws Error for a file that is neither a dynamically linked executable nor a shared object.
bool is_executable(const ElfCopy& copy);
/// Turns an executable into a shared object that dlopen accepts. Its copy relocations are removed,
/// and the variables that they would have filled are returned, with their offsets. Its uses of
/// other files' thread-locals are left for `find_imported_thread_locals`.
std::vector<CopiedVariable> make_shared_object(const ElfCopy& copy);

/// Keeps the dynamic linker from running the file's constructors and destructors. Returns the
/// offset of its DT_INIT function, or 0.
Address hide_constructors(const ElfCopy& copy);
/// Makes each indirect function stand for its resolver, which the dynamic linker would otherwise
/// run. Returns the resolvers, by their offsets.
std::vector<Address> hide_resolvers(const ElfCopy& copy);
/// Makes the imports that only rouse defines weak, so that the file loads without them. Returns
/// whether the code is instrumented.
bool weaken_runtime_imports(const ElfCopy& copy);
/// Makes the unversioned imports weak, since a file that is loaded later may define them. Returns
/// the names of those that were strong.
std::vector<std::string> weaken_all_imports(const ElfCopy& copy);

/// Gives the file a DT_SONAME that no other object in the process has, and returns it.
std::string give_own_name(const ElfCopy& copy);
void rename_need(const ElfCopy& copy, const Elf64_Dyn& entry, const std::string& alias);

}  // namespace rouse::core::file_edits
