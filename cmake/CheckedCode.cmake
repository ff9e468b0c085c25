# How checked code is built. The catalogue, `rouse check FILE`, `rouse build` and rouse_add_test share
# these flags.

set(ROUSE_CHECKED_FLAGS
  # Dead values on the stack split states, and optimised code has fewer.
  -O2
  # Report every access and atomic operation. rouse answers these calls; the sanitizer is not linked.
  -fsanitize=thread
  # Keep bugs, and the calls that show them, from being optimised away.
  -fno-delete-null-pointer-checks -fno-finite-loops -fno-optimize-sibling-calls
  # A function that returns nothing says so.
  -fsanitize=return
  # pthread_exit runs a C program's cleanup handlers by unwinding.
  -fexceptions
  # Containers check their indices, and a vector says where its elements end.
  -D_GLIBCXX_ASSERTIONS -D_GLIBCXX_SANITIZE_STD_ALLOCATOR=1 -D_GLIBCXX_SANITIZE_VECTOR=1
  # libstdc++'s own semaphore can lose a wakeup (GCC bug 104928); the one on sem_t cannot.
  -D_GLIBCXX_USE_POSIX_SEMAPHORE=1)

# The optimiser must not take calls of the C library for granted. Old C, though, calls functions that
# it never declares, and needs the compiler to know what they return.
set(ROUSE_CHECKED_CXX_FLAGS -fno-builtin)
set(ROUSE_CHECKED_C_FLAGS -fno-builtin-free -fno-builtin-printf -fno-builtin-fprintf)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64")
  # Machine code is not watched there, so what is expanded in place would go unseen.
  foreach(name bcmp bcopy bzero memchr memcmp memcpy memmove mempcpy memset sprintf snprintf stpcpy
      strcat strchr strcmp strcpy strlen strncat strncmp strncpy)
    list(APPEND ROUSE_CHECKED_C_FLAGS -fno-builtin-${name})
  endforeach()
  # Nor are frames poisoned. A local that is never written at least holds no zeros.
  list(APPEND ROUSE_CHECKED_FLAGS -ftrivial-auto-var-init=pattern)
else()
  # Nothing is stored in a frame before it is made and poisoned.
  list(APPEND ROUSE_CHECKED_FLAGS -mno-red-zone)
endif()

# The rest follow the user's flags, and so override them.
set(ROUSE_CHECKED_GNU_FLAGS
  --param=tsan-instrument-func-entry-exit=0 --param=tsan-distinguish-volatile=1 -Wno-tsan -fno-gnu-unique
  -fno-allocation-dce -fno-ipa-reference-addressable
  # No load is made ahead of the test that guards it, where it would seem to race.
  -fno-tree-loop-im -fno-move-loop-invariants -fno-hoist-adjacent-loads -fno-ipa-sra -fno-tree-cselim
  -fno-tree-loop-if-convert -fno-tree-vectorize
  # Nor is a test, where it would seem to use a value that was never written.
  --param=logical-op-non-short-circuit=0
  # An index into an array is checked, and stays apart from the pointer that it is added to.
  -fsanitize=bounds -fno-ivopts
  # Each local has a place of its own, so that its extent and its end can be told.
  -fstack-reuse=none -fno-lifetime-dse
  # Calls are not merged or moved out of line, so that each keeps its source line.
  -fno-crossjumping -fno-tree-tail-merge -fno-ipa-icf -fno-reorder-blocks-and-partition)
set(ROUSE_CHECKED_CLANG_FLAGS
  -Qunused-arguments -Wno-pass-failed -fno-sanitize-thread-func-entry-exit -fstandalone-debug
  -mllvm -tsan-distinguish-volatile -fsanitize=array-bounds
  # The marks on inline assembly need clang's own assembler.
  -fintegrated-as
  # In libc++, containers check their bounds, and version 19 has jthread only with the second.
  -D_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_EXTENSIVE -D_LIBCPP_ENABLE_EXPERIMENTAL
  -mllvm -enable-tail-merge=false -mllvm -simplifycfg-sink-common=false
  -mllvm -simplifycfg-hoist-common=false
  # As for gcc: no load ahead of its guard, and a fixed place for each local.
  -mllvm -disable-licm-promotion -mllvm -no-stack-coloring -mllvm -no-x86-call-frame-opt
  -mllvm -instcombine-lower-dbg-declare=0
  # A loop keeps one counter. Copies of it that are compared with each other could not be hidden, and
  # a pointer that walks through several elements in a round could not be followed.
  -mllvm -disable-lsr -mllvm -unroll-runtime=false -mllvm -unroll-allow-partial=false
  # It adds no code, and keeps branches, where `test ? a : b` would otherwise load both.
  -Xclang -fsanitize=fuzzer-no-link
  # clang leaves out accesses to a local's members, even if another thread has the local's address,
  # unless it takes every address to have escaped. It also leaves out those wider than 16 bytes.
  -mllvm -capture-tracking-max-uses-to-explore=0 -fno-vectorize -fno-slp-vectorize)
# From version 17 on. Without it, the debug information does not give a local one place for all its life.
set(ROUSE_CHECKED_NEW_CLANG_FLAGS -Xclang -fexperimental-assignment-tracking=disabled)
# The second build of the sources, for the audit. The first has shown the warnings.
set(ROUSE_UNOPTIMISED_FLAGS -O0 -w)
set(ROUSE_REQUIRED_FLAGS
  -g -fPIC -fasynchronous-unwind-tables -fno-semantic-interposition -fno-lto -UNDEBUG
  # Every jump within a function has a target that can be read from the machine code.
  -fno-jump-tables
  # This tells instrumented code from that of an archive.
  -grecord-gcc-switches
  # Fortified string functions are expanded in place. Ubuntu's gcc heeds only the plain flag, and
  # the other one overrides a -Wp,-D of a distribution's build flags.
  -U_FORTIFY_SOURCE -Wp,-U_FORTIFY_SOURCE)
# An archive may hold main, as those of test frameworks do.
set(ROUSE_LINK_FLAGS -Wl,-z,now -Wl,-z,relro -Wl,-Bsymbolic -Wl,--undefined=main)
