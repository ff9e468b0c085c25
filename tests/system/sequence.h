#pragma once

#include <stdbool.h>
#include <stdint.h>

/// Descriptors are drawn from 3 up to this, so that some are closed and some of the wrong kind.
enum { HIGHEST_DESCRIPTOR = 12 };
enum { LONGEST_LINE = 200 };

extern uint64_t random_state;
/// Takes the line for each result.
extern void (*record)(const char* line);

int below(int bound);
int any_descriptor(void);
#define ONE_OF(...) \
  ((const long[]){__VA_ARGS__})[below(sizeof(const long[]){__VA_ARGS__} / sizeof(long))]

/// Records a result, with errno if it is -1, and returns it.
__attribute__((format(printf, 2, 3))) long note(long result, const char* format, ...);
long sum_of(const void* bytes, long count);

/// Each makes a call or two, none of which may block.
void use_descriptor(void);
void use_pipe_or_counter(void);
void use_epoll(void);
void use_file(void);
void use_stream(void);
void use_socket(int family);
void use_signal(void);
void use_copy(void);
void use_mapping(void);
void use_conversion(void);
void use_child(void);

void forget_streams(void);
void forget_sockets(void);
void forget_signals(void);
void forget_mappings(void);
void forget_child(void);
/// Whether what it sends can only reach a socket of this sequence.
bool may_send(int descriptor);
