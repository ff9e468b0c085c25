/* Has the compiler mark what rouse cannot tell from machine code alone. A mark is three words in
   the section .debug_rouse: a kind, and the start and end of some code. Linkers treat a section of
   such a name as debug information, so it neither keeps code alive nor is dropped.

     0  nothing; it shows that the file has its marks
     1  inline assembly
     2  a function that is exempt from the thread sanitizer
     3  the place just after a __sync builtin that is a full barrier
     4  an unoptimised function in which a loop begins the body of another; in place of an end, it
        has the line of their first statement

   core/image/code_marks.cpp reads them. For gcc, mark_code.sh writes the kinds 1, 2 and 4. */

#pragma GCC system_header

#define ROUSE_MARK(kind, begin, end) \
  ".pushsection .debug_rouse,\"?\"; .quad " #kind ", " #begin ", " #end "; .popsection\n"

__asm__(ROUSE_MARK(0, 0, 0));

/* clang's assembler parses only inline assembly, so its macros apply to nothing else. They are
   case-sensitive and instructions are not, which lets a macro stand in front of an instruction. */
#if defined(__clang__) && defined(__x86_64__)
#define ROUSE_MARKED(name, NAME) \
  __asm__(".macro " #name        \
          " operands:vararg\n"   \
          "7301: " #NAME         \
          " \\operands\n"        \
          "7302: " ROUSE_MARK(1, 7301b, 7302b) ".endm");
#define ROUSE_MARKED_SIZES(name, NAME) \
  ROUSE_MARKED(name, NAME)             \
  ROUSE_MARKED(name##b, NAME##B)       \
  ROUSE_MARKED(name##w, NAME##W) ROUSE_MARKED(name##l, NAME##L) ROUSE_MARKED(name##q, NAME##Q)

/* clang-format off */
ROUSE_MARKED_SIZES(adc, ADC) ROUSE_MARKED_SIZES(add, ADD)
ROUSE_MARKED_SIZES(and, AND) ROUSE_MARKED_SIZES(bt, BT)
ROUSE_MARKED_SIZES(btc, BTC) ROUSE_MARKED_SIZES(btr, BTR)
ROUSE_MARKED_SIZES(bts, BTS) ROUSE_MARKED_SIZES(cmp, CMP)
ROUSE_MARKED_SIZES(cmpxchg, CMPXCHG) ROUSE_MARKED_SIZES(dec, DEC)
ROUSE_MARKED_SIZES(inc, INC) ROUSE_MARKED_SIZES(mov, MOV)
ROUSE_MARKED_SIZES(movnti, MOVNTI) ROUSE_MARKED_SIZES(movsb, MOVSB)
ROUSE_MARKED_SIZES(movsw, MOVSW) ROUSE_MARKED_SIZES(movzb, MOVZB)
ROUSE_MARKED_SIZES(movzw, MOVZW) ROUSE_MARKED_SIZES(neg, NEG)
ROUSE_MARKED_SIZES(not, NOT) ROUSE_MARKED_SIZES(or, OR)
ROUSE_MARKED_SIZES(sbb, SBB) ROUSE_MARKED_SIZES(sub, SUB)
ROUSE_MARKED_SIZES(test, TEST) ROUSE_MARKED_SIZES(xadd, XADD)
ROUSE_MARKED_SIZES(xor, XOR)
ROUSE_MARKED(movd, MOVD) ROUSE_MARKED(movsd, MOVSD) ROUSE_MARKED(movslq, MOVSLQ)
ROUSE_MARKED(movss, MOVSS) ROUSE_MARKED(movsx, MOVSX) ROUSE_MARKED(movsxd, MOVSXD)
ROUSE_MARKED(movzx, MOVZX)
/* clang-format on */

#undef ROUSE_MARKED_SIZES
#undef ROUSE_MARKED
#endif

/* The instrumentation shows a __sync builtin only as an operation with the order seq_cst. */
#define ROUSE_MARK_BARRIER() __asm__ __volatile__ __inline__("7303: " ROUSE_MARK(3, 7303b, 7303b) :)

#ifdef __cplusplus
                                                template <class RouseResult>
                                                __attribute__((__always_inline__,
                                                               __artificial__)) inline RouseResult
    rouse_after_barrier(RouseResult rouse_result) {
  ROUSE_MARK_BARRIER();
  return rouse_result;
}
#else
#define rouse_after_barrier(operation)      \
  __extension__({                           \
    __auto_type rouse_result = (operation); \
    ROUSE_MARK_BARRIER();                   \
    rouse_result;                           \
  })
#endif

#define __sync_add_and_fetch(...) rouse_after_barrier(__sync_add_and_fetch(__VA_ARGS__))
#define __sync_and_and_fetch(...) rouse_after_barrier(__sync_and_and_fetch(__VA_ARGS__))
#define __sync_bool_compare_and_swap(...) \
  rouse_after_barrier(__sync_bool_compare_and_swap(__VA_ARGS__))
#define __sync_fetch_and_add(...) rouse_after_barrier(__sync_fetch_and_add(__VA_ARGS__))
#define __sync_fetch_and_and(...) rouse_after_barrier(__sync_fetch_and_and(__VA_ARGS__))
#define __sync_fetch_and_nand(...) rouse_after_barrier(__sync_fetch_and_nand(__VA_ARGS__))
#define __sync_fetch_and_or(...) rouse_after_barrier(__sync_fetch_and_or(__VA_ARGS__))
#define __sync_fetch_and_sub(...) rouse_after_barrier(__sync_fetch_and_sub(__VA_ARGS__))
#define __sync_fetch_and_xor(...) rouse_after_barrier(__sync_fetch_and_xor(__VA_ARGS__))
#define __sync_nand_and_fetch(...) rouse_after_barrier(__sync_nand_and_fetch(__VA_ARGS__))
#define __sync_or_and_fetch(...) rouse_after_barrier(__sync_or_and_fetch(__VA_ARGS__))
#define __sync_sub_and_fetch(...) rouse_after_barrier(__sync_sub_and_fetch(__VA_ARGS__))
#define __sync_val_compare_and_swap(...) \
  rouse_after_barrier(__sync_val_compare_and_swap(__VA_ARGS__))
#define __sync_xor_and_fetch(...) rouse_after_barrier(__sync_xor_and_fetch(__VA_ARGS__))
