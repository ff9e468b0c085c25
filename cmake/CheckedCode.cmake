# How checked code is built. The catalogue and `rouse check FILE` share these flags.

# Optimised, because dead values on the stack split states. Calls are neither merged nor turned
# into jumps, so that each keeps its source line.
set(ROUSE_CHECKED_FLAGS -O2 -fno-optimize-sibling-calls
                        -fno-delete-null-pointer-checks -fno-finite-loops)
set(ROUSE_CHECKED_GNU_FLAGS -fno-crossjumping -fno-tree-tail-merge -fno-ipa-icf
                            -fno-reorder-blocks-and-partition -fno-gnu-unique)
set(ROUSE_CHECKED_CLANG_FLAGS -Qunused-arguments)
# These follow the user's flags, and so override them.
set(ROUSE_REQUIRED_FLAGS -g -fPIC -fno-semantic-interposition -fno-lto -UNDEBUG)
set(ROUSE_LINK_FLAGS -Wl,-z,now -Wl,-z,relro -Wl,-Bsymbolic)

rouse_link_into_tree(cmake/exports.map share/rouse/exports.map)
